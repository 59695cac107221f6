"""Keeps a person's id on them when their track loses them and another takes them up."""

import math

from edge.people.stays import misfit
from edge.people.subject import Subject
from edge.scene.geometry import Scene

_UNPROVEN_S = 1.0  # Of tenure.
_YOUNG_S, _ALONE_S, _PARTING_S = 2.5, 8.0, 3.0
_PASSING_M, _PARTING_M, _BESIDE_M = 0.9, 1.1, 1.3
_SET_OFF_M = 2.3  # A walk is known before it has gone this far.
_LOST_SHARE, _SEEN_SHARE = 0.25, 0.6
_SETTING_OFF, _AMONG_WALKERS, _BESIDE, _STRAYING = 1.5, 0.7, 1.6, 2.0  # Misfits.
_LEAD_M, _ECHO_SHARE = 0.3, 0.25
_GONE_S, _NOTICED_AFTER_S, _BRISK_M_PER_S = 0.4, 0.6, 1.1
_DOUBTFUL = 0.7  # Points.


def note_meetings(subjects: list[Subject], t_s: float, scene: Scene, focused: bool) -> None:
    walkers = [one for one in subjects if one.is_person and not one.stay and one.tenure_s > _UNPROVEN_S]
    for rival in subjects:
        if t_s - rival.walk.met_s > _PARTING_S:
            rival.walk.met = None
        if not rival.stay and rival.tenure_s <= _UNPROVEN_S and rival.fast.share > _LOST_SHARE:
            for person in walkers:
                own, theirs = person.estimate, rival.estimate
                is_beside = math.dist(own[:2], theirs[:2]) < _BESIDE_M
                if is_beside or (not focused and misfit(own, theirs, scene) < _BESIDE):
                    rival.walk.met, rival.walk.met_s = person, t_s


def whose_walk(subject: Subject, subjects: list[Subject], scene: Scene) -> Subject | None:
    """Of those who stay, who has set off with this one's filter. It can jump to a neighbour."""
    stayed = [one for one in subjects if one is subject or (one.stay and one.is_person)]
    nearest = min(stayed, key=lambda one: math.dist(one.place[:2], subject.estimate[:2]))
    if subject.stay and subject.stay.gone_s:
        return subject
    if nearest is not subject and misfit(nearest.place, subject.estimate, scene) < 1:
        return nearest
    return None if subject.stay and subject.stay.is_there else subject


def may_be_anothers(subject: Subject, subjects: list[Subject]) -> bool:
    """Whether its walk could be someone else's, who passes close by, or their echo."""
    others = [one for one in subjects if one.is_person and one is not subject]
    if any(one.walk.moving and math.dist(one.estimate[:2], subject.estimate[:2]) < _PASSING_M for one in others):
        return True
    if subject.stay and subject.stay.gone_s:
        return False
    return any(_may_echo(subject, one) for one in others if one.walk.moving or one.fast.share > _SEEN_SHARE)


def _may_echo(subject: Subject, walker: Subject) -> bool:
    """The walker is no further off, and is much louder than distance alone would make them."""
    own_m, theirs_m = subject.estimate.range_m, walker.estimate.range_m
    is_weaker = subject.fast.power * own_m**2 < _ECHO_SHARE * walker.fast.power * theirs_m**2
    return theirs_m < own_m + _LEAD_M and is_weaker


def find_handover(subjects: list[Subject], t_s: float, scene: Scene, focused: bool) -> tuple[int, int] | None:
    """A person's track that has lost them, and the track that has them."""
    for other, rival in enumerate(subjects):
        if rival.stay or not rival.established or rival.fast.share < _SEEN_SHARE:
            continue
        people = {index: one for index, one in enumerate(subjects) if one.is_person and one is not rival}
        is_unproven = rival.tenure_s <= _UNPROVEN_S
        for index, person in people.items():
            if person.stay is None and (
                _has_parted(rival, person)
                or (is_unproven and _has_their_walker(rival, person, t_s, scene, focused))
            ):
                return index, other
        if is_unproven and (leaver := _who_set_off(rival, people, t_s, scene)) is not None:
            return leaver, other
    for index, person in enumerate(subjects):
        if person.is_person and person.stay and person.stay.gone_s > _GONE_S and person.fast.share < 0.35:
            walks = [k for k, one in enumerate(subjects) if _may_have_left(person, one, subjects, t_s)]
            if walks:
                return index, max(walks, key=lambda k: subjects[k].fast.power * subjects[k].estimate.range_m**2)
    return None


def _may_have_left(person: Subject, rival: Subject, subjects: list[Subject], t_s: float) -> bool:
    stay, fast = person.stay, rival.fast
    if not stay or rival.stay or not rival.established or fast.share < _SEEN_SHARE:
        return False
    left_s = stay.gone_s + _NOTICED_AFTER_S
    is_new = t_s - rival.life.born_s < left_s + 0.5 and rival.tenure_s < left_s
    is_near = 0.3 < math.dist(person.place[:2], rival.estimate[:2]) < 0.3 + _BRISK_M_PER_S * left_s
    is_clear = all(
        math.dist(one.place[:2], rival.estimate[:2]) > _PASSING_M
        for one in subjects
        if one.is_person and one not in (person, rival)
    )
    return is_new and is_near and is_clear and rival.score > -1.3 and fast.power > stay.find.power


def _has_parted(rival: Subject, person: Subject) -> bool:
    """One person met a wall or an object, and two came away: their old track is lost, or is the echo."""
    is_echo = person.estimate.range_m > rival.estimate.range_m and person.verdict.score < _DOUBTFUL
    is_new = rival.is_person and rival.tenure_s < _YOUNG_S  # Two who were both plainly people stay two.
    return is_new and rival.walk.met is person and (is_echo or person.fast.share < _LOST_SHARE)


def _has_their_walker(rival: Subject, person: Subject, t_s: float, scene: Scene, focused: bool) -> bool:
    """The same, seen before the rival is taken for a person: it is as strong and earlier.

    One that is not newborn must be the stronger. At a turn, a body and its tail can change tracks.
    """
    own, theirs = person.estimate, rival.estimate
    is_newborn = rival.life.born_s >= max(person.life.born_s, t_s - _YOUNG_S)
    lost = is_newborn and person.fast.share < _LOST_SHARE and rival.fast.power > 0.3 * person.fast.power
    if not focused and lost and misfit(own, theirs, scene) < _STRAYING:
        return True
    if rival.is_person or t_s - person.walk.walked_s > 2 or math.dist(own[:2], theirs[:2]) > _PARTING_M:
        return False
    earlier_m, least_share = (0.15, 0.5) if is_newborn else (_LEAD_M, 1.0)
    return lost or (
        theirs.range_m < own.range_m - earlier_m and rival.fast.power > least_share * person.fast.power
    )


def _who_set_off(walker: Subject, people: dict[int, Subject], t_s: float, scene: Scene) -> int | None:
    """A walker who comes from nowhere, where someone stayed, is that someone.

    If others have been walking, it could be one of them or their echo. Then it must fit closely, unless that
    someone's echo has gone.
    """
    none_is_lost = all(one.stay or one.fast.share > _SEEN_SHARE for one in people.values())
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
