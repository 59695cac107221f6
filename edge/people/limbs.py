"""Recognises a limb that swings to and fro, in the frames themselves.

A waving hand is too quick for the history, where it aliases into something like noise or a fan. But each
frame's phase is turned from the last one's by the hand's speed, at every frequency of the pulse. Those turns
reverse after half a swing, and are the same again after a whole one. A fan's blades come and go at once.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from edge.people.two_speed import TwoSpeedMotion
from edge.scene.geometry import Scene
from hal.jit import Boolx1, C64x3, F32x2, F64x2, I64x1

SAME_SWING = 0.15
"""Of its rate, which wanders."""
LIMB_DEPTH_M = 0.8
"""How far behind an edge it is looked for."""

_PERIODS_S = 0.23, 2.25  # From quick tapping to a slow wave.
_SHORTEST_S, _WINDOW_S = 3.5, 8.0
_LEAST_FRAMES_A_SWING = 4
_STEADY_S = 1.0  # What changes more slowly is the body.
_BEFORE_M = 0.2
_SAME_BODY_M = 0.4
_LEAST_FLICKER = 1.3  # Over the noise.
_SWINGING = 0.05  # Of the turns that a full-speed swing would give, over the whole window.
_BLADES_FROM_HZ = 2.2  # A quicker swing must be plainer: a fan's largest blade can alias to one.
_OVERTONE_SHARE = 0.4
_LOOK_WORK = 1


class Limbs:
    """Those met in one pass, whose window ended at `ended_s`."""

    def __init__(self, motion: TwoSpeedMotion, scene: Scene, usable: Boolx1, ended_s: float) -> None:
        self._motion, self._axis, self._usable, self._ended_s = motion, scene.axis, usable, ended_s
        self._rate_hz = scene.sensor.scan_rate_hz
        self._edge_bin = -math.inf
        self.swing_hz: float | None = None
        """At the last place looked at."""

    def look_at(self, edge_bin: int) -> int:
        """Returns how many pieces of work that took."""
        axis, noise, recent = self._axis, self._motion.noise, self._motion.recent
        if abs(edge_bin - self._edge_bin) < axis.bins_in(_SAME_BODY_M):
            return 0
        self._edge_bin, self.swing_hz = edge_bin, None
        first, end = max(edge_bin - axis.bins_in(_BEFORE_M), 0), edge_bin + axis.bins_in(LIMB_DEPTH_M)
        if noise.flicker_between(first, end, self._usable) < _LEAST_FLICKER:
            return 0
        slots = recent.until(self._ended_s)[0][-round(_WINDOW_S * self._rate_hz) :]
        if len(slots) < _SHORTEST_S * self._rate_hz:
            return 0
        scale = (self._usable / np.sqrt(noise.level)).astype(np.float32)
        frames = recent.ring[slots, :, first : end : axis.bins_in(axis.resolution_m)] * scale[:, None]
        self.swing_hz = swing_hz(frames, self._rate_hz)
        return _LOOK_WORK


def swing_hz(frames: C64x3, rate_hz: float) -> float | None:
    """`frames` is time x modules x cells."""
    periods, cosines = _periods(rate_hz)
    if not len(periods):
        return None
    turns = _turns(frames, round(_STEADY_S * rate_hz))
    size = fft.next_fast_len(len(turns) + cosines.shape[1], real=True)
    lags = np.arange(cosines.shape[1])
    alike = fft.irfft(np.square(np.abs(fft.rfft(turns, size, axis=0))).sum(axis=1), size)[lags]
    alike /= len(turns) - lags
    reversed_ = -(alike[periods // 2] + alike[(periods + 1) // 2]) / 2
    # Without the cosines, a fan's quicker beats could fall so by chance.
    swinging = np.min([alike[periods], reversed_, cosines @ alike], axis=0)
    swinging *= np.minimum(periods * _BLADES_FROM_HZ / rate_hz, 1)
    if swinging.max() < _SWINGING * math.sqrt(_WINDOW_S * rate_hz / len(frames)):
        return None
    # A wide swing wraps the phase, and so has overtones.
    slowest = periods[swinging > _OVERTONE_SHARE * swinging.max()][-1]
    return rate_hz / periods.item((swinging * (periods > slowest / 2)).argmax())


def _turns(frames: C64x3, steady: int) -> F32x2:
    """Time x frequencies: the sine of the phase from each frame to the next, times its share of the power."""
    moving = fft.fft(frames - ndimage.uniform_filter1d(frames, steady, axis=0), axis=2)
    turns = (moving[1:] * moving[:-1].conj()).imag.sum(axis=1)
    power = np.linalg.norm(np.square(np.abs(moving[1:])).sum(axis=1), axis=1)
    turns /= np.maximum(ndimage.uniform_filter1d(power, steady), 1e-20)[:, None]
    return turns - turns.mean(axis=0)


@lru_cache(maxsize=4)
def _periods(rate_hz: float) -> tuple[I64x1, F64x2]:
    """In frames, and for each a row that takes twice its cosine's size from the lags that noise leaves."""
    shortest, longest = (round(period_s * rate_hz) for period_s in _PERIODS_S)
    periods, lags = np.arange(max(shortest, _LEAST_FRAMES_A_SWING), longest + 1), np.arange(longest + 2)
    each = periods[:, None]
    return periods, 4 / each * np.cos(2 * np.pi * lags / each) * ((lags >= 2) & (lags < each + 2))
