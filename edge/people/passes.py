"""Runs a listener's passes, one about every second, each spread over that second's frames."""

import math
from collections.abc import Generator

from edge.people.finds import Hearing
from edge.people.roles import clip

_EVERY_S, _USUAL_S = 0.95, 1.2
_MOST_SLOWNESS = 3.0
_STEPS_A_SECOND = 24

Pass = Generator[None, None, Hearing]
"""It yields between steps, each about a frame's worth of work."""


def slowness_of(took_s: float) -> float:
    """How many times as long as usual a pass took, and at least 1."""
    return clip(took_s / _USUAL_S, 1, _MOST_SLOWNESS)


class Passes:
    def __init__(self) -> None:
        self._running: Pass | None = None
        self._began_s = -math.inf

    def is_due(self, t_s: float) -> bool:
        return self._running is None and t_s - self._began_s >= _EVERY_S

    def begin(self, work: Pass, t_s: float) -> None:
        self._running, self._began_s = work, t_s

    def abandon(self) -> None:
        self._running = None

    def advance(self, dt_s: float) -> Hearing | None:
        """Returns what was heard, if this frame ends a pass."""
        if self._running is None:
            return None
        try:
            for _ in range(max(round(_STEPS_A_SECOND * min(dt_s, 1.0)), 1)):
                next(self._running)
        except StopIteration as done:
            self._running = None
            return done.value
        return None
