"""Recognises the slow aliases of something that spins.

A machine goes through the same states again and again. So many of its frames have a twin, seconds away.
Its aliases are alike at twins, wherever it is heard. A breath is not, even in the midst of them.
"""

import math

import numpy as np

from edge.people.hum import is_hum, is_quicker_than_limbs
from edge.people.roles import Role, Verdict
from edge.people.twins import find_twins, second_differences, strongest_parts
from edge.people.two_speed import TwoSpeedMotion
from edge.scene.geometry import Scene
from hal.jit import Boolx1, C64x2, F64x1, F64x2

IN_TIME = Verdict.outright(Role.MACHINERY, "keeps time with something that spins")
HUMS = Verdict.outright(Role.MACHINERY, "is the slow trace of a hum faster than any limb")

_APART_S = 1.3  # Any closer, and sway would be alike too.
_AROUND_S = 0.5  # Holds a turn of the slowest wave.
_TRIED, _ENOUGH = 48, 10
_BEFORE_M, _AFTER_M = 0.1, 0.5
_TWINS_FLICKER, _HUM_FLICKER = 1.4, 1.2
_ALIKE = 0.6  # A correlation.
# A chest is slower. At a short wavelength or a slow frame rate, breathing itself would flicker and recur.
_SLOWEST_M_PER_S = 0.2


class Machines:
    """Those met in one pass, whose waveforms are sampled at `times_s`. It is true once there is one."""

    def __init__(self, motion: TwoSpeedMotion, scene: Scene, usable: Boolx1, times_s: F64x1) -> None:
        self._motion, self._axis, self._times_s = motion, scene.axis, times_s
        self._rate_hz = scene.sensor.scan_rate_hz
        self._around, self._apart = (math.ceil(s * self._rate_hz) for s in (_AROUND_S, _APART_S))
        self._used = usable & (motion.noise.fastest_m_per_s > _SLOWEST_M_PER_S)
        self._twins_s: list[F64x2] = []
        self._tried: list[int] = []

    def __bool__(self) -> bool:
        return bool(self._twins_s)

    def look_at(self, edge_bin: int) -> bool:
        """For one there. Returns whether that took any work."""
        axis, level, recent = self._axis, self._motion.noise.level, self._motion.recent
        first, end = self._block(edge_bin)
        is_tried = any(abs(edge_bin - other) < (end - first) / 2 for other in self._tried)
        if is_tried or self._flicker(edge_bin) < _TWINS_FLICKER:
            return False
        slots, times_s = recent.until(self._times_s[-1])
        since = int(times_s.searchsorted(self._times_s[0]))
        if len(slots) - since < max(2 * self._apart, _TRIED):
            return False
        self._tried.append(edge_bin)
        scale, stride = (self._used / np.sqrt(level)).astype(np.float32), axis.bins_in(axis.resolution_m)
        cells = max((end - first) // stride, 1)
        bends = np.empty((len(slots) - 2, 2 * len(scale) * cells), np.float32)
        second_differences(recent.ring.view(np.float32), slots, first, stride, scale, bends)
        # The snapshots alias a machine again, so twins must fall alike between them.
        every, pairs = self._motion.history.frames_each, np.empty((_TRIED, 2), np.int64)
        parts, noise = strongest_parts(bends)
        if not is_quicker_than_limbs(parts, self._rate_hz):
            return True
        count = find_twins(parts, since, self._around, self._apart, every, noise, pairs)
        if count >= _ENOUGH:
            self._twins_s.append(times_s[pairs[:count] + 1])
        return True

    def drive(self, wave: F64x1, edge_bin: int, noise: float = 0.0) -> bool:
        """Whether any is heard there, and `wave`, but for its `noise`, keeps time with it."""
        if not (self._twins_s and self._flicker(edge_bin) > _TWINS_FLICKER):
            return False
        for twins_s in self._twins_s:
            values = np.interp(twins_s, self._times_s, wave)
            values -= values.mean()
            power = float(np.square(values).mean())
            if (values[:, 0] * values[:, 1]).mean() > _ALIKE * max(power - noise, power / 2):
                return True
        return False

    def hum(self, echo: C64x2, edge_bin: int) -> bool:
        """Whether `echo`, modules x bins, is one's own. This finds those too faint or uneven for twins."""
        if self._flicker(edge_bin) < _HUM_FLICKER:
            return False
        recent, scale = self._motion.recent, self._used / np.sqrt(self._motion.noise.level)
        slots, _ = recent.until(self._times_s[-1])
        cells = slice(*self._block(edge_bin), self._axis.bins_in(self._axis.resolution_m))
        frames = recent.ring[slots, :, cells] * scale[:, None]
        return len(slots) >= _TRIED and is_hum(
            frames.reshape(len(slots), -1), echo[:, cells].ravel(), self._rate_hz
        )

    def _block(self, edge_bin: int) -> tuple[int, int]:
        axis = self._axis
        return max(edge_bin - axis.bins_in(_BEFORE_M), 0), min(edge_bin + axis.bins_in(_AFTER_M), axis.bins)

    def _flicker(self, edge_bin: int) -> float:
        """Over the noise."""
        noise, used = self._motion.noise, self._used
        flicker = noise.flicker[:, slice(*self._block(edge_bin))].mean(axis=1) / noise.level
        return float(flicker @ used) / max(sum(used.tolist()), 1)
