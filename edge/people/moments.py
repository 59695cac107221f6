"""A window of the history as slow moments, each with the variance that walkers add to it, bin by bin.

A walker's echo turns quickly, so little of it passes a low-pass filter. What does pass is nearly flat in
Doppler, so its roughness from one moment to the next tells its size. Sway and calm breathing are smooth.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from edge.people.history import History, snapshots_in
from edge.people.scratch import Scratch
from edge.scene.geometry import Scene
from hal.jit import Boolx2, F32x1, F32x2, F32x3, F64x1, I64x1, kernel

_SMOOTHING_S = 1.0
_APART_S = 0.375
_POOLED_S, _POOLED_M = 0.9, 0.2  # The half widths over which roughness is averaged.


@dataclass(slots=True)
class Moments:
    values: F32x3
    """Modules x moments x the real and imaginary part of each bin, less the mean. A frame's noise is 1."""
    variance: F32x2
    """Moments x bins: of one module's complex value."""
    mean: F32x2
    """Modules x the parts of each bin: the static echo."""
    period_s: float
    noise: float
    """The variance where there is no walker."""
    modules: int
    """That are usable. The others' values are 0."""

    @property
    def ages_s(self) -> F64x1:
        return _SMOOTHING_S / 2 + self.period_s * np.arange(len(self.variance))[::-1]

    def centre(self) -> None:
        _centre(self.values, self.variance, self.mean)


def _hann(half: float) -> F32x1:
    window = np.hanning(2 * round(half) + 1)[1:-1] if half >= 1.5 else np.ones(1)
    return (window / window.sum()).astype(np.float32)


@kernel
def _smooth(ring: F32x3, m: int, slots: I64x1, hop: int, taps: F32x1, out: F32x2) -> None:
    for t in range(len(out)):
        row = out[t]
        for k in range(len(taps)):
            snapshot = ring[slots[t * hop + k], m]
            for c in range(len(row)):
                row[c] += taps[k] * snapshot[c]


@kernel
def _add_roughness(values: F32x2, share: float, out: F32x2) -> None:
    """The power of the second difference."""
    for t in range(len(values)):
        at = min(max(t, 1), len(values) - 2)
        before, now, after = values[at - 1], values[at], values[at + 1]
        for b in range(out.shape[1]):
            re = before[2 * b] + after[2 * b] - now[2 * b] - now[2 * b]
            im = before[2 * b + 1] + after[2 * b + 1] - now[2 * b + 1] - now[2 * b + 1]
            out[t, b] += np.float32(share) * (re * re + im * im)


@kernel
def _centre(values: F32x3, variance: F32x2, mean: F32x2) -> None:
    """About the mean that trusts each moment as it deserves."""
    moments, bins = variance.shape
    weights, total = np.empty((moments, 2 * bins), np.float32), np.zeros(2 * bins, np.float32)
    for t in range(moments):
        for b in range(bins):
            weights[t, 2 * b] = weights[t, 2 * b + 1] = np.float32(1) / variance[t, b]
        for c in range(2 * bins):
            total[c] += weights[t, c]
    for m in range(len(values)):
        shift = np.zeros(2 * bins, np.float32)
        for t in range(moments):
            for c in range(2 * bins):
                shift[c] += weights[t, c] * values[m, t, c]
        for c in range(2 * bins):
            shift[c] /= total[c]
            mean[m, c] += shift[c]
        for t in range(moments):
            for c in range(2 * bins):
                values[m, t, c] -= shift[c]


class Smoother:
    """For windows of up to `longest` snapshots. Each call overwrites the last one's moments."""

    def __init__(self, scene: Scene, longest: int) -> None:
        self._axis, rate_hz = scene.axis, scene.sensor.scan_rate_hz
        self._taps = taps = _hann((snapshots_in(_SMOOTHING_S, rate_hz) + 1) / 2)
        self._hop = hop = max(snapshots_in(_APART_S, rate_hz), 1)
        bend = np.zeros(2 * hop + 1)
        bend[::hop] = 1, -2, 1
        self._rough_gain = float(np.square(np.convolve(taps, bend)).sum() / (taps @ taps))
        self._values, self._copy = (
            Scratch(scene.modules, longest // hop + 1, 2 * scene.axis.bins) for _ in range(2)
        )

    def moments(self, history: History, length: int, level: F32x1, seen: Boolx2 | None = None) -> Moments:
        """Of the newest `length` snapshots. `level` is each module's noise, or infinite if it is unusable."""
        taps, hop, axis = self._taps, self._hop, self._axis
        count, period_s = (length - len(taps)) // hop + 1, hop * history.period_s
        slots, ring = history.slots((count - 1) * hop + len(taps)), history.ring.view(np.float32)
        values = self._values.zeros(len(level), count, 2 * axis.bins)
        rough, used = np.zeros((count, axis.bins), np.float32), np.flatnonzero(np.isfinite(level)).tolist()
        for m in used:
            _smooth(ring, m, slots, hop, taps / np.sqrt(level[m]), values[m])
            if seen is not None:
                values[m].view(np.complex64)[:, ~seen[m]] = 0
            _add_roughness(values[m], 1 / (self._rough_gain * len(used)), rough)
        rough = ndimage.convolve1d(rough, _hann(_POOLED_S / period_s + 0.5), axis=0, mode="nearest")
        rough = ndimage.convolve1d(rough, _hann(_POOLED_M / axis.step_m), axis=1, mode="nearest")
        noise = float(taps @ taps) / history.frames_each
        origin = (history.origin.view(np.float32) / np.sqrt(level)[:, None]).astype(np.float32)
        if seen is not None:
            origin.view(np.complex64)[~seen] = 0
        moments = Moments(values, np.maximum(rough, noise), origin, period_s, noise, len(used))
        moments.centre()
        return moments

    def copy(self, moments: Moments) -> Moments:
        values = self._copy.copy_of(moments.values)
        return replace(moments, values=values, variance=moments.variance.copy(), mean=moments.mean.copy())
