"""Watches whether neighbouring modules agree in phase on the brightest body.

They do not if they are uncalibrated, wired in opposite polarity, or on separate oscillators.
"""

import cmath
import math

import numpy as np

from edge.people.clean import BEARING, RANGE, SNR
from edge.scene.geometry import Scene
from edge.scene.signals import Tick
from hal.jit import C64x3, F64x1, F64x2, I64x1, kernel

_EVERY_S = 0.2
_MEMORY_LOOKS = 60
_PRIOR, _PRIOR_LOOKS = 0.6, 8
_LOST_BELOW, _FOUND_ABOVE = 0.3, 0.45
_TORSO_REACH_M = 0.2
# A near body fills several beams, and a faint one is mostly noise: neither shows coherence.
_NEAREST_M, _LEAST_SNR = 2.5, 4.0


@kernel
def _compare(looks: C64x3, order: I64x1, at: F64x1, phase_rad: F64x1, reach: int, out: F64x1) -> None:
    """`out[m]` becomes the in-phase correlation of module m with the next in `order`."""
    for i in range(len(order) - 1):
        m, n = order[i], order[i + 1]
        both, own, other = 0j, 1e-60, 1e-60
        for j in range(-reach, reach + 1):
            b, c = round(at[m]) + j, round(at[n]) + j
            for k in range(len(looks) if min(b, c) >= 0 and max(b, c) < looks.shape[2] else 0):
                both += looks[k, m, b] * looks[k, n, c].conjugate()
                own += abs(looks[k, m, b]) ** 2
                other += abs(looks[k, n, c]) ** 2
        out[m] = (both * cmath.rect(1.0, phase_rad[m] - phase_rad[n])).real / math.sqrt(own * other)


class Coherence:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._order = np.argsort(np.add(scene.sensor.tx_xy, scene.sensor.rx_xy)[:, 0])
        self._agreement = np.full(scene.modules, _PRIOR)
        self._looks = _PRIOR_LOOKS
        self._looked_s = -math.inf
        self.holds = True

    def observe(self, looks: C64x3, spots: F64x2, tick: Tick) -> None:
        if tick.t_s - self._looked_s < _EVERY_S or not len(spots):
            return
        range_m, bearing_rad = spots[0, RANGE], spots[0, BEARING]
        if spots[0, SNR] < _LEAST_SNR or range_m < _NEAREST_M:
            return
        scene, axis = self._scene, self._scene.axis
        place = scene.centre_xy + range_m * np.array([[math.sin(bearing_rad), math.cos(bearing_rad)]])
        read_m = scene.paths.ranges_m(place)[0]
        order, found = self._order[tick.usable[self._order]], self._agreement.copy()
        at = (read_m - axis.start_m) / axis.step_m
        _compare(looks, order, at, axis.phase_rad_per_m * read_m, axis.bins_in(_TORSO_REACH_M), found)
        self._looked_s, self._looks = tick.t_s, min(self._looks + 1, _MEMORY_LOOKS)
        self._agreement += (found - self._agreement) / self._looks
        self.holds = bool(self._agreement[order[:-1]].min() > (_LOST_BELOW if self.holds else _FOUND_ABOVE))
