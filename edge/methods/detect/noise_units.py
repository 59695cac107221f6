"""Scales each module's motion by its own noise, so that thresholds need not know the radar's volts."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.scene.geometry import Scene
from edge.scene.near_range import first_clear_bins
from edge.scene.signals import Motion, Tick
from hal.jit import Boolx1, C64x2, F32x1, I64x1, kernel

_HALVINGS = 14
_SPAN_NEPERS = 23.0  # The median is sought down to 100 dB under the mean.

Decibels = Annotated[float, Meta(ge=-100, le=200)]


@kernel
def _normalise(motion: C64x2, usable: Boolx1, first: I64x1, power: F32x1, out: C64x2) -> None:
    """Noise power is the median over ln 2. The median is found by counting, which needs no sort."""
    for m in range(len(motion)):
        clear, scaled, total = motion[m, first[m] :], out[m, first[m] :], 0.0
        for b in range(len(clear)):
            power[b] = clear[b].real * clear[b].real + clear[b].imag * clear[b].imag
            total += power[b]
        gain = np.float32(0)
        if usable[m] and total > 0:
            high = math.log(2 * total / len(clear))
            low = high - _SPAN_NEPERS
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                level, under = np.float32(math.exp(middle)), 0
                for b in range(len(clear)):
                    under += power[b] < level
                low, high = (middle, high) if 2 * under < len(clear) else (low, middle)
            gain = np.float32(math.sqrt(math.log(2) / math.exp(high)))
        for b in range(len(clear)):
            scaled[b] = gain * clear[b]


class NoiseUnits:
    def __init__(self, scene: Scene, spare_bins: int = 0) -> None:
        self.first = first_clear_bins(scene)
        self._power = np.zeros(scene.axis.bins, np.float32)
        self._out = np.zeros((scene.modules, scene.axis.bins + spare_bins), np.complex64)

    def of(self, signal: Motion, tick: Tick) -> C64x2:
        """Noise has power 1. Near range, unusable modules and the spare bins at the end are zero."""
        _normalise(signal.samples, tick.usable, self.first, self._power, self._out)
        return self._out
