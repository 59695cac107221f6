"""Ranges to bodies, one module at a time, from their leading edges.

A real body trails metres of echoes nearly as strong as itself, so a peak counts only if it also stands
out from what comes just before it.
"""

import math

import numpy as np

from edge.scene.geometry import Scene
from edge.scene.signals import Ranges
from hal.jit import C64x2, F32x1, F32x2, F64x1, F64x2, I64x1, kernel

_MOST_EDGES = 12
_SMOOTHING_M = 0.07
_BODY_DEPTH_M = 0.36
_LEAD_M = 0.5
_RISE = 4.0
_FAINT_MEMORY_S = 0.2
_FOOT = 0.1  # A body begins where the power passes this share of its peak.


@kernel
def _follow_power(motion: C64x2, gain: float, now: F32x2, lately: F32x2) -> None:
    for m in range(len(motion)):
        for b in range(motion.shape[1]):
            now[m, b] = motion[m, b].real ** 2 + motion[m, b].imag ** 2
            lately[m, b] += np.float32(gain) * (now[m, b] - lately[m, b])


@kernel
def _find_edges(
    powers: F32x2,
    noise: F32x2,
    threshold: float,
    taper: F32x1,
    start_m: F64x1,
    step_m: float,
    power: F32x1,
    range_m: F64x2,
    count: I64x1,
) -> None:
    """For the modules that have none yet."""
    modules, bins = powers.shape
    half, body, lead = len(taper) // 2, max(round(_BODY_DEPTH_M / step_m), 2), max(round(_LEAD_M / step_m), 2)
    for m in range(modules):
        if count[m]:
            continue
        raw = powers[m]
        for b in range(bins):
            power[b] = 0
            for near in range(max(b - half, 0), min(b + half + 1, bins)):
                power[b] += taper[near - b + half] * raw[near]
        b = 0
        while b < bins and count[m] < range_m.shape[1]:
            if not power[b] > threshold * noise[m, b]:
                b += 1
                continue
            peak = before = total = moment = 0.0
            for near in range(b, min(b + body, bins)):
                peak = max(peak, power[near])
            for near in range(max(b - half - lead, 0), b - half):
                before += max(power[near] - noise[m, near], 0.0) / lead
            if power[b] < _FOOT * peak or min(2 * power[b], peak) < _RISE * before:
                b += 1
                continue
            for near in range(max(b - half, 0), min(b + body, bins)):
                # Amplitude weights: one glint should not decide where a body is.
                weight = math.sqrt(max(power[near] - noise[m, near], 0.0))
                total += weight
                moment += weight * near
            range_m[m, count[m]] = start_m[m] + step_m * moment / total
            count[m] += 1
            b += body + half


class Edges:
    def __init__(self, scene: Scene) -> None:
        self._axis = axis = scene.axis
        taper = np.hanning(2 * axis.bins_in(max(_SMOOTHING_M, axis.resolution_m)) + 3)[1:-1]
        self._taper = (taper / taper.sum()).astype(np.float32)
        self._powers = np.zeros((2, scene.modules, axis.bins), np.float32)
        self._work = np.zeros(axis.bins, np.float32)

    def ranges(self, motion: C64x2, noise: F32x2, threshold: float, dt_s: float) -> Ranges:
        """A module that shows nobody looks again in its recent power, where noise varies less."""
        out = Ranges(np.zeros((len(noise), _MOST_EDGES)), np.zeros(len(noise), np.int64))
        axis, gain = self._axis, 1 - math.exp(-dt_s / _FAINT_MEMORY_S)
        _follow_power(motion, gain, self._powers[0], self._powers[1])
        thresholds = threshold, 1 + (threshold - 1) * math.sqrt(gain / (2 - gain))
        for power, least in zip(self._powers, thresholds, strict=True):
            _find_edges(
                power,
                noise,
                least,
                self._taper,
                axis.start_m,
                axis.step_m,
                self._work,
                out.range_m,
                out.count,
            )
        return out
