"""The last half minute of profiles, averaged down to a few snapshots a second, and their breathing band."""

import math

import numpy as np

from hal.jit import Boolx1, C64x2, C64x3, F32x1, F32x2, F32x3, kernel

_SNAPSHOT_HZ = 4.0
_POLE_HZ = 1.7
_KEPT_S = 24.0
_BAND_WINDOW_S = 5.0
_BAND_TOP_HZ = 1.05
_LEAST_WINDOW_S = 2.0
STEP_LIMIT = 10.0
"""A change between snapshots with more than this times the usual power is someone passing, not breathing."""


@kernel
def _project(
    ring: C64x3, newest: int, weights: F32x2, reach: int, powers: F32x2, usual: F32x2, sums: F32x3, out: C64x3
) -> None:
    """Project the changes between snapshots on `weights` (components x age), damping the outsized ones.

    A filter would ring for seconds wherever someone arrived, left or walked by. This does not.
    """
    slots, modules, bins = ring.shape
    components, ages = weights.shape
    for m in range(modules):
        for age in range(ages):
            now, before = ring[(newest - age) % slots, m], ring[(newest - age - 1) % slots, m]
            for b in range(bins):
                change = now[b] - before[b]
                usual[0, b] = change.real**2 + change.imag**2
            for b in range(bins):
                powers[age, b] = 1e-30
            for shift in range(-reach, reach + 1):
                for b in range(max(-shift, 0), min(bins - shift, bins)):
                    powers[age, b] += usual[0, b + shift]
            for b in range(bins):  # The flat past of a module that has started afresh is no usual change.
                powers[age, b] = powers[age, b] if powers[age, b] > np.float32(1e-30) else np.float32(1e30)
        # A trimmed mean that climbs from the harmonic one, so that a few large changes cannot lift it.
        for b in range(bins):
            usual[0, b] = 0
        for age in range(ages):
            for b in range(bins):
                usual[0, b] += np.float32(1) / powers[age, b]
        for b in range(bins):
            usual[0, b] = ages / usual[0, b]
        for _ in range(3):
            for b in range(bins):
                usual[1, b] = np.float32(2.5) * usual[0, b]
                usual[0, b] = 0
            for age in range(ages):
                for b in range(bins):
                    usual[0, b] += min(powers[age, b], usual[1, b]) * np.float32(1 / ages)
        sums[:] = 0
        for age in range(ages):
            now, before = ring[(newest - age) % slots, m], ring[(newest - age - 1) % slots, m]
            for b in range(bins):
                share = min(np.float32(STEP_LIMIT) * usual[0, b] / powers[age, b], np.float32(1))
                change = now[b] - before[b]
                usual[1, b], usual[2, b] = share * share * change.real, share * share * change.imag
            for k in range(components):
                for part in range(2):
                    for b in range(bins):
                        sums[part, k, b] += weights[k, age] * usual[1 + part, b]
        for k in range(components):
            for b in range(bins):
                out[k, m, b] = complex(sums[0, k, b], sums[1, k, b])


@kernel
def _gather(
    profiles: C64x2, relearn: Boolx1, gain: float, poles: C64x3, total: C64x2, frames: F32x1, ring: C64x3
) -> None:
    """Two low-pass poles before the average, whose side lobes alone would let walkers alias into the band."""
    for m in range(len(profiles)):
        if relearn[m]:  # A flat past: nothing has moved yet.
            frames[m] = 0
            for b in range(profiles.shape[1]):
                poles[0, m, b] = poles[1, m, b] = profiles[m, b]
            for slot in range(len(ring)):
                for b in range(profiles.shape[1]):
                    ring[slot, m, b] = profiles[m, b]
        weight, keep = np.float32(gain), np.float32(frames[m] > 0)
        frames[m] += 1
        for b in range(profiles.shape[1]):
            poles[0, m, b] += weight * (profiles[m, b] - poles[0, m, b])
            poles[1, m, b] += weight * (poles[0, m, b] - poles[1, m, b])
            total[m, b] = poles[1, m, b] + keep * total[m, b]


class History:
    def __init__(self, modules: int, bins: int, scan_rate_hz: float, reach_bins: int) -> None:
        self.frames_each = max(1, math.floor(scan_rate_hz / _SNAPSHOT_HZ + 0.01))
        self.period_s = self.frames_each / scan_rate_hz
        self.ring = np.zeros((max(math.ceil(_KEPT_S / self.period_s), 8), modules, bins), np.complex64)
        self.newest = 0
        self.taken = 0
        self.held = 0
        """Snapshots since every module last started afresh."""
        self._reach_bins = reach_bins
        self._total = np.zeros((modules, bins), np.complex64)
        self._poles = np.zeros((2, modules, bins), np.complex64)
        self._frames = np.zeros(modules, np.float32)
        self._due_s = self.period_s
        self._slack_s = 0.5 / scan_rate_hz
        self._window = max(round(_BAND_WINDOW_S / self.period_s), 4)
        self._powers = np.zeros((self._window, bins), np.float32)
        self._usual = np.zeros((3, bins), np.float32)
        self._weights = np.zeros((0, 0), np.float32)

    def add(self, profiles: C64x2, relearn: Boolx1, dt_s: float) -> bool:
        """True if this frame completed a snapshot."""
        gain = 1 - math.exp(-2 * math.pi * _POLE_HZ * dt_s)
        _gather(profiles, relearn, gain, self._poles, self._total, self._frames, self.ring)
        if all(relearn.tolist()):
            self.held = 0
        self._due_s -= dt_s
        if self._due_s > self._slack_s:
            return False
        snapshot = self._total / self._frames[:, None]
        self._frames[:] = 0
        # A gap is bridged by a line: repeats would make the usual change nil, and every breath outsized.
        owed = 1 + math.floor((self._slack_s - self._due_s) / self.period_s)
        self._due_s += owed * self.period_s
        for left in range(min(owed, len(self.ring)), 0, -1):
            last = self.ring[self.newest]
            self.taken += 1
            self.newest = self.taken % len(self.ring)
            self.ring[self.newest] = snapshot if left == 1 else last + (snapshot - last) / left
            self.held = min(self.held + 1, len(self.ring))
        return True

    def breathing_band(self) -> C64x3 | None:
        """The last few seconds as orthonormal cosines x modules x bins; None until there are enough."""
        length = min(self.held, self._window)
        if length * self.period_s < _LEAST_WINDOW_S or length < 4:
            return None
        if self._weights.shape[1] != length - 1:
            orders = np.arange(1, min(int(2 * length * self.period_s * _BAND_TOP_HZ), length - 1) + 1)
            cosines = np.cos(np.pi * np.outer(orders, np.arange(length) + 0.5) / length) * math.sqrt(
                2 / length
            )
            self._weights = np.cumsum(cosines, axis=1)[:, :-1].astype(np.float32)
        _, modules, bins = self.ring.shape
        out = np.empty((len(self._weights), modules, bins), np.complex64)
        sums = np.empty((2, len(self._weights), bins), np.float32)
        _project(
            self.ring, self.newest, self._weights, self._reach_bins, self._powers, self._usual, sums, out
        )
        return out
