"""Whether a track's subject is walking, staying or gone."""

import math

import numpy as np

from edge.people.describe import Estimate
from edge.people.finds import GONE_PASSES
from edge.people.noise import Noise
from edge.people.subject import SEEN_SHARE, Subject
from edge.scene.geometry import Scene

_STRIDE_M = 0.25
_WALKING_M_PER_S = 0.18
_STRIDE_S = 2.5
_BRISK_M_PER_S = 0.12  # By Doppler. Deep breaths can drag a track about, but they are slower.
_WALK_M = 0.45  # Any less could be a lean, or a track that slid along a body's tail.
_SAME_RANGE_M, _BLURRED_WALK_M = 0.45, 1.5
_STIRS_M = -0.7, 1.3  # From the range of someone who stays.
_WALKER_OVER_STIR, _WEAK_WALK_M = 2.5, 1.1
_BLURRED_SHARE = 0.4  # Of a distance, that counts if bearings are blurred.
_NEW_S, _STEADY_S = 5.0, 0.7
_BESIDE_M, _ACROSS_M = (0.5, 2.3), 0.6

# How long a track may go unseen.
_NEWBORN_S = 0.25
_UNDECIDED_S = 1.6
_SET_ASIDE_S = 5.0  # The listener's long window comes round this often.
_STOPPING_S = 4.5  # A walker who stops needs this long to be heard.
_MASKED_S = 2.0  # One who fades in the echoes of another has seldom stopped.
_LOST_S = 0.4  # No body stands where they were last seen.
_IF_STOPPED = 2.0  # Times as long, if one does.
_DEPARTED_S = 0.2
_FAINT_S = 13.0  # A breath at the very threshold is missed by some of those windows.
_BLIND_S = 12.0
_UNDISTURBED_S = 30.0  # Nobody leaves without moving: this is a pause in breathing, or a fade.


def note_walking(
    subject: Subject, t_s: float, noise: Noise, scene: Scene, focused: bool, others: list[Subject]
) -> None:
    """Its walk may be only the stirring of one of the `others`."""
    place, walk = subject.estimate, subject.walk
    if walk.strides and t_s - walk.strode_s > _STRIDE_S:
        walk.strides, walk.start = 0, walk.anchor
    if math.dist(walk.anchor[:2], place[:2]) > _STRIDE_M + 1.5 * min(place.sigma_x, place.sigma_y):
        walk.anchor = place
        if subject.fast.share > 0.3:
            walk.strode_s = t_s
            walk.strides += 1
        elif not walk.strides:
            walk.start = place
    walk.turns.note(place, t_s)
    if walk.turns.swings(t_s):
        walk.strides, walk.start = 0, place
    elif t_s - walk.walked_s > _STRIDE_S and (vacated := _place_left_by(subject, others, t_s)):
        walk.walked_s = walk.strode_s = t_s
        walk.strides, walk.start = max(walk.strides, 1), vacated
    if _follows_them_away(subject):
        walk.walked_s = walk.strode_s = t_s
        walk.strides = max(walk.strides, 1)
    if walk.strides and math.hypot(place.vx, place.vy) > _WALKING_M_PER_S:
        under_way = t_s - walk.walked_s < _STRIDE_S
        if not under_way and _has_left(subject, others, focused):
            read_m = scene.paths.ranges_m(np.array([place[:2]]))[0]
            under_way = focused or noise.speed_m_per_s(read_m) > min(
                _BRISK_M_PER_S, noise.fastest_m_per_s / 2
            )
        if under_way:
            walk.walked_s = t_s
    walk.moving = t_s - walk.walked_s < 0.4


def _follows_them_away(subject: Subject) -> bool:
    """Their own echo has gone from where they stayed, and their filter has something elsewhere."""
    stay = subject.stay
    if not (stay and stay.has_gone and subject.fast.share > SEEN_SHARE):
        return False
    return math.dist(subject.estimate[:2], stay.fix[:2]) > _WALK_M


