"""Keeps one track to a body, and a person's id on the right one."""

import math
from collections import deque

from edge.people.subject import Role, Subject

_SAME_BODY_M = 0.35
_SAME_PACE_M_PER_S = 0.25
_PARTING_M = 1.1
_FOOTPRINT_M = 0.45
_WAKE_M = 0.9
_YOUNG_S = 2.5


def end_doubles(subjects: list[Subject], t_s: float) -> None:
    """Of two tracks on one body, the lesser ends. Two people who pass or pause side by side both go on."""
    ranked = sorted(subjects, key=lambda k: (k.role is not Role.PERSON, k.tenure_s < 2, k.life.born_s))
    for rank, subject in enumerate(ranked):
        own = subject.estimate
        for elder in ranked[:rank]:
            theirs = elder.estimate
            if abs(own.y - theirs.y) > _SAME_BODY_M or elder.doubt >= 1:
                continue
            if math.dist(own[:2], theirs[:2]) < _SAME_BODY_M:
                together = math.dist(own[2:4], theirs[2:4]) < _SAME_PACE_M_PER_S
                if subject.role is Role.PERSON:
                    together &= t_s - max(subject.still_since_s, elder.still_since_s) > 2
                if together or not subject.established:
                    subject.doubt = 1.0


def find_handover(subjects: list[Subject], t_s: float) -> tuple[int, int] | None:
    """A person's track that has lost its walker, and the young track that has them.

    By a wall a walker and their echo merge, and the track may leave with the echo. The echo is the later.
    """
    young = [
        (index, k)
        for index, k in enumerate(subjects)
        if t_s - k.life.born_s < _YOUNG_S
        and k.established
        and k.fast.share > 0.6
        and k.role is not Role.PERSON
    ]
    for index, person in enumerate(subjects if young else ()):
        if person.role is not Role.PERSON or t_s - person.still_since_s > 2:
            continue
        for other, rival in young:
            own, theirs = person.estimate, rival.estimate
            if math.dist(own[:2], theirs[:2]) > _PARTING_M or rival.life.born_s < person.life.born_s:
                continue
            earlier = theirs.range_m < own.range_m - 0.15 and rival.fast.power > 0.5 * person.fast.power
            lost = person.fast.share < 0.25 and rival.fast.power > 0.3 * person.fast.power
            if earlier or lost:
                return index, other
    return None


class Footprints:
    """Where people have just been. The breathing band remembers them there, but nobody is left to find."""

    def __init__(self) -> None:
        self._prints: deque[tuple[float, tuple[float, float]]] = deque(maxlen=256)

    def note(self, subjects: list[Subject], t_s: float) -> None:
        for person in (k for k in subjects if k.role is Role.PERSON):
            self._prints.append((t_s, person.anchor))
            for other in subjects if person.moving else ():
                if other is not person and math.dist(other.estimate[:2], person.estimate[:2]) < _WAKE_M:
                    other.passed_s = t_s

    def left_s(self, place: tuple[float, float]) -> tuple[float, float]:
        """When a person was last here, and last near."""
        near_s = -math.inf
        for t_s, at in reversed(self._prints):
            if (apart_m := math.dist(at, place)) < _WAKE_M:
                near_s = max(near_s, t_s)
                if apart_m < _FOOTPRINT_M:
                    return t_s, near_s
        return -math.inf, near_s
