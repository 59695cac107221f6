"""An echo's outline about a place, with the modules lined up on it: just before a body, at it, and behind.

A body begins sharply and trails echoes. Its own tail does not begin, and a piece of furniture may not trail.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from edge.scene.geometry import Scene
from hal.jit import C64x2, F64x1, F64x2, kernel, subkernel

# From a body's middle.
_STRETCHES_M = (-0.9, -0.4), (-0.27, 0.22), (0.31, 1.2)
_BODY_M = -0.27, 0.7
_STEP_M = 0.03
_LEAST_LEFT = 0.05


class Outline(NamedTuple):
    """Mean powers. The focused ones are of the modules' mean, which adds up only what is at that bearing."""

    before: float
    front: float
    behind: float
    focused_before: float
    focused_front: float
    focused_behind: float

    def less_noise(self, noise: float) -> "Outline":
        """For one module. What is left is never quite nothing."""
        return Outline._make(max(power - noise, _LEAST_LEFT * noise) for power in self)

    @property
    def focus(self) -> float:
        return self.focused_front / self.front

    @property
    def lead(self) -> float:
        return self.before / self.front

    @property
    def trail(self) -> float:
        return self.behind / self.front

    @property
    def focused_lead(self) -> float:
        return self.focused_before / self.focused_front

    @property
    def focused_trail(self) -> float:
        return self.focused_behind / self.focused_front


@subkernel
def _between(echo: C64x2, m: int, at: float) -> complex:
    b = min(max(math.floor(at), 0), echo.shape[1] - 2)
    return echo[m, b] + min(max(at - b, 0.0), 1.0) * (echo[m, b + 1] - echo[m, b])


@kernel
def _outline(echo: C64x2, at: F64x1, turn_rad: F64x1, bin_m: float, out: F64x2) -> None:
    modules, turns, used = len(at), np.empty(len(at), np.complex128), 0
    for m in range(modules):
        turns[m] = cmath.rect(1.0, turn_rad[m])
        used += _between(echo, m, at[m]) != 0
    for k, (from_m, to_m) in enumerate(_STRETCHES_M):
        count, apart, together = math.ceil((to_m - from_m) / _STEP_M), 0.0, 0.0
        for j in range(count):
            total = 0j
            for m in range(modules):
                value = _between(echo, m, at[m] + (from_m + j * _STEP_M) / bin_m)
                apart += value.real**2 + value.imag**2
                total += value * turns[m]
            together += total.real**2 + total.imag**2
        out[0, k] = apart / (count * max(used, 1)) + 1e-60
        out[1, k] = together / (count * max(used, 1) ** 2) + 1e-60


@kernel
def _likeness(first: C64x2, second: C64x2, at: F64x1, bin_m: float) -> float:
    shared, powers = 0j, np.full(2, 1e-60)
    for m in range(len(at)):
        for j in range(math.ceil((_BODY_M[1] - _BODY_M[0]) / _STEP_M)):
            there = at[m] + (_BODY_M[0] + j * _STEP_M) / bin_m
            one, other = _between(first, m, there), _between(second, m, there)
            shared += one.conjugate() * other
            powers[0] += one.real**2 + one.imag**2
            powers[1] += other.real**2 + other.imag**2
    return abs(shared) ** 2 / (powers[0] * powers[1])


class Viewpoint:
    """Echoes are modules x bins. If `phase_rad_per_m` is 0, focused powers are the plain ones."""

    def __init__(self, read_m: F64x1, scene: Scene, phase_rad_per_m: float) -> None:
        """`read_m` is the range at which each module reads the place."""
        axis = scene.axis
        self._at, self._bin_m = (read_m - axis.start_m) / axis.step_m, axis.step_m
        self._turn_rad, self._is_focused = phase_rad_per_m * read_m, bool(phase_rad_per_m)

    def outline(self, echo: C64x2) -> Outline:
        powers = np.empty((2, len(_STRETCHES_M)))
        _outline(echo, self._at, self._turn_rad, self._bin_m, powers)
        plain, focused = powers.tolist()
        return Outline(*plain, *(focused if self._is_focused else plain))

    def likeness(self, first: C64x2, second: C64x2) -> float:
        """The share of one echo that has the other's shape, over a body's depth."""
        return _likeness(first, second, self._at, self._bin_m)
