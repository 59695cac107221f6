"""Constant false-alarm rate detectors (Rohling, 1983), on the power of each bin.

Neighbouring bins share their noise, so training cells are taken a resolution cell or more apart. That
makes the textbook thresholds, which assume independent cells, hold.
"""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.methods.detect.range_picker import RangePicker
from edge.scene.geometry import Scene
from edge.scene.near_range import first_clear_bins
from edge.scene.signals import Motion, Ranges, Tick
from hal.jit import Boolx1, C64x2, F32x1, F32x2, F64x1, I64x1, kernel, subkernel
from hal.settings import Probability, Settings

_SPACING_CELLS = 1.2
_FEWEST_A_SIDE = 4
_MOST_A_SIDE = 64

Length = Annotated[float, Meta(gt=0, le=100)]


@subkernel
def _load_power(motion: C64x2, m: int, first: int, absent: float, padded: F32x1) -> F32x1:
    """One module's power in the middle of `padded`, with `absent` wherever there is no clear bin."""
    bins = motion.shape[1]
    lead = (len(padded) - bins) // 2
    for i in range(len(padded)):
        padded[i] = absent
    clear, power = motion[m, first:], padded[lead + first :]
    for b in range(len(clear)):
        power[b] = clear[b].real * clear[b].real + clear[b].imag * clear[b].imag
    return padded[lead:]


@kernel
def _average_cells(
    motion: C64x2, usable: Boolx1, first: I64x1, starts: I64x1, scale: F32x2, padded: F32x1, hits: F32x2
) -> None:
    """A hit exceeds `scale` times the sum of its training cells.

    Adding shifted rows vectorises, and a strong echo leaves no rounding error as it would in a running sum.
    """
    for m in range(len(motion)):
        total, factor = hits[m], scale[m]
        for b in range(len(total)):
            total[b] = 0
        if usable[m]:
            power = _load_power(motion, m, first[m], 0.0, padded)
            for k in range(0, len(starts), 2):
                one, other = padded[starts[k] :], padded[starts[k + 1] :]
                for b in range(len(total)):
                    total[b] += one[b] + other[b]
            for b in range(len(total)):
                total[b] = power[b] if power[b] > factor[b] * total[b] else np.float32(0)


@kernel
def _rank_cells(
    motion: C64x2,
    usable: Boolx1,
    first: I64x1,
    starts: I64x1,
    scale: F32x2,
    rank: F32x2,
    padded: F32x1,
    hits: F32x2,
) -> None:
    """A hit exceeds `scale` times the `rank`-th weakest training cell: count them, and need no sort."""
    for m in range(len(motion)):
        beaten, factor, needed = hits[m], scale[m], rank[m]
        for b in range(len(beaten)):
            beaten[b] = 0
        if usable[m]:
            power = _load_power(motion, m, first[m], math.inf, padded)
            for start in starts:
                cell = padded[start:]
                for b in range(len(beaten)):
                    beaten[b] += np.float32(power[b] > factor[b] * cell[b])
            for b in range(len(beaten)):
                beaten[b] = power[b] if beaten[b] >= needed[b] else np.float32(0)


def ordered_scale(cells: int, rank: int, false_alarm_rate: float) -> float:
    """Solves rate = product of n / (n + scale), over the `rank` largest n up to `cells`."""
    n = np.arange(cells - rank + 1, cells + 1)
    low, high = -20.0, 60.0
    for _ in range(40):
        middle = (low + high) / 2
        too_low = np.log1p(math.exp(middle) / n).sum() < -math.log(false_alarm_rate)
        low, high = (middle, high) if too_low else (low, middle)
    return math.exp(high)


class CfarOptions(Settings, frozen=True):
    false_alarm_rate: Annotated[float, Meta(ge=1e-15, lt=1)] = 2e-3
    guard_m: Length = 0.35
    training_m: Length = 1.2
    body_m: Length = 0.3


class OrderedOptions(CfarOptions, frozen=True):
    quantile: Probability = 0.6


class _Cfar:
    takes = Motion
    gives = Ranges

    def __init__(self, options: CfarOptions, scene: Scene) -> None:
        axis = scene.axis
        spacing = math.ceil(_SPACING_CELLS * axis.resolution_m / axis.step_m)
        a_side = min(max(axis.bins_in(options.training_m) // spacing, _FEWEST_A_SIDE), _MOST_A_SIDE)
        spacing = max(spacing, axis.bins_in(options.training_m) // a_side)
        after = axis.bins_in(options.guard_m) + spacing * np.arange(1, a_side + 1)
        offsets = np.concatenate([-after, after])
        self._first = first_clear_bins(scene)
        self._starts = offsets + after[-1]
        self._padded = np.zeros(axis.bins + 2 * after[-1], np.float32)
        self._picker = RangePicker(scene, options.body_m)
        bins = np.arange(axis.bins)
        clear = bins >= self._first[:, None]
        self._cells = np.zeros(clear.shape, int)
        """How many training cells each bin has: fewer near the ends, none if it is not tested."""
        for offset in offsets:
            self._cells += clear & (bins + offset >= self._first[:, None]) & (bins + offset < axis.bins)
        self.hits = np.zeros(clear.shape, np.float32)
        """The latest frame's power in each detected bin, and zero elsewhere."""

    def _by_bin(self, by_count: F64x1) -> F32x2:
        """Spreads values for 1, 2, ... training cells over the bins. A bin with none can never be a hit."""
        return np.concatenate([[np.inf], by_count]).astype(np.float32)[self._cells]


class CellAveraging(_Cfar):
    options = CfarOptions

    def __init__(self, options: CfarOptions, scene: Scene) -> None:
        super().__init__(options, scene)
        self._scale = self._by_bin(options.false_alarm_rate ** (-1 / np.arange(1, len(self._starts) + 1)) - 1)

    def step(self, signal: Motion, tick: Tick) -> Ranges:
        _average_cells(
            signal.samples, tick.usable, self._first, self._starts, self._scale, self._padded, self.hits
        )
        return self._picker.pick(self.hits)


class OrderedStatistic(_Cfar):
    """A second person among the training cells does not hide the first."""

    options = OrderedOptions

    def __init__(self, options: OrderedOptions, scene: Scene) -> None:
        super().__init__(options, scene)
        ranks = np.ceil(options.quantile * np.arange(1, len(self._starts) + 1))
        scales = [ordered_scale(n, int(rank), options.false_alarm_rate) for n, rank in enumerate(ranks, 1)]
        self._scale, self._rank = self._by_bin(np.array(scales)), self._by_bin(ranks)

    def step(self, signal: Motion, tick: Tick) -> Ranges:
        _rank_cells(
            signal.samples,
            tick.usable,
            self._first,
            self._starts,
            self._scale,
            self._rank,
            self._padded,
            self.hits,
        )
        return self._picker.pick(self.hits)
