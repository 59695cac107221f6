"""Recognises the slow aliases of something that spins.

A machine goes through the same states again and again. So many of its frames have a twin, seconds away.
Its aliases are alike at twins, wherever it is heard. A breath is not, even in the midst of them.
"""

import math

import numpy as np

from edge.people.hum import Hum, is_quicker_than_limbs
from edge.people.roles import Role, Verdict
from edge.people.twins import find_twins, second_differences, strongest_parts
from edge.people.two_speed import TwoSpeedMotion
from edge.scene.geometry import Scene
from hal.jit import Boolx1, C64x2, F32x1, F64x1, F64x2, I64x1

IN_TIME = Verdict.outright(Role.MACHINERY, "keeps time with something that spins")
HUMS = Verdict.outright(Role.MACHINERY, "is the slow trace of a hum faster than any limb")

_APART_S = 1.3  # Any closer, and sway would be alike too.
_AROUND_S = 0.5  # Holds a turn of the slowest wave.
_TRIED, _ENOUGH = 48, 10
_TWINS_WORK = 3
_BEFORE_M, _AFTER_M = 0.1, 0.5
_TWINS_FLICKER, _HUM_FLICKER = 1.4, 1.2
_ALIKE = 0.6  # A correlation.
# A chest is slower. At a short wavelength or a slow frame rate, breathing itself would flicker and recur.
_SLOWEST_M_PER_S = 0.2


class Machines:
    """Those met in one pass, whose waveforms are sampled at `times_s`. It is false while nothing flickers."""

    def __init__(self, motion: TwoSpeedMotion, scene: Scene, usable: Boolx1, times_s: F64x1) -> None:
        self._motion, self._axis, self._times_s = motion, scene.axis, times_s
        self._rate_hz = scene.sensor.scan_rate_hz
        self._around, self._apart = (math.ceil(s * self._rate_hz) for s in (_AROUND_S, _APART_S))
        self._used = usable & (motion.noise.fastest_m_per_s > _SLOWEST_M_PER_S)
        self._twins_s: list[F64x2] = []
        self._tried: list[int] = []
        self._hum: tuple[int, Hum] | None = None
        """Only the latest, with its edge: waveforms come nearest first."""
        # In one module, whoever is at a machine's range has much the same pattern.
        self._has_patterns = sum(self._used.tolist()) > 1

    def __bool__(self) -> bool:
        return bool(self._twins_s or self._hum)

    def look_at(self, edge_bin: int) -> int:
        """For one there. Returns how many pieces of work that took."""
        flicker, recent = self._flicker(edge_bin), self._motion.recent
        if flicker < _HUM_FLICKER or self._hum_at(edge_bin):
            return 0
        slots, times_s = recent.until(self._times_s[-1])
        if len(slots) < _TRIED:
            return 0
        scale = (self._used / np.sqrt(self._motion.noise.level)).astype(np.float32)
        if self._has_patterns:
            frames = recent.ring[slots, :, self._cells(edge_bin)] * scale[:, None]
            self._hum = edge_bin, Hum(frames.reshape(len(slots), -1), self._rate_hz)
        first, end = self._block(edge_bin)
        is_tried = any(abs(edge_bin - other) < (end - first) / 2 for other in self._tried)
        if flicker < _TWINS_FLICKER or is_tried:
            return int(self._has_patterns)
        self._look_for_twins(edge_bin, slots, times_s, scale)
        return self._has_patterns + _TWINS_WORK

    def _look_for_twins(self, edge_bin: int, slots: I64x1, times_s: F64x1, scale: F32x1) -> None:
        since = int(times_s.searchsorted(self._times_s[0]))
        if len(slots) - since < max(2 * self._apart, _TRIED):
            return
        self._tried.append(edge_bin)
        block = self._cells(edge_bin)
        cells = max((block.stop - block.start) // block.step, 1)
        bends = np.empty((len(slots) - 2, 2 * len(scale) * cells), np.float32)
        ring = self._motion.recent.ring.view(np.float32)
        second_differences(ring, slots, block.start, block.step, scale, bends)
        # The snapshots alias a machine again, so twins must fall alike between them.
        every, pairs = self._motion.history.frames_each, np.empty((_TRIED, 2), np.int64)
        parts, noise = strongest_parts(bends)
        if not is_quicker_than_limbs(parts, self._rate_hz):
            return
        count = find_twins(parts, since, self._around, self._apart, every, noise, pairs)
        if count >= _ENOUGH:
            self._twins_s.append(times_s[pairs[:count] + 1])

    def explain(self, wave: F64x1, noise: float, echo: C64x2, edge_bin: int) -> Verdict | None:
        """`wave` has `noise`, and is heard in `echo`, modules x bins, whose noise has power 2."""
        if self._drive(wave, noise, edge_bin):
            return IN_TIME
        hum = self._hum_at(edge_bin)
        return HUMS if hum and hum.owns(echo[:, self._cells(edge_bin)].ravel()) else None

    def _hum_at(self, edge_bin: int) -> Hum | None:
        return self._hum[1] if self._hum and self._hum[0] == edge_bin else None

    def _drive(self, wave: F64x1, noise: float, edge_bin: int) -> bool:
        """Whether any is heard there, and `wave` keeps time with it."""
        if not (self._twins_s and self._flicker(edge_bin) > _TWINS_FLICKER):
            return False
        for twins_s in self._twins_s:
            values = np.interp(twins_s, self._times_s, wave)
            values -= values.mean()
            power = float(np.square(values).mean())
            if (values[:, 0] * values[:, 1]).mean() > _ALIKE * max(power - noise, power / 2):
                return True
        return False

    def _cells(self, edge_bin: int) -> slice:
        return slice(*self._block(edge_bin), self._axis.bins_in(self._axis.resolution_m))

    def _block(self, edge_bin: int) -> tuple[int, int]:
        axis = self._axis
        return max(edge_bin - axis.bins_in(_BEFORE_M), 0), min(edge_bin + axis.bins_in(_AFTER_M), axis.bins)

    def _flicker(self, edge_bin: int) -> float:
        """Over the noise."""
        noise, used = self._motion.noise, self._used
        flicker = noise.flicker[:, slice(*self._block(edge_bin))].mean(axis=1) / noise.level
        return float(flicker @ used) / max(sum(used.tolist()), 1)
