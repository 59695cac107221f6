"""Keeps a person's id on them when their track loses them and another takes them up."""

import math

from edge.people.departures import find_leaver, who_set_off
from edge.people.stays import misfit
from edge.people.subject import SEEN_SHARE, Subject
from edge.scene.geometry import Scene

_UNPROVEN_S = 1.0  # Of tenure.
_YOUNG_S, _PARTING_S = 2.5, 3.0
_PARTING_M, _BESIDE_M = 1.1, 1.3
_LOST_SHARE = 0.25
_BESIDE, _STRAYING = 1.6, 2.0  # Misfits.
_LEAD_M = 0.3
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


def find_handover(subjects: list[Subject], t_s: float, scene: Scene, focused: bool) -> tuple[int, int] | None:
    """A person's track that has lost them, and the track that has them."""
    for other, rival in enumerate(subjects):
        if rival.stay or not rival.established or rival.fast.share < SEEN_SHARE:
            continue
        people = {index: one for index, one in enumerate(subjects) if one.is_person and one is not rival}
        is_unproven = rival.tenure_s <= _UNPROVEN_S
        for index, person in people.items():
            if person.stay is None and (
                _has_parted(rival, person)
                or (is_unproven and _has_their_walker(rival, person, t_s, scene, focused))
            ):
                return index, other
        if is_unproven and (leaver := who_set_off(rival, people, t_s, scene)) is not None:
            return leaver, other
    return find_leaver(subjects, t_s)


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
