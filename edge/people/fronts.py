"""Walkers by their first arrivals, for modules that stand together behind a wall that spoils the phase.

Such a wall smears a body over metres, but nothing comes before its front. Those who come and those who
go are looked for apart, so that one's smear does not hide the other.
"""

import math
from typing import NamedTuple

import numpy as np

from edge.people.clean import BEARING, BLUR, POWER, RANGE, SEMBLANCE, SNR, SPOT_COLUMNS
from edge.people.placing import Placer
from edge.people.two_speed import TwoSpeedMotion
from edge.people.ways import ONE_WAY_GAIN, ONE_WAY_TAPS, split_ways
from edge.scene.geometry import Scene
from hal.jit import C64x2, F32x1, F32x2, F64x2, I64x1, kernel

_MOST_FRONTS = 4
_MEMORY_S = 0.07
_BODY_M = 0.5
_LEAD_M = 0.5
_RISE = 6.0  # A front stands this far over the tail of whatever is nearer.
# A walker who fades under this, in noise powers summed over the modules, is looked for with the longer
# memory. Nobody else is: it would show breathing as walking.
_PLAIN, _UNDER_WAY_S = 80.0, 4.0
_LEAST_BLUR_RAD, _BODY_RAD = 0.025, 0.15
_FOOT = 0.1
_ONSET_OVER_NOISE = 3.5
_LOUD = 3.0  # Times the threshold.
_OWN_WAY = 0.5  # Of the power that goes the other way.
_UNALIASED_M_PER_S = 0.3  # If Doppler wraps round any sooner, its sign says little.
_WAYS, _WHOLE, _SLOWER = [0, 1], 2, 3  # The views of the motion.


@kernel
def _follow_power(motion: C64x2, noise: F32x2, usable: int, gain: float, power: F32x2, total: F32x1) -> None:
    """Each bin's recent power over its noise, smoothed along the range, and its mean in `usable` modules."""
    modules, bins = motion.shape
    total[:] = 0
    for m in range(modules):
        for b in range(bins):
            left, own, right = motion[m, max(b - 1, 0)], motion[m, b], motion[m, min(b + 1, bins - 1)]
            sides = left.real**2 + left.imag**2 + right.real**2 + right.imag**2
            now = ((own.real**2 + own.imag**2) / np.float32(2) + sides / np.float32(4)) / noise[m, b]
            power[m, b] += np.float32(gain) * (now - power[m, b])
            total[b] += power[m, b] / np.float32(usable)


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
    view: int


class Fronts:
    def __init__(self, scene: Scene, placer: Placer) -> None:
        self._scene, self._placer = scene, placer
        axis = scene.axis
        self._recent = np.zeros((len(ONE_WAY_TAPS), scene.modules, axis.bins), np.complex64)
        self._ways = np.zeros((2, scene.modules, axis.bins), np.complex64)
        self._powers = np.zeros((4, scene.modules, axis.bins), np.float32)
        self._totals = np.zeros((4, axis.bins), np.float32)
        self._edges = np.zeros(_MOST_FRONTS, np.int64)
        self._body, self._lead = axis.bins_in(_BODY_M), axis.bins_in(_LEAD_M)
        # From the side, the farthest module's front comes a whole array's width after the nearest's.
        self._apart = axis.bins_in(0.7 * _BODY_M + 0.6 * float(np.hypot(*np.ptp(scene.sensor.tx_xy, axis=0))))

    def spots(self, signal: TwoSpeedMotion, threshold: float, dt_s: float) -> F64x2:
        """Strongest first. `threshold` is for one look by one module; more of them need less."""
        noise, gain = signal.noise.power, 1 - math.exp(-dt_s / _MEMORY_S)
        usable = max(sum(map(math.isfinite, signal.noise.level.tolist())), 1)
        split_ways(signal.samples, ONE_WAY_TAPS, self._recent, self._ways)
        motions = *self._ways, signal.samples, signal.slower
        for motion, power, total in zip(motions, self._powers, self._totals, strict=True):
            _follow_power(motion, noise, usable, gain, power, total)
        if usable * self._totals[_WHOLE].max() < _PLAIN:
            views = [_SLOWER if signal.history.walked_within(_UNDER_WAY_S) else _WHOLE]
        else:
            views = _WAYS if signal.noise.fastest_m_per_s > _UNALIASED_M_PER_S else [_WHOLE]
        threshold = 1 + (threshold - 1) / math.sqrt(2 * usable)
        spots: list[tuple[int, list[float]]] = []
        for front in self._fronts(views, threshold):
            spot = self._spot(front, motions[front.view], signal, threshold, usable)
            if spot and all(
                abs(edge - front.edge_bin) >= self._apart or _are_aside(spot, other) for edge, other in spots
            ):
                spots.append((front.edge_bin, spot))
        return np.array([spot for _, spot in spots]).reshape(-1, SPOT_COLUMNS)

    def _spot(
        self, front: Front, motion: C64x2, signal: TwoSpeedMotion, threshold: float, usable: int
    ) -> list[float] | None:
        """None if only one of several modules hears it, however loud: that is the module's own garbage."""
        (peak, edge, view), (x_m, y_m) = front, self._scene.centre_xy.tolist()
        place = self._placer.place(motion, self._powers[view], _ONSET_OVER_NOISE, edge)
        if place.is_one_modules_own(usable) and peak > _LOUD * threshold:
            return None
        spot = [0.0] * SPOT_COLUMNS
        spot[RANGE], spot[BEARING] = place.range_m, math.atan2(place.x - x_m, place.y - y_m)
        spot[POWER] = peak * signal.noise.power.item(0, edge) / (ONE_WAY_GAIN if view in _WAYS else 1)
        spot[SNR], spot[SEMBLANCE] = peak / threshold, place.focus
        spot[BLUR] = _LEAST_BLUR_RAD + place.sigma_across_m / max(place.range_m, 0.3)
        return spot

    def _fronts(self, views: list[int], threshold: float) -> list[Front]:
        """Strongest first. A walker leaks into the other way too, but weakly."""
        found = []
        for view in views:
            count = _find_fronts(
                self._totals[view], threshold, self._body, self._lead, self._apart, self._edges
            )
            for edge in self._edges[:count].tolist():
                peaks = self._totals[:, edge : edge + self._body].max(axis=1).tolist()
                if peaks[view] > _OWN_WAY * max(peaks[other] for other in views):
                    found.append(Front(peaks[view], edge, view))
        return sorted(found, reverse=True)


def _are_aside(spot: list[float], other: list[float]) -> bool:
    return abs(spot[BEARING] - other[BEARING]) > _BODY_RAD + 2 * math.hypot(spot[BLUR], other[BLUR])
