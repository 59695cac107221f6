"""What the sieve's passes mean for a track that stays. No one pass is sure, so their points add up."""

import math

import numpy as np

from edge.people.describe import Estimate
from edge.people.finds import Hearing, SievedFind
from edge.people.footprints import Footprints
from edge.people.roles import Role, Verdict, clip, decades
from edge.people.shadows import unshadowed_shares
from edge.people.static_echo import RINGING_M
from edge.people.subject import Stay, Subject
from edge.scene.geometry import Scene
from hal.jit import F64x2

_SELDOM_CLEAR = 0.3  # Of the time.
_LINE_OF_SIGHT_RAD = 0.25  # A sigma. At twice this, a bearing says nothing of who is in line.
_SET_OFF_FROM = 2.0  # A misfit.
_BENEFIT_OF_DOUBT = 0.3  # A missed person is worse than a ghost.
_SILENCE, _LEAST_AUDIBLE = 1.5, 0.3
_MOSTLY_SLOW = 0.6  # Of the motion. With less, they pant or tap.
_KEPT, _LEAST_POINTS, _MOST_POINTS = 0.85, -2.0, 10.0
_LEAST_CREDIT, _MOST_CREDIT = 4.0, 14.0  # Points against that end a track. It earns one for each second.
_IF_STILL_THERE = (
    0.25  # Of those points. Someone whose own echo stands there is more likely masked than gone.
)
_HEARD_PLAINLY_S = 2.5  # By the other listener, which also hears panting.


def discount_walkers(hearing: Hearing, fixes: list[Estimate], footprints: Footprints, scene: Scene) -> None:
    """What the sieve cannot know: where the walkers were, and where they set off."""
    since_s = hearing.ended_s - hearing.span_s
    steps = footprints.steps(since_s)
    for find, fix in zip(hearing.finds, fixes, strict=True):
        if isinstance(find, SievedFind):
            set_off = clip(_SET_OFF_FROM - footprints.set_off_misfit(fix, since_s), 0, 1)
            points = {"its echo went with a walker": 4.3 * set_off * clip(find.stir.growth, -1, 0)}
            _discount(
                find, points | (_in_line(find, steps, hearing.ended_s, scene) if scene.has_bearings else {})
            )


def _in_line(find: SievedFind, steps: F64x2, ended_s: float, scene: Scene) -> dict[str, float]:
    """Whether a walker is in line is only as sure as the bearing."""
    stir, place = find.stir, find.place
    clear, unshadowed = unshadowed_shares(
        stir.wave, stir.noise, ended_s - find.ages_s, steps, place.sine(scene), place.range_m
    )
    sure = clip(2 - place.sigma_rad / _LINE_OF_SIGHT_RAD, 0, 1)
    return {
        "a walker keeps in line with it": -12 * sure * max(_SELDOM_CLEAR - clear, 0),
        "moves only while a walker is in line": 2 * sure * clip(decades(unshadowed), -1, 0),
    }


def _discount(find: SievedFind, points: dict[str, float]) -> None:
    verdict = Verdict(find.verdict.role, {**find.verdict.points, **points})
    is_undone = find.is_person and verdict.score <= 0
    find.verdict = verdict._replace(role=Role.UNDECIDED) if is_undone else verdict


def note_sound(subject: Subject, stay: Stay, t_s: float) -> None:
    _add(subject, stay, stay.find.verdict.score + _BENEFIT_OF_DOUBT, t_s)
    if not subject.is_person:
        subject.doubt = 0.0


def note_silence(subject: Subject, stay: Stay, hearing: Hearing, scene: Scene) -> None:
    """It counts as far as they would have been heard."""
    if stay.fix.range_m < RINGING_M:  # The sieve reports nobody there.
        return
    axis = scene.axis
    read_m = scene.paths.ranges_m(np.array([stay.fix[:2]])) - axis.start_m
    nearest_m = read_m.min() if scene.is_spread_out else read_m.mean()
    faintest = hearing.faintest[math.floor(clip(nearest_m / axis.step_m, 0, axis.bins - 1))]
    audible = clip(decades(stay.find.power / faintest), _LEAST_AUDIBLE, 1)
    _add(subject, stay, -_SILENCE * audible * min(stay.slow_share / _MOSTLY_SLOW, 1) ** 2, hearing.ended_s)


def _add(subject: Subject, stay: Stay, points: float, t_s: float) -> None:
    stay.sieved_points = clip(_KEPT * stay.sieved_points + points, _LEAST_POINTS, _MOST_POINTS)
    if points > 0:
        subject.life.seen_s = t_s
    elif not subject.is_person or t_s - stay.plain_s <= _HEARD_PLAINLY_S:
        return
    elif stay.is_sure and stay.is_there:
        points *= _IF_STILL_THERE
    subject.doubt = max(subject.doubt - points / min(_LEAST_CREDIT + subject.tenure_s, _MOST_CREDIT), 0.0)
