"""The last minute of profiles, averaged down to about eight snapshots a second."""

import math

import numpy as np

from edge.people.noise import Noise
from edge.scene.signals import Tick
from hal.jit import Boolx1, C64x2, C64x3, F32x1, F32x2, I64x1, kernel

LONGEST_WINDOW_S = 60.0
_SNAPSHOT_HZ = 8.0  # Panting reaches 3.3 Hz.
_SPARE_S = 6.0  # A window is read over several frames, while new snapshots arrive.
_SETTLING_S = 0.5  # A chip's timing settles, and the background is still being chosen.
_STIR_LAG_S = 0.5


@kernel
def _gather(profiles: C64x2, relearn: Boolx1, last: C64x2, origin: C64x2, total: C64x2) -> None:
    """A module that starts afresh carries on from where it was, so that its past is kept without a step."""
    for m in range(len(profiles)):
        if relearn[m]:
            for b in range(profiles.shape[1]):
                origin[m, b] = profiles[m, b] - last[m, b]
        for b in range(profiles.shape[1]):
            total[m, b] += profiles[m, b] - origin[m, b]


@kernel
def _measure_stir(
    ring: C64x3, newest: int, lag: int, noise: F32x2, level: F32x1, stir: F32x1, rush: F32x1
) -> None:
    slots, modules, bins = ring.shape
    for b in range(bins):
        stir[b] = rush[b] = 0
    for m in range(modules):
        now, last, earlier = ring[newest, m], ring[(newest - 1) % slots, m], ring[(newest - lag) % slots, m]
        before, scale = ring[(newest - 2) % slots, m], np.float32(1 / (6 * modules)) / level[m]
        for b in range(bins):
            quick, slow = now[b] - last[b], now[b] - earlier[b]
            bend = quick - last[b] + before[b]
            power = quick.real**2 + quick.imag**2 + slow.real**2 + slow.imag**2
            stir[b] += power / (np.float32(4 * modules) * noise[m, b])
            rush[b] += scale * (bend.real**2 + bend.imag**2)


def frames_a_snapshot(scan_rate_hz: float) -> int:
    return max(1, math.floor(scan_rate_hz / _SNAPSHOT_HZ + 0.01))


def snapshots_in(span_s: float, scan_rate_hz: float) -> int:
    return round(span_s * scan_rate_hz / frames_a_snapshot(scan_rate_hz))


class History:
    def __init__(self, modules: int, bins: int, scan_rate_hz: float) -> None:
        self.frames_each = frames_a_snapshot(scan_rate_hz)
        self.period_s = self.frames_each / scan_rate_hz
        slots = math.ceil((LONGEST_WINDOW_S + _SPARE_S) / self.period_s) + 4
        self.ring = np.zeros((slots, modules, bins), np.complex64)
        self.stir = np.zeros((slots, bins), np.float32)
        """Each snapshot's change, relative to the noise."""
        self.rush = np.zeros((slots, bins), np.float32)
        """The same for quick changes alone, such as a walker makes and a breath does not."""
        self.walked_from = np.full(slots, bins)
        """For each snapshot, the nearest bin that a walker disturbed; `bins` if none did."""
        self.taken = 0
        self.held = 0
        """Snapshots since every module last started afresh."""
        self.calm = 0
        """Snapshots since the last walker."""
        self.origin = np.zeros((modules, bins), np.complex64)
        """What the ring is measured from."""
        self._total = np.zeros_like(self.origin)
        self._frames = 0
        self._lag = max(round(_STIR_LAG_S / self.period_s), 1)
        self._due_s = self.period_s
        self._slack_s = 0.5 / scan_rate_hz
        self._settling_s = _SETTLING_S

    @property
    def held_s(self) -> float:
        return self.held * self.period_s

    def walked_within(self, span_s: float) -> bool:
        return self.calm < min(self.held, span_s / self.period_s)

    def slots(self, length: int) -> I64x1:
        """Of the newest snapshots, oldest first."""
        return np.arange(self.taken - length + 1, self.taken + 1) % len(self.ring)

    def mark_walker(self, nearest_bin: int, for_s: float) -> None:
        """A walker is known only after some strides, so the mark reaches back."""
        slots = self.slots(math.ceil(for_s / self.period_s) + 1)
        self.walked_from[slots] = np.minimum(self.walked_from[slots], max(nearest_bin, 0))
        self.calm = 0

    def add(self, profiles: C64x2, noise: Noise, tick: Tick) -> None:
        if all(tick.relearn.tolist()):
            self.held, self._settling_s = 0, _SETTLING_S
        relearn = tick.relearn
        if self._settling_s > 0:
            self._settling_s -= tick.dt_s
            relearn = np.ones_like(relearn)
        _gather(profiles, relearn, self.ring[self.taken % len(self.ring)], self.origin, self._total)
        self._frames += 1
        self._due_s -= tick.dt_s
        if self._due_s > self._slack_s:
            return
        snapshot = self._total * np.float32(1 / self._frames)
        self._total[:], self._frames = 0, 0
        owed = 1 + math.floor((self._slack_s - self._due_s) / self.period_s)
        self._due_s += owed * self.period_s
        for left in range(min(owed, len(self.ring)), 0, -1):  # A gap is bridged by a line.
            last = self.ring[self.taken % len(self.ring)]
            self.taken, self.calm = self.taken + 1, self.calm + 1
            newest = self.taken % len(self.ring)
            self.ring[newest] = snapshot if left == 1 else last + (snapshot - last) / left
            self.walked_from[newest] = self.ring.shape[2]
            _measure_stir(
                self.ring, newest, self._lag, noise.power, noise.level, self.stir[newest], self.rush[newest]
            )
            self.held += self._settling_s <= 0
