"""Tells a static echo's own flicker from a motion beside it, such as a breath by a steel cabinet.

Drift, jitter and shake only scale an echo and shift it a little. So they are heard in its own shape, and in
its slope's. Someone beside it has another shape, however much fainter they are.
"""

import math

import numpy as np

from edge.people.spectra import Spectra
from edge.scene.geometry import RangeAxis
from hal.jit import C64x2, F32x2, kernel

RINGING_M = 1.2  # The antennas and the wall ring on this far, and their flicker has shapes of its own.
FLICKER_DEPTH = 2e-4  # Of a static echo's power. A radar's own unsteadiness moves it by less.
_SHAKE_M = 5e-4  # Root mean square. A real seated person can move under twice this.
_LIVING_DEPTH = 5e-3  # At a short wavelength a body itself may stir its echo by little more.
_BEFORE_M, _AFTER_M, _TRAIL_M = 0.25, 0.45, 1.0
_LEAST_CELLS = 6  # Two shapes would fit much of anything shorter.
_HEARD_POWER = 4.0  # Twice the noise's.
_CHANCE_SHARE, _WHOLE_SHARE = 0.55, 0.9


def first_clear_bin(axis: RangeAxis) -> int:
    return max(int((RINGING_M - axis.start_m.mean()) / axis.step_m), 0)


def shake_depth(axis: RangeAxis) -> float:
    """The most of an echo's power that a rig's shake stirs: the square of the phase by which it turns it."""
    return min((_SHAKE_M * axis.phase_rad_per_m) ** 2, _LIVING_DEPTH)


def moves_all_behind(echo: C64x2, at_bin: int, spectra: Spectra, axis: RangeAxis) -> bool:
    """Whether all that stands beyond a body at `at_bin` has the shape of `echo`, and so moves as one."""
    first, end = at_bin + axis.bins_in(_TRAIL_M), axis.bins - 1
    if (end - first) * axis.step_m < _LEAST_CELLS * axis.resolution_m:
        return False
    is_heard = np.square(np.abs(echo[:, first:end])).mean() > _HEARD_POWER
    return bool(is_heard) and share_like_static(echo, spectra.echo, spectra.noise, first, end) > _WHOLE_SHARE


def is_unlike_static(echo: C64x2, at_bin: int, spectra: Spectra, axis: RangeAxis) -> bool:
    """About `at_bin`. `echo` is modules x bins, with noise of power 2."""
    share = _likeness(echo, at_bin, spectra, axis)
    return share is not None and share < _CHANCE_SHARE


def is_like_static(echo: C64x2, at_bin: int, spectra: Spectra, axis: RangeAxis) -> bool:
    """As `is_unlike_static`. Neither holds where that cannot be told."""
    share = _likeness(echo, at_bin, spectra, axis)
    return share is not None and share > _CHANCE_SHARE


def _likeness(echo: C64x2, at_bin: int, spectra: Spectra, axis: RangeAxis) -> float | None:
    first, end = max(at_bin - axis.bins_in(_BEFORE_M), 1), min(at_bin + axis.bins_in(_AFTER_M), axis.bins - 1)
    if at_bin < first_clear_bin(axis) or (end - first) * axis.step_m < _LEAST_CELLS * axis.resolution_m:
        return None
    return share_like_static(echo, spectra.echo, spectra.noise, first, end)


@kernel
def share_like_static(echo: C64x2, static: C64x2, noise: F32x2, first: int, end: int) -> float:
    """Of the power of `echo` over its noise, in each module's `static` echo and its slope."""
    fitted = excess = 0.0
    for m in range(len(echo)):
        own = steep = total = 0.0
        shared = on_own = on_slope = 0j
        for b in range(first, end):
            scale = 1 / math.sqrt(noise[m, b]) if noise[m, b] > 0 else 0.0
            shape, slope = scale * static[m, b], scale * (static[m, b + 1] - static[m, b - 1])
            own += abs(shape) ** 2
            steep += abs(slope) ** 2
            shared += shape.conjugate() * slope
            on_own += shape.conjugate() * echo[m, b]
            on_slope += slope.conjugate() * echo[m, b]
            total += abs(echo[m, b]) ** 2 - 2
        if own > 0:
            steep -= abs(shared) ** 2 / own
            on_slope -= shared.conjugate() * on_own / own
            fitted += abs(on_own) ** 2 / own + (abs(on_slope) ** 2 / steep if steep > 1e-6 * own else 0.0)
            excess += total
    return fitted / excess if excess > 0 else 1.0
