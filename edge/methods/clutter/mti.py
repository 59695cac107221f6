"""Recursive moving-target indication, which is also exponential averaging."""

import math

import numpy as np

from edge.filters.average import subtract_average
from edge.scene.geometry import Scene
from edge.scene.signals import Motion, Profiles, Tick
from hal.settings import Positive, Settings


class MtiOptions(Settings, frozen=True):
    memory_s: Positive = 0.5
    mean_start: bool = True
    """Begin as a plain mean. Otherwise whoever was in the first frame lingers as a ghost."""


class RecursiveMti:
    options = MtiOptions
    takes = Profiles
    gives = Motion

    def __init__(self, options: MtiOptions, scene: Scene) -> None:
        self._options = options
        self._seen = [0] * scene.modules
        self._background = np.zeros((scene.modules, scene.axis.bins), np.complex64)
        self._out = Motion(np.zeros_like(self._background))

    def step(self, signal: Profiles, tick: Tick) -> Motion:
        alpha = math.exp(-tick.dt_s / self._options.memory_s)
        profiles, background, out = signal.samples, self._background, self._out.samples
        subtract_average(profiles, alpha, tick.relearn, background, out)
        for module, relearn in enumerate(tick.relearn.tolist() if self._options.mean_start else ()):
            seen = self._seen[module] = 1 if relearn else self._seen[module] + 1
            if (shortfall := 1 / seen - (1 - alpha)) > 0:
                background[module] += shortfall * out[module]
        return self._out
