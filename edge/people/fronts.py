"""Walkers by their first arrivals, for modules that stand together behind a wall that spoils the phase.

Such a wall smears a body over metres, but nothing comes before its front.
"""

import math
from typing import NamedTuple

import numpy as np

from edge.people.clean import BEARING, BLUR, POWER, RANGE, SEMBLANCE, SNR, SPOT_COLUMNS
from edge.people.placing import Placer
from edge.people.two_speed import TwoSpeedMotion
from edge.scene.geometry import Scene
from hal.jit import C64x1, C64x2, C64x3, F32x1, F32x2, F64x2, I64x1, kernel

_MOST_FRONTS = 4
_MEMORY_S = 0.07
_BODY_M = 0.5
_LEAD_M = 0.5
_RISE = 6.0  # A front stands this far over the tail of whatever is nearer.
# A walker who fades under this, in noise powers summed over the modules, is looked for with the longer
# memory. Nobody else is: it would show breathing as walking.
_PLAIN, _UNDER_WAY_S = 80.0, 4.0
_LEAST_BLUR_RAD = 0.025
_FOOT = 0.1
_ONSET_OVER_NOISE = 3.5
_OWN_WAY = 0.5
_SAME = 1.0
# Passes the positive half of the Doppler band, and leaves noise as strong as it was.
_TAPS = np.array([-0.2, -0.5j, 0.65, 0.5j, -0.2], np.complex64)


@kernel
def _split_ways(motion: C64x2, taps: C64x1, recent: C64x3, ways: C64x3) -> None:
    """Into what comes nearer and what goes away. `recent` keeps the last frames."""
    for m in range(len(motion)):
        for b in range(motion.shape[1]):
            ways[0, m, b] = ways[1, m, b] = 0
        for k in range(len(taps) - 1, -1, -1):
            row, newer = recent[k, m], recent[k - 1, m] if k else motion[m]
            for b in range(len(row)):
                row[b] = newer[b]
                ways[0, m, b] += taps[k] * row[b]
                ways[1, m, b] += taps[k].conjugate() * row[b]


@kernel
def _follow_power(motion: C64x2, noise: F32x2, gain: float, power: F32x2, total: F32x1) -> None:
    """Each bin's recent power over its noise, smoothed along the range, and the modules' mean of it."""
    modules, bins = motion.shape
    total[:] = 0
    for m in range(modules):
        for b in range(bins):
            left, own, right = motion[m, max(b - 1, 0)], motion[m, b], motion[m, min(b + 1, bins - 1)]
            sides = left.real**2 + left.imag**2 + right.real**2 + right.imag**2
            now = ((own.real**2 + own.imag**2) / np.float32(2) + sides / np.float32(4)) / noise[m, b]
            power[m, b] += np.float32(gain) * (now - power[m, b])
            total[b] += power[m, b] / np.float32(modules)


@kernel
def _find_fronts(total: F32x1, threshold: float, body: int, lead: int, apart: int, out: I64x1) -> int:
    count, b = 0, 0
    while b < len(total) and count < len(out):
        if total[b] > threshold:
            peak = total[b : b + body].max()
            before = total[max(b - lead - 2, 0) : max(b - 2, 1)].mean() - 1 if b > 2 else 0.0
            if total[b] > _FOOT * peak and min(2 * total[b], peak) > _RISE * before:
                out[count] = b
                count += 1
                b += apart
        b += 1
    return count


class Front(NamedTuple):
    peak: float
    edge_bin: int
    look: int


class Fronts:
    def __init__(self, scene: Scene, placer: Placer) -> None:
        self._scene, self._placer = scene, placer
        axis = scene.axis
        self._recent = np.zeros((len(_TAPS), scene.modules, axis.bins), np.complex64)
        self._ways = np.zeros((2, scene.modules, axis.bins), np.complex64)
        self._powers = np.zeros((3, scene.modules, axis.bins), np.float32)
        self._totals = np.zeros((3, axis.bins), np.float32)
        self._edges = np.zeros(_MOST_FRONTS, np.int64)
        self._body, self._lead = axis.bins_in(_BODY_M), axis.bins_in(_LEAD_M)
        # From the side, the farthest module's front comes a whole array's width after the nearest's.
        self._apart = axis.bins_in(0.7 * _BODY_M + 0.6 * float(np.hypot(*np.ptp(scene.sensor.tx_xy, axis=0))))

    def spots(self, signal: TwoSpeedMotion, threshold: float, dt_s: float) -> F64x2:
        """Strongest first. `threshold` is for one look by one module; more of them need less."""
        noise, gain, totals = signal.noise.power, 1 - math.exp(-dt_s / _MEMORY_S), self._totals
        _split_ways(signal.samples, _TAPS, self._recent, self._ways)
        motions, looks = (*self._ways, signal.slower), [0, 1]
        for look in looks:
            _follow_power(motions[look], noise, gain, self._powers[look], totals[look])
        if len(noise) * totals[:2].max() < _PLAIN and signal.history.walked_within(_UNDER_WAY_S):
            looks = [2]
            _follow_power(signal.slower, noise, gain, self._powers[2], totals[2])
        threshold = 1 + (threshold - 1) / math.sqrt(2 * len(noise))
        found = []
        for look in looks:
            count = _find_fronts(totals[look], threshold, self._body, self._lead, self._apart, self._edges)
            for edge in self._edges[:count].tolist():
                peaks = totals[:, edge : edge + self._body].max(axis=1).tolist()
                if look == 2 or peaks[look] > _OWN_WAY * peaks[1 - look]:
                    found.append(Front(peaks[look], edge, look))
        fronts: list[Front] = []
        for front in sorted(found, reverse=True):
            if all(abs(front.edge_bin - other.edge_bin) >= _SAME * self._apart for other in fronts):
                fronts.append(front)
        fronts = fronts[:_MOST_FRONTS]
        spots, (x_m, y_m) = np.empty((len(fronts), SPOT_COLUMNS)), self._scene.centre_xy.tolist()
        for spot, (peak, edge, look) in zip(spots, fronts, strict=True):
            place = self._placer.place(motions[look], self._powers[look], _ONSET_OVER_NOISE, edge)
            spot[RANGE], spot[BEARING] = place.range_m, math.atan2(place.x - x_m, place.y - y_m)
            spot[POWER], spot[SNR] = peak * noise[0, edge] * (1 if look == 2 else 0.6), peak / threshold
            spot[SEMBLANCE], spot[BLUR] = (
                place.focus,
                _LEAST_BLUR_RAD + place.sigma_across_m / max(place.range_m, 0.3),
            )
        return spots
