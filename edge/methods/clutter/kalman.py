"""Nguyen's Kalman clutter removal: each bin's background is a constant, seen through noise.

It starts as a plain mean of all frames so far, and settles into exponential averaging.
"""

import numpy as np

from edge.scene.geometry import Scene
from edge.scene.signals import Motion, Profiles, Tick
from hal.jit import Boolx1, C64x2, F64x1, kernel
from hal.settings import Positive, Settings


@kernel
def _filter(
    profiles: C64x2, drift: float, relearn: Boolx1, variance: F64x1, background: C64x2, out: C64x2
) -> None:
    """Nguyen, section 2.1.3, with R = 1 and Q = `drift`. All of a module's bins share one variance."""
    for m in range(len(profiles)):
        if relearn[m]:
            variance[m] = 1
            for b in range(profiles.shape[1]):
                background[m, b] = profiles[m, b]
        else:
            variance[m] = (variance[m] + drift) / (variance[m] + drift + 1)
        gain = np.float32(variance[m])
        for b in range(profiles.shape[1]):
            background[m, b] += gain * (profiles[m, b] - background[m, b])
            out[m, b] = profiles[m, b] - background[m, b]


class KalmanClutterOptions(Settings, frozen=True):
    memory_s: Positive = 1.0


class KalmanClutter:
    options = KalmanClutterOptions
    takes = Profiles
    gives = Motion

    def __init__(self, options: KalmanClutterOptions, scene: Scene) -> None:
        self._memory_s = options.memory_s
        self._variance = np.ones(scene.modules)
        self._background = np.zeros((scene.modules, scene.axis.bins), np.complex64)
        self._out = Motion(np.zeros_like(self._background))

    def step(self, signal: Profiles, tick: Tick) -> Motion:
        drift = min(tick.dt_s / self._memory_s, 1e3) ** 2
        _filter(signal.samples, drift, tick.relearn, self._variance, self._background, self._out.samples)
        return self._out
