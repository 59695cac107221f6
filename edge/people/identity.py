"""Keeps one track to a body, and a person's id on the right one."""

import math

from edge.people.stays import misfit
from edge.people.subject import Subject
from edge.scene.geometry import Scene

_SAME_BODY_M = 0.35
_SAME_PACE_M_PER_S = 0.25
_PARTING_M = 1.1
_YOUNG_S, _SETTING_OFF_S = 2.5, 4.0
_LOST_SHARE, _SEEN_SHARE = 0.25, 0.6
_UNPROVEN_S, _MET_M, _MET_MISFIT, _PARTING_S, _DOUBTFUL = 1.0, 1.3, 1.6, 3.0, 0.7
_SETTING_OFF, _STRAYING = 1.5, 2.0  # Misfits.


def end_doubles(subjects: list[Subject], t_s: float) -> None:
    """Of two tracks on one body, the lesser ends. Two people who pass or pause side by side both go on."""
    ranked = sorted(subjects, key=lambda k: (not k.is_person, k.tenure_s < 2, k.life.born_s))
    for rank, subject in enumerate(ranked):
        own = subject.place
        for elder in ranked[:rank]:
            theirs = elder.place
            if abs(own.y - theirs.y) > _SAME_BODY_M or elder.doubt >= 1:
                continue
            if math.dist(own[:2], theirs[:2]) < _SAME_BODY_M:
                together = math.dist(own[2:4], theirs[2:4]) < _SAME_PACE_M_PER_S
                if subject.is_person:
                    together &= t_s - max(subject.walk.walked_s, elder.walk.walked_s) > 2
                if together or not subject.established:
                    subject.doubt = 1.0


def find_handover(subjects: list[Subject], t_s: float, scene: Scene, focused: bool) -> tuple[int, int] | None:
    """A person's track that has lost them, and the young track that has them."""
    _note_meetings(subjects, t_s, scene, focused)
    for other, rival in enumerate(subjects):
        if (person := rival.walk.met) and _has_taken_over(rival, person):
            for index, one in enumerate(subjects):
                if one is person:
                    return index, other
        if rival.stay or rival.tenure_s > 1 or not rival.established or rival.fast.share < _SEEN_SHARE:
            continue
        people = [(index, one) for index, one in enumerate(subjects) if one.is_person and one is not rival]
        for index, person in people:
            if person.stay is None and _has_their_walker(rival, person, t_s, scene, focused):
                return index, other
        # A walker who comes from nowhere, where someone stayed, is that someone.
        if (
            rival.is_person
            and rival.walk.moving
            and all(one.stay or one.fast.share > _SEEN_SHARE for _, one in people)
        ):
            setting_off = [
                (
                    misfit(one.place, rival.walk.start, scene)
                    / (1 + (t_s - one.disturbed_s < _SETTING_OFF_S)),
                    index,
                )
                for index, one in people
                if one.stay
            ]
            if setting_off and min(setting_off)[0] < _SETTING_OFF:
                return min(setting_off)[1], other
    return None


def _note_meetings(subjects: list[Subject], t_s: float, scene: Scene, focused: bool) -> None:
    walkers = [one for one in subjects if one.is_person and not one.stay and one.tenure_s > _UNPROVEN_S]
    for rival in subjects:
        if t_s - rival.walk.met_s > _PARTING_S:
            rival.walk.met = None
        if not rival.stay and rival.tenure_s <= _UNPROVEN_S and rival.fast.share > _LOST_SHARE:
            for person in walkers:
                own, theirs = person.estimate, rival.estimate
                if math.dist(own[:2], theirs[:2]) < _MET_M or (
                    not focused and misfit(own, theirs, scene) < _MET_MISFIT
                ):
                    rival.walk.met, rival.walk.met_s = person, t_s


def _has_taken_over(rival: Subject, person: Subject) -> bool:
    if rival.stay or person.stay:
        return False
    if not (person.is_person and rival.is_person and rival.fast.share > _SEEN_SHARE):
        return False
    is_later = person.estimate.range_m > rival.estimate.range_m
    return person.fast.share < _LOST_SHARE or (is_later and person.verdict.score < _DOUBTFUL)


def _has_their_walker(rival: Subject, person: Subject, t_s: float, scene: Scene, focused: bool) -> bool:
    """By a wall a walker and their echo merge, and the track may leave with the echo: the later one."""
    own, theirs = person.estimate, rival.estimate
    if rival.life.born_s < person.life.born_s or t_s - rival.life.born_s > _YOUNG_S:
        return False
    lost = person.fast.share < _LOST_SHARE and rival.fast.power > 0.3 * person.fast.power
    if not focused and lost and misfit(own, theirs, scene) < _STRAYING:
        return True
    if rival.is_person or t_s - person.walk.walked_s > 2 or math.dist(own[:2], theirs[:2]) > _PARTING_M:
        return False
    return lost or (theirs.range_m < own.range_m - 0.15 and rival.fast.power > 0.5 * person.fast.power)
