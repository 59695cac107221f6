"""Tells which of those who stay has set off. A walk beside someone need not be theirs."""

import math

from edge.people.stays import misfit
from edge.people.subject import SEEN_SHARE, Stay, Subject
from edge.scene.geometry import Scene

_ALONE_S = 8.0
_PASSING_M = 0.9
_SET_OFF_M = 2.3  # A walk is known before it has gone this far.
_SETTING_OFF, _AMONG_WALKERS = 1.5, 0.7  # Misfits.
_LEAD_M, _ECHO_SHARE = 0.3, 0.25
_OWN_PLACE_M, _BRISK_M_PER_S = 0.3, 1.1
_FIRST_STIR_S = 0.5  # A track can begin this long before their echo goes.
_STILL_THEIRS = 0.35  # A share of the frames. With more, their own filter has the walk.
_PLAIN_ECHO = -1.3  # A score.


def whose_walk(subject: Subject, stay: Stay, subjects: list[Subject], scene: Scene) -> Subject | None:
    """Who has set off with its filter, which can jump to a neighbour. None if it has not moved itself."""
    if stay.gone_s:
        return subject
    stayed = [one for one in subjects if one is subject or (one.stay and one.is_person)]
    nearest = min(stayed, key=lambda one: math.dist(one.place[:2], subject.estimate[:2]))
    if nearest is not subject and misfit(nearest.place, subject.estimate, scene) < 1:
        return nearest
    return None if stay.is_there else subject


def may_be_anothers(subject: Subject, stay: Stay, subjects: list[Subject]) -> bool:
    """Whether its walk could be someone else's, who passes close by, or their echo."""
    others = [one for one in subjects if one.is_person and one is not subject]
    apart_m = (math.dist(one.estimate[:2], subject.estimate[:2]) for one in others if one.walk.moving)
    if min(apart_m, default=math.inf) < _PASSING_M:
        return True
    sources = (one for one in others if one.walk.moving or one.fast.share > SEEN_SHARE)
    return not stay.gone_s and any(_may_echo(subject, one) for one in sources)


def _may_echo(subject: Subject, source: Subject) -> bool:
    """The source is no further off, and is much louder than distance alone would make it."""
    is_weaker = subject.loudness < _ECHO_SHARE * source.loudness
    return source.estimate.range_m < subject.estimate.range_m + _LEAD_M and is_weaker


def who_set_off(walker: Subject, people: dict[int, Subject], t_s: float, scene: Scene) -> int | None:
    """A walker who comes from nowhere, where someone stayed, is that someone, unless their echo still stands.

    If others have been walking, it could be one of them or their echo. Then it must fit closely, unless the
    echo at that range has gone.
    """
    none_is_lost = all(one.stay or one.fast.share > SEEN_SHARE for one in people.values())
    if not (walker.is_person and walker.walk.moving and none_is_lost):
        return None
    is_alone = all(t_s - one.walk.walked_s > _ALONE_S for one in people.values())
    misfits = {
        index: misfit(one.place, walker.walk.start, scene)
        for index, one in people.items()
        if one.stay and not one.stay.is_there and math.dist(one.place[:2], walker.estimate[:2]) < _SET_OFF_M
    }
    nearest = min(misfits, key=misfits.__getitem__, default=None)
    if nearest is None:
        return None
    stay = people[nearest].stay
    most = _SETTING_OFF if is_alone or (stay and stay.is_vacated) else _AMONG_WALKERS
    return nearest if misfits[nearest] < most else None


def find_leaver(subjects: list[Subject], t_s: float) -> tuple[int, int] | None:
    """Someone whose own echo has gone, and the loudest new track beside their place, judged or not."""
    for index, person in enumerate(subjects):
        stay = person.stay
        if person.is_person and stay and stay.has_gone and person.fast.share < _STILL_THEIRS:
            others = [one for one in subjects if one.is_person and one is not person]
            rivals = [one for one in subjects if _may_have_left(one, stay, others, t_s)]
            if rivals:
                return index, subjects.index(max(rivals, key=lambda one: one.loudness))
    return None


def _may_have_left(rival: Subject, stay: Stay, others: list[Subject], t_s: float) -> bool:
    if rival.stay or not rival.established or rival.fast.share < SEEN_SHARE:
        return False
    left_s, there = stay.left_ago_s, rival.estimate[:2]
    is_new = t_s - rival.life.born_s < left_s + _FIRST_STIR_S and rival.tenure_s < left_s
    is_near = 0 < math.dist(stay.fix[:2], there) - _OWN_PLACE_M < _BRISK_M_PER_S * left_s
    is_clear = all(math.dist(one.place[:2], there) > _PASSING_M for one in others if one is not rival)
    return (
        is_new and is_near and is_clear and rival.score > _PLAIN_ECHO and rival.fast.power > stay.find.power
    )
