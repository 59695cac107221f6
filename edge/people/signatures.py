"""Whether a person's own static echo is still there, when others share their range.

A body's motion and its static echo come by the same paths, whatever the wall does to them. So the pattern
of modules and ranges in which someone was heard to move picks their share out of the static echo.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.people.describe import Estimate
from edge.people.history import History
from edge.people.imprints import moments_about
from edge.scene.geometry import Scene
from hal.jit import Boolx1, C64x2, C64x3, C128x1, F64x1, I64x1, kernel

_FRONT_M = -0.45, 0.25  # From a body's middle. Its tail is shared with others.
_RENEWED_S = 2.0
_LEAST_FIT = 0.15  # With less, the static echo is mostly clutter, which stays whoever goes.
# Of the power that was there. Sway turns the echo, and so keeps less than all of it.
_STAYS_ABOVE, _MOST_GROWN, _GONE_BELOW = 0.6, 1.6, 0.2


class Remains(NamedTuple):
    """Of the static echo in someone's pattern, over its power before."""

    kept: float
    """The product of two moments, which keeps no noise and no walker."""
    power: float
    """Their mean power, which does."""

    @property
    def is_there(self) -> bool:
        return self.kept > _STAYS_ABOVE and self.power < _MOST_GROWN

    @property
    def is_gone(self) -> bool:
        return self.kept < _GONE_BELOW


@kernel
def _project(
    ring: C64x3, origin: C64x2, slots: I64x1, pattern: C64x2, at: F64x1, first: int, end: int, out: C128x1
) -> None:
    """The mean echo over `slots`, in bins `first` to `end` from `at`: along `pattern`, and both powers."""
    out[:] = 0
    for m in range(len(at)):
        for b in range(max(round(at[m]) + first, 0), min(round(at[m]) + end, ring.shape[2])):
            if pattern[m, b] == 0:
                continue
            echo = 0j
            for slot in slots:
                echo += ring[slot, m, b]
            echo = echo / len(slots) + origin[m, b]
            out[0] += echo * pattern[m, b].conjugate()
            out[1] += abs(echo) ** 2
            out[2] += abs(pattern[m, b]) ** 2


@dataclass(slots=True)
class Signature:
    """It lags the finds: a departure is motion too, and can be a neighbour's."""

    pattern: C64x2 | None = None
    _next: C64x2 | None = None
    _noted_s: float = 0.0

    def note(self, echo: C64x2, t_s: float) -> None:
        if self._next is None or t_s - self._noted_s > _RENEWED_S:
            newest = echo.astype(np.complex64)
            self.pattern = newest if self._next is None else self._next
            self._next, self._noted_s = newest, t_s

    def remains(
        self, place: Estimate, since_s: float, history: History, usable: Boolx1, scene: Scene
    ) -> Remains | None:
        """Now, against the seconds that ended `since_s` ago. None if that cannot be told."""
        if self.pattern is None or not usable.any() or not (moments := moments_about(since_s, history)):
            return None
        axis, pattern, sums = scene.axis, self.pattern * usable[:, None], np.empty((3, 3), np.complex128)
        at = (scene.paths.ranges_m(np.array([place[:2]]))[0] - axis.start_m) / axis.step_m
        first, end = -axis.bins_in(-_FRONT_M[0]), axis.bins_in(_FRONT_M[1])
        for slots, out in zip(moments, sums, strict=True):
            _project(history.ring, history.origin, slots, pattern, at, first, end, out)
        (before, whole, own), (earlier, _, _), (later, _, _) = sums.tolist()
        if not (was := abs(before) ** 2) > _LEAST_FIT * whole.real * own.real:
            return None
        return Remains((earlier * later.conjugate()).real / was, (abs(earlier) + abs(later)) ** 2 / 4 / was)
