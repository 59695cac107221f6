"""Kocur's two-section tracking filter (2S-TF): two like sections in a row, for each coordinate."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.methods.track.smoothers import KalmanTracker, PositionOptions
from hal.jit import F64x1, F64x2, F64x3, kernel
from hal.settings import Positive

_MOST_STEPS = 1024

# A section that misses is a feedback loop through a mean of l steps; k / T up to 3 / l is stable for any l.
Gain = Annotated[float, Meta(gt=0, le=3)]


@kernel
def _filter(xy_m: F64x1, limits_m: F64x1, gains: F64x1, slot: int, steps_m: F64x3, outputs_m: F64x2) -> None:
    """Kocur (4) to (8). `gains` is k / T; `steps_m` is axes x sections x l, a ring written at `slot`."""
    length = steps_m.shape[2]
    for axis in range(2):
        value_m = xy_m[axis]
        for section in range(2):
            last_m = outputs_m[axis, section]
            steps_m[axis, section, slot] = value_m - last_m
            mean_m = 0.0
            for i in range(length):
                mean_m += steps_m[axis, section, i] / length
            if abs(value_m - (last_m + mean_m)) > limits_m[section]:
                value_m = last_m + gains[section] * mean_m
            outputs_m[axis, section] = value_m


class TwoSectionOptions(PositionOptions, frozen=True):
    average_s: Annotated[float, Meta(gt=0, le=60)] = 0.3
    limits_m: tuple[Positive, Positive] = (0.05, 0.01)
    gains: tuple[Gain, Gain] = (1.5, 2.0)


class TwoSection:
    """`gains` are l k / T, so that one setting is stable at any frame rate."""

    def __init__(self, options: TwoSectionOptions, rate_hz: float, xy_m: F64x1) -> None:
        length = min(max(round(options.average_s * rate_hz), 2), _MOST_STEPS)
        self._limits_m = np.array(options.limits_m)
        self._gains = np.array(options.gains) / length
        self._steps_m = np.zeros((2, 2, length))
        self._outputs_m = np.repeat(xy_m[:, None], 2, axis=1)
        self._input_m = xy_m.copy()
        self._slot = 0

    def step(self, dt_s: float, xy_m: F64x1 | None, error_m2: F64x2 | None) -> None:
        """With no position in this frame, the last one is held."""
        if xy_m is not None:
            self._input_m[:] = xy_m
        _filter(self._input_m, self._limits_m, self._gains, self._slot, self._steps_m, self._outputs_m)
        self._slot = (self._slot + 1) % self._steps_m.shape[2]

    def revise(self, mean: F64x1, covariance: F64x2) -> None:
        mean[:2] = self._outputs_m[:, 1]


class TwoSectionTracker(KalmanTracker):
    """The 2S-TF gives the position. It has no velocity or uncertainty, so those stay the Kalman filter's."""

    options = TwoSectionOptions
    _options: TwoSectionOptions

    def smoother(self, mean: F64x1, covariance: F64x2) -> TwoSection:
        return TwoSection(self._options, self._scene.sensor.scan_rate_hz, mean[:2])
