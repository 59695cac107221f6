"""The separate echoes in one module's static scan, as strong as their movement would be."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from edge.condition.band_pass import design_taps
from edge.scene.geometry import RangeAxis
from hal.jit import F64x1
from hal.sensor import Sampling

_OVER_QUIET = 10.0  # In amplitude, over the quietest tenth of the scan: four sigmas of its noise.
_OVER_VALLEY = 1.4
_VALLEY_CELLS = 3.0
_SIDE_LOBE, _SIDE_LOBE_CELLS = 0.01, 3.5


class Peak(NamedTuple):
    range_m: float
    amplitude: complex
    """In the units of the band-passed profiles, with the phase at the top of its envelope."""


def level(values: F64x1, share: float) -> float:
    """A quantile, at a tenth of NumPy's cost."""
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])


class Profiler:
    """The pipeline's band-pass, weighted by frequency.

    A wall passes the low end of the band best, where a breath turns the phase least.
    """

    def __init__(self, sampling: Sampling, axis: RangeAxis) -> None:
        self._sampling = sampling
        self._axis = axis
        taps = design_taps(sampling, axis)
        self._lead = len(taps) // 2
        size = 1 << (sampling.samples + 2 * len(taps)).bit_length()
        frequency_hz = np.fft.fftfreq(size, 1 / sampling.rate_hz) + (sampling.carrier_hz or 0.0)
        weighted = np.fft.ifft(np.fft.fft(taps[::-1], size) * frequency_hz / axis.centre_hz)
        # Cut to length again, or the crosstalk would leak over the whole scan.
        self._response = np.fft.fft(weighted[: len(taps)], size)

    def range_m(self, module: int) -> F64x1:
        sampling = self._sampling
        return sampling.range_offset_m[module] + np.arange(sampling.samples, dtype=float) * sampling.step_m

    def profile(self, scan: np.ndarray) -> np.ndarray:
        size, lead = len(self._response), self._lead
        # The ends are continued flat, and meet far from the scan.
        spare = size - len(scan)
        padded = np.concatenate([np.full(spare // 2, scan[0]), scan, np.full(spare - spare // 2, scan[-1])])
        return np.fft.ifft(np.fft.fft(padded) * self._response)[spare // 2 + lead :][: len(scan)]

    def peaks(self, profile: np.ndarray, module: int, floor: F64x1 | float = 0.0) -> list[Peak]:
        """Nearest first. Each stands clear of the noise, of `floor`, and of the slope of the one before."""
        height, step_m = np.abs(profile), self._sampling.step_m
        least = np.maximum(_OVER_QUIET * level(height, 0.1), floor)
        rising = np.diff(height) > 0
        tops = np.flatnonzero(rising[:-1] & ~rising[1:] & (height > least)[1:-1]) + 1
        valley = max(1, round(_VALLEY_CELLS * self._axis.resolution_m / step_m))
        turn_rad = 0.0 if self._sampling.carrier_hz else self._axis.phase_rad_per_m * step_m
        found = []
        near = math.ceil(_SIDE_LOBE_CELLS * self._axis.resolution_m / step_m)
        around = height[np.clip(tops[:, None] + np.arange(-near, near), 0, len(height) - 1)]
        clear = height[tops] > _OVER_VALLEY * around[:, near - valley : near].min(axis=1)
        for top in tops[clear & (height[tops] > _SIDE_LOBE * around.max(axis=1))].tolist():
            before, at, after = height[top - 1 : top + 2].tolist()
            shift = (before - after) / (2 * (before - 2 * at + after))
            range_m = self._sampling.range_offset_m[module] + (top + shift) * step_m
            found.append(Peak(range_m, complex(profile[top]) * cmath.rect(1, turn_rad * shift)))
        return found
