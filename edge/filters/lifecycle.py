"""Confirmation, termination and ids, for every tracker.

A tracker keeps a score for each track, in whatever unit suits it: log odds, or seconds seen less missed.
"""

from dataclasses import dataclass
from itertools import count


@dataclass(slots=True)
class Life:
    born_s: float
    seen_s: float
    score: float = 0.0
    id: int | None = None
    """None until confirmed, so that tentative tracks use up no ids."""


class LifeCycle:
    def __init__(self, confirm_score: float, end_score: float, coast_s: float) -> None:
        self._confirm_score = confirm_score
        self._end_score = end_score
        self._coast_s = coast_s
        self._ids = count(1)

    def review(self, life: Life, t_s: float) -> bool:
        """Confirm the track if it has earned it. False if it has ended."""
        if life.score <= self._end_score or t_s - life.seen_s > self._coast_s:
            return False
        if life.id is None and life.score >= self._confirm_score:
            life.id = next(self._ids)
        return True
