"""How far back the listener hears: to the last walker, or to when someone left a place without a walk."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from edge.people.finds import GONE_PASSES, Find
from edge.people.history import LONGEST_WINDOW_S, History, snapshots_in

_SHORTEST_S, USUAL_S = 2.45, 24.0
_LEAST_SNAPSHOTS = 8
_LONG_EVERY = 4


class Window(NamedTuple):
    last_snapshot: int
    length: int
    is_long: bool
    """It is for the faint."""


def fewest_snapshots(history: History) -> int:
    return max(math.ceil(_SHORTEST_S / history.period_s), _LEAST_SNAPSHOTS)


class Windows:
    def __init__(self, scan_rate_hz: float) -> None:
        self._usual = snapshots_in(USUAL_S, scan_rate_hz)
        self._longest = snapshots_in(LONGEST_WINDOW_S, scan_rate_hz)
        self._chosen = self._first_snapshot = self._hollow_passes = 0
        self._calm_s = 0.0

    def has_just_calmed(self, history: History) -> bool:
        """A walker has stopped long enough to be heard. The next windows are then the usual ones."""
        was_s, self._calm_s = self._calm_s, history.calm * history.period_s
        if has_calmed := was_s < _SHORTEST_S <= self._calm_s:
            self._chosen = 0
        return has_calmed

    def choose(self, history: History) -> Window:
        self._chosen += 1
        heard = min(history.held, history.taken - self._first_snapshot)
        if history.calm >= fewest_snapshots(history):
            heard = min(heard, history.calm)
        is_long = self._chosen % _LONG_EVERY == 0 and heard > 1.1 * self._usual
        length = min(heard, self._longest if is_long else self._usual)
        length -= length % (16 if length > 128 else 4)  # Sizes that transform quickly.
        return Window(history.taken, length, is_long)

    def forget_the_departed(self, finds: Sequence[Find], window: Window, history: History) -> None:
        """Someone who has crept on a little would pass for an echo of the place that they left.

        So once the tracks have been told that it is empty, each window loses its older half.
        """
        is_hollow = any(find.is_person and find.is_gone and not find.in_wake for find in finds)
        self._hollow_passes = (self._hollow_passes + 1) * is_hollow
        if self._hollow_passes >= GONE_PASSES:
            kept = max(window.length // 2, fewest_snapshots(history))
            self._first_snapshot = max(window.last_snapshot - kept, self._first_snapshot)
