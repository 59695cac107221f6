"""Recognises the slow aliases of something that spins.

A machine goes through the same states again and again. So many of its frames have a twin, seconds away.
Its aliases are alike at twins, wherever it is heard. A breath is not, even in the midst of them.
"""

import math

import numpy as np

from edge.people.hum import HUM_RATE_HZ, Hum, is_quicker_than_limbs
from edge.people.roles import Role, Verdict
from edge.people.twins import find_twins, strongest_parts
from edge.people.two_speed import TwoSpeedMotion
from edge.scene.geometry import Scene
from hal.jit import Boolx1, C64x2, F64x1, F64x2

IN_TIME = Verdict.outright(Role.MACHINERY, "keeps time with something that spins")
HUMS = Verdict.outright(Role.MACHINERY, "is the slow trace of a hum faster than any limb")

_APART_S = 1.3  # Any closer, and sway would be alike too.
_AROUND_S = 0.5  # Holds a turn of the slowest wave.
_TRIED, _ENOUGH = 48, 10
_NO_LIMB = 40  # Twins. No hand keeps such time: in simulation, none had more than 15.
_TWINS_WORK = 3
_BEFORE_M, _AFTER_M = 0.1, 0.5
_TWINS_FLICKER, _HUM_FLICKER = 1.4, 1.2
_ALIKE = 0.6  # A correlation.


class Machines:
    """Those met in one pass, whose waveforms are sampled at `times_s`. It speaks of the last place looked at.

    It is false where nothing could be a machine's.
    """

    def __init__(self, motion: TwoSpeedMotion, scene: Scene, usable: Boolx1, times_s: F64x1) -> None:
        self._motion, self._axis, self._times_s = motion, scene.axis, times_s
        self._rate_hz = scene.sensor.scan_rate_hz
        self._around, self._apart = (math.ceil(s * self._rate_hz) for s in (_AROUND_S, _APART_S))
        self._used = usable & motion.noise.outruns_a_chest
        # In one module, whoever is at a machine's range has much the same pattern.
        self._hears_hums = sum(self._used.tolist()) > 1 and self._rate_hz >= HUM_RATE_HZ
        self._twins_s: list[F64x2] = []
        self._tried: dict[int, int] = {}
        """How many twins were found at each edge."""
        self._edge_bin, self._cells, self._flicker = -1, slice(0), 0.0
        self._hum: Hum | None = None
        self.swing_hz: float | None = None
        """Of a limb, unless that swing is only a blade's alias."""

    def __bool__(self) -> bool:
        return bool(self._hum or (self._twins_s and self._flicker > _TWINS_FLICKER))

    def look_at(self, edge_bin: int, swing_hz: float | None) -> int:
        """For one there, where `Limbs` saw `swing_hz`. Returns how many pieces of work that took."""
        if edge_bin == self._edge_bin:
            return 0
        axis, noise = self._axis, self._motion.noise
        first, end = max(edge_bin - axis.bins_in(_BEFORE_M), 0), edge_bin + axis.bins_in(_AFTER_M)
        self._edge_bin, self._hum, self.swing_hz = edge_bin, None, swing_hz
        self._cells = slice(first, end, axis.bins_in(axis.resolution_m))
        self._flicker = noise.flicker_between(first, end, self._used)
        twins = [count for other, count in self._tried.items() if abs(edge_bin - other) < (end - first) / 2]
        wants_twins = self._flicker > _TWINS_FLICKER and not twins
        if max(twins, default=0) >= _NO_LIMB:
            self.swing_hz = None
        if not (wants_twins or (self._hears_hums and self._flicker > _HUM_FLICKER and not self.swing_hz)):
            return 0
        slots, times_s = self._motion.recent.until(self._times_s[-1])
        if len(slots) < _TRIED:
            return 0
        scale = (self._used / np.sqrt(noise.level)).astype(np.float32)
        frames = (self._motion.recent.ring[slots, :, self._cells] * scale[:, None]).reshape(len(slots), -1)
        bends = np.diff(frames, 2, axis=0)  # They keep nothing of sway or breath, and all of the noise.
        if wants_twins:
            self._look_for_twins(bends, times_s)
        if self._hears_hums and not self.swing_hz:
            self._hum = Hum(frames, bends, self._rate_hz)
        return bool(self._hum) + _TWINS_WORK * wants_twins

    def _look_for_twins(self, bends: C64x2, times_s: F64x1) -> None:
        since = int(times_s.searchsorted(self._times_s[0]))
        if len(times_s) - since < max(2 * self._apart, _TRIED):
            return
        self._tried[self._edge_bin] = 0
        parts, noise = strongest_parts(bends.view(np.float32))
        steps = parts.cumsum(axis=0)  # Bends would make too much of a limb's overtones.
        if not is_quicker_than_limbs(steps - steps.mean(axis=0), self._rate_hz):
            return
        # The snapshots alias a machine again, so twins must fall alike between them.
        every, pairs = self._motion.history.frames_each, np.empty((_TRIED, 2), np.int64)
        count = find_twins(parts, since, self._around, self._apart, every, noise, pairs)
        self._tried[self._edge_bin] = count
        if count >= (_NO_LIMB if self.swing_hz else _ENOUGH):
            self._twins_s.append(times_s[pairs[:count] + 1])
            self.swing_hz = None

    def explain(self, wave: F64x1, noise: float, echo: C64x2) -> Verdict | None:
        """`wave` has `noise`, and is heard in `echo`, modules x bins, whose noise has power 2."""
        if self._flicker > _TWINS_FLICKER and self._keeps_time(wave, noise):
            return IN_TIME
        return HUMS if self._hum and self._hum.owns(echo[:, self._cells].ravel()) else None

    def _keeps_time(self, wave: F64x1, noise: float) -> bool:
        for twins_s in self._twins_s:
            values = np.interp(twins_s, self._times_s, wave)
            values -= values.mean()
            power = float(np.square(values).mean())
            if (values[:, 0] * values[:, 1]).mean() > _ALIKE * max(power - noise, power / 2):
                return True
        return False
