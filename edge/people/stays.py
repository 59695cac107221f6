"""Gives the listener's finds to the tracks, and a role to each track that stays in one place."""

import math

import numpy as np

from edge.people.describe import Estimate
from edge.people.finds import Find, Hearing
from edge.people.placing import Place
from edge.people.roles import PLAINLY, Role, Verdict, clip
from edge.people.subject import SEEN_SHARE, Stay, Subject
from edge.scene.geometry import Scene

_RANGE_GATE_M, _ACROSS_GATE_M = 0.55, 0.7
_IS_THE_MACHINE = 0.5  # A misfit. Someone who is merely beside one must not be taken for it.
_ARMS_LENGTH = 1.6  # A misfit. A waver is heard now by their hand, and now by their tail.
_JUST_STOPPED, _NO_PERSON = 0.5, 1.6  # Added to a misfit, so that an echo's track never beats a person's.
_OUTSHINES = 5.0  # In power.
_RANGE_SIGMA_M = 0.1
_LEAST_SIGMA_RAD, _GATE_SIGMA_RAD = 0.015, 0.05
_SMOOTHING_PASSES, _MOST_SCORE_PASSES = 8, 8
_PERSON_ABOVE, _ECHO_BELOW, _CLEARLY, _GONE_BELOW = 0.2, -1.0, 1.0, -1.5
_BEYOND_DOUBT = 2.0  # What was taken for a machine needs this, or to sway.
_PLAIN_MARGIN, _PLAIN_SLOW_SHARE = 5.0, 0.3
_PASSES_TO_SET_ASIDE, _MORE_IF_DOUBTFUL = 3, 2
_SIEVED_ENOUGH = 2.75  # Points.
_LONGEST_GAP_S, _PROVEN_S = 6.0, 5.0
_SAME_RATE = 0.15
_RATE_KEPT_S = 10.0
_BEHIND_THE_UNHEARD = Verdict(Role.PERSON, {"moves, but someone nearer went unheard": 0.8})


def estimate_of(place: Place, scene: Scene) -> Estimate:
    across_m = math.hypot(place.sigma_across_m, _LEAST_SIGMA_RAD * place.range_m)
    x_m, y_m = scene.centre_xy.tolist()
    if scene.is_spread_out:
        return _rounded(place.x, place.y, across_m, across_m, math.hypot(place.x - x_m, place.y - y_m))
    sine, cosine = (offset_m / max(place.range_m, 1e-6) for offset_m in (place.x - x_m, place.y - y_m))
    sigma_x = math.hypot(across_m * cosine, _RANGE_SIGMA_M * sine)
    sigma_y = math.hypot(across_m * sine, _RANGE_SIGMA_M * cosine)
    return _rounded(place.x, place.y, sigma_x, sigma_y, place.range_m)


def _rounded(x_m: float, y_m: float, sigma_x: float, sigma_y: float, range_m: float) -> Estimate:
    return Estimate._make(round(value, 3) for value in (x_m, y_m, 0.0, 0.0, sigma_x, sigma_y, range_m))


def misfit(first: Estimate, second: Estimate, scene: Scene) -> float:
    """Under 1 if the two could be one body."""
    apart_m, along_m = math.dist(first[:2], second[:2]), first.range_m - second.range_m
    spread_m = math.hypot(*first[4:6], *second[4:6])
    if scene.is_spread_out:
        return apart_m / (_RANGE_GATE_M + 1.5 * spread_m)
    across_m = math.sqrt(max(apart_m**2 - along_m**2, 0))
    return math.hypot(along_m / _RANGE_GATE_M, across_m / (_ACROSS_GATE_M + 3 * spread_m))


def match(
    finds: list[Find], fixes: list[Estimate], subjects: list[Subject], scene: Scene
) -> list[Subject | None]:
    """For each find, its track. People choose first, and take the plainest finds."""
    pairs = []
    for k, subject in enumerate(subjects):
        if subject.walk.moving or not subject.established:
            continue
        place = _gate_of(subject, scene)
        for f, find in enumerate(finds):
            cost = misfit(place, fixes[f], scene)
            if cost < _most_misfit(subject, find) and not _outshines(subject, find):
                cost += _JUST_STOPPED * (subject.stay is None) + _NO_PERSON * (not subject.is_person)
                pairs.append((cost + _doubt(find), f, k))
    matched: list[Subject | None] = [None] * len(finds)
    taken = set()
    for _, f, k in sorted(pairs):
        if matched[f] is None and k not in taken:
            matched[f] = subjects[k]
            taken.add(k)
    return matched