def _place_left_by(subject: Subject, others: list[Subject], t_s: float) -> Estimate | None:
    """Someone who sets off across the line of sight has little Doppler, and their strides are blurred.

    But their echo goes from where they stayed, as a new and louder motion shows beside it.
    """
    place, fast = subject.estimate, subject.fast
    is_new = subject.stay is None and t_s - subject.life.born_s < _NEW_S
    if not (is_new and fast.share > SEEN_SHARE and fast.total_s > _STEADY_S):
        return None
    for stay in (one.stay for one in others if one.stay and one.is_person and one.stay.is_vacated):
        is_beside = _BESIDE_M[0] < math.dist(place[:2], stay.fix[:2]) < _BESIDE_M[1]
        is_across = abs(place.range_m - stay.fix.range_m) < _ACROSS_M
        if is_beside and is_across and fast.power > _WALKER_OVER_STIR * stay.find.power:
            return stay.fix
    return None


def _has_left(subject: Subject, others: list[Subject], focused: bool) -> bool:
    """The stirs of someone who stays slide along their tail, and have another bearing each if it is blurred.

    A walker brings their whole body's echo, which is stronger than any such stir but a waving limb.
    """
    start, place = subject.walk.start, subject.estimate
    gone_m, needed_m = math.dist(start[:2], place[:2]), _WALK_M
    stays = [one.stay for one in others if one.stay and one.is_person and not one.stay.is_vacated]
    abreast = [stay.fix for stay in stays if abs(place.range_m - stay.fix.range_m) < _SAME_RANGE_M]
    if abreast and not focused:  # The stirs of two at one range blend into any bearing between them.
        gone_m -= max(math.dist(one[:2], other[:2]) for one in abreast for other in abreast)
        needed_m = _BLURRED_WALK_M
    for stay in stays:
        later_m = place.range_m - stay.fix.range_m
        is_weak = stay.find.swing_hz or subject.fast.power < _WALKER_OVER_STIR * stay.find.power
        if _STIRS_M[0] < later_m < _STIRS_M[1] and is_weak:
            return (
                max(gone_m * (1 if focused else _BLURRED_SHARE), abs(place.range_m - start.range_m))
                > _WEAK_WALK_M
            )
    return gone_m > needed_m


def note_absence(subject: Subject, t_s: float, dt_s: float, deaf_s: float, slowness: float) -> None:
    """Doubt grows at a pace that depends on how a silence could be explained.

    `deaf_s` is when the listener last had to start afresh. Its passes take `slowness` times as long as usual.
    """
    stay = subject.stay
    seen = subject.fast.last_s == t_s and (subject.fast.share > 0.3 or not subject.established)
    # A walker's track can stick to a fan that they pass. Someone who stops is soon heard by the listener.
    stuck = subject.is_person and t_s - subject.walk.walked_s > _STOPPING_S
    if seen and stay is None and not stuck:
        subject.doubt, subject.life.seen_s = 0.0, t_s
        return
    if stay is None and (subject.is_person or subject.tenure_s > 2):
        patience_s = _walkers_patience_s(subject)
    elif stay is None:
        patience_s = _UNDECIDED_S if subject.established else max(_NEWBORN_S, 1.5 * dt_s)
    elif not subject.is_person:
        patience_s = _SET_ASIDE_S * slowness
    elif stay.heard_s < deaf_s:
        patience_s = _BLIND_S
    elif stay.gone_passes >= GONE_PASSES:
        patience_s = _DEPARTED_S
    else:
        least_s = _FAINT_S if stay.find.rate_hz else _SET_ASIDE_S
        patience_s = min(least_s * slowness + 3 * subject.tenure_s, _UNDISTURBED_S)
    subject.doubt += dt_s / patience_s


def _walkers_patience_s(subject: Subject) -> float:
    walk = subject.walk
    if walk.has_stopped is False:
        return _LOST_S
    patience_s = min(_MASKED_S if walk.is_masked else _STOPPING_S, 1 + 2 * subject.tenure_s)
    return _IF_STOPPED * patience_s if walk.has_stopped else patience_s
