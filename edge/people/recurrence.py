"""Recognises the slow alias of something that spins.

A machine goes through the same states again and again. So most of its frames have a twin, seconds away, that
is far more like them than their own neighbours are. Its aliases are alike at twins, and a breath is not.
"""

import math

import numpy as np

from edge.people.history import frames_a_snapshot
from edge.people.noise import Noise
from edge.people.roles import Role, Verdict
from edge.scene.geometry import Scene
from edge.scene.signals import Tick
from hal.jit import C64x2, F32x1, F32x2, F32x3, F64x1, I64x1, I64x2, kernel

IN_TIME = Verdict.outright(Role.MACHINERY, "keeps time with something that spins")

_KEPT_S, _MOST_FRAMES = 12.0, 400
_APART_S = 1.3  # Any closer, and sway would be alike too.
_TRIED, _ENOUGH = 48, 10
_BEFORE_M, _AFTER_M = 0.1, 0.5
_FLICKER_OVER_NOISE = 3.0
_RUN = 4  # Frames: fewer could be alike by chance.
_AROUND_S = 0.5
_TWIN_SHARE = 0.35  # Of their power, by which twins may differ.
_ALIKE = 0.6  # A correlation.
# A chest is slower. At a short wavelength or a slow frame rate, breathing itself would flicker and recur.
_SLOWEST_M_PER_S = 0.2


@kernel
def _bends(ring: F32x3, slots: I64x1, first: int, stride: int, scale: F32x1, out: F32x2) -> None:
    """Second differences in time, which keep nothing of sway or breath. They leave noise as strong as it was."""
    cells = out.shape[1] // (2 * len(scale))
    for t in range(len(out)):
        for m in range(len(scale)):
            before, now, after = ring[slots[t], m], ring[slots[t + 1], m], ring[slots[t + 2], m]
            for cell in range(cells):
                for part in range(2):
                    c = 2 * (first + stride * cell) + part
                    bend = before[c] + after[c] - now[c] - now[c]
                    out[t, 2 * (m * cells + cell) + part] = bend * scale[m] * np.float32(6**-0.5)


@kernel
def find_twins(bends: F32x2, around: int, apart: int, every: int, noise: float, pairs: I64x2) -> int:
    """Tries evenly spread runs of frames, as many as `pairs` holds. `noise` is the power in one whole frame.

    An arm comes back to where it was too, but rests at each turn. So a twin must be the closer, the less even
    the power is within `around` frames. It is a multiple of `every` frames away, and at least `apart`.
    """
    length, width = len(bends) - _RUN + 1, bends.shape[1]
    power, count = np.zeros(length), 0
    for t in range(length):
        total = np.float32(0)
        for later in range(t, t + _RUN):
            for c in range(width):
                total += bends[later, c] ** 2
        power[t] = total
    for tried in range(len(pairs)):
        t = tried * length // len(pairs)
        near = power[max(t - around, 0) : t + around + 1]
        least, twin = 2 * _TWIN_SHARE * power[t] * near.min() / (near.max() + 1e-30), -1
        for other in range(t % every, length if least > 2 * _RUN * noise else 0, every):
            if abs(other - t) < apart:
                continue
            distance = np.float32(0)
            for k in range(_RUN):
                now, then = bends[t + k], bends[other + k]
                for c in range(width):
                    distance += (then[c] - now[c]) ** 2
                if distance > least:
                    break
            if distance < least:
                least, twin = distance, other
        if twin >= 0:
            pairs[count, 0], pairs[count, 1] = t, twin
            count += 1
    return count


class RecentFrames:
    def __init__(self, scene: Scene, noise: Noise) -> None:
        rate_hz = scene.sensor.scan_rate_hz
        slots = min(math.ceil(_KEPT_S * rate_hz), _MOST_FRAMES)
        slots = slots if noise.fastest_m_per_s > _SLOWEST_M_PER_S else 1
        self.ring = np.zeros((slots, scene.modules, scene.axis.bins), np.complex64)
        self.times_s = np.zeros(slots)
        self.around = math.ceil(_AROUND_S * rate_hz)
        self.apart = math.ceil(_APART_S * rate_hz)
        self.every = frames_a_snapshot(rate_hz)
        """Twins must fall alike between the snapshots, whose own rate aliases a machine again."""
        self._taken = self._held = 0

    def add(self, profiles: C64x2, tick: Tick) -> None:
        slot = self._taken % len(self.ring)
        self.ring[slot], self.times_s[slot] = profiles, tick.t_s
        self._taken += 1
        self._held = 1 if all(tick.relearn.tolist()) else min(self._held + 1, len(self.ring))

    def slots(self, from_s: float, to_s: float) -> I64x1:
        """Oldest first."""
        slots = np.arange(self._taken - self._held, self._taken) % len(self.ring)
        return slots[slice(*self.times_s[slots].searchsorted([from_s, to_s]))]


class Machines:
    """Those met in one pass, whose waveforms are sampled at `times_s`."""

    def __init__(self, frames: RecentFrames, noise: Noise, scene: Scene, times_s: F64x1, tick: Tick) -> None:
        self._frames, self._noise, self._axis, self._times_s = frames, noise, scene.axis, times_s
        self._used = tick.usable & np.isfinite(noise.level)
        self._twins_s: list[np.ndarray] = []
        self._tried: list[int] = []

    def look_at(self, edge_bin: int) -> bool:
        """For one there. Returns whether that took any work."""
        axis, noise, used = self._axis, self._noise, self._used
        first = max(edge_bin - axis.bins_in(_BEFORE_M), 0)
        end = min(edge_bin + axis.bins_in(_AFTER_M), axis.bins)
        if not used.any() or any(abs(edge_bin - other) < (end - first) / 2 for other in self._tried):
            return False
        if (noise.flicker[used, first:end] / noise.level[used, None]).mean() < _FLICKER_OVER_NOISE:
            return False
        slots = self._frames.slots(self._times_s[0], self._times_s[-1])
        if len(slots) < max(2 * self._frames.apart, _TRIED):
            return False
        self._tried.append(edge_bin)
        stride = axis.bins_in(axis.resolution_m)
        cells = max((end - first) // stride, 1)
        bends = np.empty((len(slots) - 2, 2 * len(used) * cells), np.float32)
        _bends(self._frames.ring.view(np.float32), slots, first, stride, used / np.sqrt(noise.level), bends)
        pairs = np.empty((_TRIED, 2), np.int64)
        count = find_twins(
            bends,
            self._frames.around,
            self._frames.apart,
            self._frames.every,
            float(used.sum() * cells),
            pairs,
        )
        if count >= _ENOUGH:
            self._twins_s.append(self._frames.times_s[slots[pairs[:count] + 1 + _RUN // 2]])
        return True

    def __bool__(self) -> bool:
        return bool(self._twins_s)

    def drive(self, wave: F64x1) -> bool:
        """Whether `wave` keeps time with any of them."""
        for twins_s in self._twins_s:
            values = np.interp(twins_s, self._times_s, wave)
            values -= values.mean()
            if 2 * (values[:, 0] @ values[:, 1]) > _ALIKE * np.square(values).sum():
                return True
        return False