def _outshines(subject: Subject, find: Find) -> bool:
    """A walk that is not yet proven must not be set aside for some faint echo beside it."""
    is_seen = not (subject.stay or subject.is_person) and subject.fast.share > SEEN_SHARE
    return is_seen and find.verdict.role is Role.MULTIPATH and subject.fast.power > _OUTSHINES * find.power


def _most_misfit(subject: Subject, find: Find) -> float:
    if subject.is_person and find.verdict.role is Role.MACHINERY:
        return _IS_THE_MACHINE
    both_wave = find.swing_hz and subject.stay and subject.stay.find.swing_hz
    return _ARMS_LENGTH if both_wave and subject.is_person else 1.0


def _doubt(find: Find) -> float:
    return clip(1 - find.verdict.score / _CLEARLY, 0, 1)


def _gate_of(subject: Subject, scene: Scene) -> Estimate:
    """Finds that disagree widen a stay's sigmas. It must not then take those of everyone at its range."""
    place = subject.place
    most_m = _GATE_SIGMA_RAD * place.range_m if subject.stay and scene.has_bearings else math.inf
    return place._replace(sigma_x=min(place.sigma_x, most_m), sigma_y=min(place.sigma_y, most_m))


def doubt_the_first(finds: list[Find], subjects: list[Subject], scene: Scene) -> None:
    """A pass that could not make out a known person takes their echo for the nearest mover."""
    first = next((find for find in finds if find.verdict is PLAINLY), None)
    known = [one.stay.fix for one in subjects if one.stay and one.is_person and one.stay.is_sure]
    if first and any(_heard_at_m(fix, scene) < first.place.range_m - _RANGE_GATE_M for fix in known):
        first.verdict = _BEHIND_THE_UNHEARD


def _heard_at_m(fix: Estimate, scene: Scene) -> float:
    """The range at which a pass would first come on them: around a room, that is from the nearest module."""
    if scene.is_spread_out:
        return float(scene.paths.ranges_m(np.array([fix[:2]])).min())
    return fix.range_m


def note_find(subject: Subject, find: Find, fix: Estimate, hearing: Hearing, scene: Scene) -> None:
    t_s, score, stay = hearing.ended_s, find.verdict.score, subject.stay
    if stay is None:
        walked_here = subject.is_person and _variance_m2(subject.estimate) < _variance_m2(fix)
        stay = subject.stay = Stay(
            find, subject.estimate._replace(vx=0.0, vy=0.0) if walked_here else fix, t_s
        )
        stay.is_sure = subject.is_person
        subject.score = max(score, _CLEARLY) if subject.is_person else score
    elif hearing.is_long and t_s - stay.heard_s < _LONGEST_GAP_S / 2:
        return  # The usual window hears them, and is more up to date.
    else:
        stay.passes += 1
        memory = min(stay.passes, 2 + subject.is_person + subject.tenure_s / 3, _MOST_SCORE_PASSES)
        if not (hearing.is_sieved and subject.is_person and subject.tenure_s >= _PROVEN_S):
            subject.score += (score - subject.score) / memory  # The sieve is too unsure to undo such proof.
        stay.fix = _blend(stay.fix, fix, scene, stay.passes)
        if subject.is_person and find.is_person and find.is_fresh:
            subject.tenure_s += min(t_s - stay.heard_s, _LONGEST_GAP_S)
        stay.was_in_step = stay.find.is_in_step
        stay.find, stay.heard_s = find, t_s
    subject.verdict = find.verdict
    if find.is_person and not stay.gone_s:
        stay.signature.note(find.echo, t_s)
    if not find.has_crept and (find.is_gone or not find.in_wake):  # The gate hides a departure.
        stay.gone_passes = (stay.gone_passes + 1) * (find.is_gone and subject.fast.last_s < t_s)
    if hearing.is_sieved:
        return
    if find.is_person:
        stay.slow_share = find.slow_share
    unproven = find.verdict.role is Role.UNDECIDED and subject.tenure_s < _PROVEN_S
    doubtful = not find.is_person if find.in_wake else unproven
    if find.is_fresh and not doubtful and (score > _GONE_BELOW or not subject.is_person):
        subject.doubt, subject.life.seen_s = 0.0, t_s
        stay.is_sure |= subject.is_person and find.verdict.score > _CLEARLY and not find.in_wake
        stay.plain_s = t_s if find.is_person else stay.plain_s
    _note_rate(stay, find.rate_hz, t_s)


