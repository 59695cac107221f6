"""The last seconds of profiles, frame by frame, for what moves too quickly to show in the history."""

import math

import numpy as np

from edge.scene.geometry import Scene
from edge.scene.signals import Tick
from hal.jit import C64x2, F64x1, I64x1

_KEPT_S, _MOST_FRAMES = 12.0, 400


class RecentFrames:
    def __init__(self, scene: Scene) -> None:
        slots = min(math.ceil(_KEPT_S * scene.sensor.scan_rate_hz), _MOST_FRAMES)
        self.ring = np.zeros((slots, scene.modules, scene.axis.bins), np.complex64)
        self._times_s = np.zeros(slots)
        self._taken = self._held = 0

    def add(self, profiles: C64x2, tick: Tick) -> None:
        slot = self._taken % len(self.ring)
        self.ring[slot], self._times_s[slot] = profiles, tick.t_s
        self._taken += 1
        self._held = 1 if all(tick.relearn.tolist()) else min(self._held + 1, len(self.ring))

    def until(self, t_s: float) -> tuple[I64x1, F64x1]:
        """Their slots in the ring and their times, oldest first."""
        slots = np.arange(self._taken - self._held, self._taken) % len(self.ring)
        slots = slots[self._times_s[slots] <= t_s]
        return slots, self._times_s[slots]