def _variance_m2(place: Estimate) -> float:
    return place.sigma_x**2 + place.sigma_y**2 + 1e-6


def _blend(old: Estimate, new: Estimate, scene: Scene, passes: int) -> Estimate:
    """Passes share most of their data, so they are smoothed, but the sigmas do not shrink."""
    gain = 1 / (
        1 + min(passes - 1, _SMOOTHING_PASSES) * clip(_variance_m2(new) / _variance_m2(old), 0.25, 30)
    )
    sigma_x, sigma_y = (
        math.sqrt((1 - gain) * (old[4 + i] ** 2 + gain * (new[i] - old[i]) ** 2) + gain * new[4 + i] ** 2)
        for i in (0, 1)
    )
    centre = complex(*scene.centre_xy)
    offset = complex(old.x, old.y) * (1 - gain) + complex(new.x, new.y) * gain - centre
    if not scene.is_spread_out:  # Along the arc, not across its chord.
        offset *= (old.range_m + gain * (new.range_m - old.range_m)) / max(abs(offset), 1e-9)
    return _rounded((centre + offset).real, (centre + offset).imag, sigma_x, sigma_y, abs(offset))


def _note_rate(stay: Stay, rate_hz: float | None, t_s: float) -> None:
    """A rate is given once two passes running agree on it."""
    if rate_hz and stay.last_rate_hz and abs(rate_hz / stay.last_rate_hz - 1) < _SAME_RATE:
        stay.breaths_per_min, stay.rated_s = round(60 * rate_hz, 1), t_s
    elif (rate_hz and stay.last_rate_hz) or t_s - stay.rated_s > _RATE_KEPT_S:
        stay.breaths_per_min = None
    stay.last_rate_hz = rate_hz


def settle_role(subject: Subject, stay: Stay, source: Subject | None, sieved: bool, slowness: float) -> None:
    """The plainer a person, the fewer passes they wait. A slow pass hears more that is new."""
    find = stay.find
    is_masked = sieved or find.in_wake
    stay.driven_passes += find.verdict.role is Role.MACHINERY
    stay.driven_passes *= is_masked or not find.is_person
    if subject.role is Role.MACHINERY and is_masked and stay.driven_passes >= _PASSES_TO_SET_ASIDE:
        return  # A walker hides a machine's hum sooner than its slow trace.
    if subject.is_person:
        is_person = subject.score > _ECHO_BELOW * min(0.3 + subject.tenure_s / _PROVEN_S, 1)
    elif sieved:
        is_person = (
            find.is_person and stay.sieved_points > _SIEVED_ENOUGH and subject.role is not Role.MACHINERY
        )
    else:
        strong = find.margin > _PLAIN_MARGIN and find.slow_share > _PLAIN_SLOW_SHARE
        wanted = 1 if strong and find.verdict is PLAINLY else 2 if subject.score > _CLEARLY else 3
        wanted += _MORE_IF_DOUBTFUL * (find.in_wake or find.slow_share < _PLAIN_SLOW_SHARE)
        has_waited = 1 + (stay.passes - 1) * slowness >= wanted
        is_person = find.is_person and find.is_fresh and subject.score > _PERSON_ABOVE and has_waited
        is_person &= not stay.was_in_step
        is_person &= subject.role is not Role.MACHINERY or find.sways or subject.score > _BEYOND_DOUBT
    if is_person:
        subject.role, subject.source = Role.PERSON, None
    elif stay.passes >= _PASSES_TO_SET_ASIDE and (find.verdict.role is Role.MACHINERY or source):
        subject.role, subject.source = find.verdict.role, source
