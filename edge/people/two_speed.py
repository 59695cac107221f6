"""Clutter removal at two time scales side by side: a moment for walkers, the breathing band for the still.

Each output comes with its noise power in every bin, measured from the data.
"""

import math
from dataclasses import dataclass

import numpy as np

from edge.filters.average import subtract_average
from edge.people.history import History
from edge.scene.geometry import Scene
from edge.scene.signals import Motion, Profiles, Tick
from hal.jit import Boolx1, C64x2, C64x3, F32x1, F32x2, F32x3, F64x1, kernel
from hal.settings import Positive, Settings

_SLOW_EVERY_S = 0.5
_POWER_MEMORY_S = 1.5
_FLICKER_RATE_HZ = 8.0  # Any slower, and breathing itself changes a scan from one frame to the next.
_MOST_UNSTEADINESS = 0.05**2
_DYNAMIC_RANGE = 1e-11
_NOISE_RISE_PER_S = 1.5


@dataclass(slots=True)
class TwoSpeedMotion(Motion):
    noise: F32x2
    history: History
    flicker: F32x2
    """Power uncorrelated from frame to frame, as it shows in one snapshot: noise, interference, fans."""
    slow_noise: F32x2
    slow: C64x3 | None = None
    """The breathing band, in the frames when it is new."""


@kernel
def _follow_powers(fast: C64x2, relearn: Boolx1, gain: float, before: C64x3, powers: F32x3) -> None:
    """Running power of the fast output, and of its second difference, scaled to read true on white noise."""
    weight = np.float32(gain)
    for m in range(len(fast)):
        keep = np.float32(0 if relearn[m] else 1)
        for b in range(fast.shape[1]):
            now, last = fast[m, b], before[0, m, b] * keep
            bend = now - last - last + before[1, m, b] * keep
            before[1, m, b], before[0, m, b] = last, now
            powers[0, m, b] += weight * (now.real**2 + now.imag**2 - powers[0, m, b])
            powers[1, m, b] += weight * ((bend.real**2 + bend.imag**2) / np.float32(6) - powers[1, m, b])


@kernel
def _noise_floor(
    power: F32x2, background: C64x2, reach: int, level: F32x1, unsteady: F64x1, static: F32x1, out: F32x2
) -> None:
    """`level`, plus the share of each static echo that jitter and drift shake loose from the strongest.

    That share is kept in `unsteady`, and may only creep up: a passing walker would inflate it.
    """
    bins = power.shape[1]
    for m in range(len(power)):
        peak = 0
        for b in range(bins):
            static[b] = background[m, b].real ** 2 + background[m, b].imag ** 2
            if static[b] > static[peak]:
                peak = b
        loose = 0.0
        for b in range(max(peak - reach, 0), min(peak + reach + 1, bins)):
            loose = max(loose, power[m, b])
        share = min(6 * loose / (static[peak] + 1e-30), 1.1 * unsteady[m], _MOST_UNSTEADINESS)
        unsteady[m] = share if share > 0 else 1
        least = max(level[m], _DYNAMIC_RANGE * static[peak], 1e-30)
        for b in range(bins):
            strongest = np.float32(0)
            for near in range(max(b - reach, 0), min(b + reach + 1, bins)):
                strongest = max(strongest, static[near])
            out[m, b] = least + share * strongest


def _quiet_level(power: F32x2, looks: float) -> F32x1:
    """The mean of each row's noise, from its lowest fifth: people and their echoes may fill the rest."""
    rank = power.shape[1] // 5
    # Wilson and Hilferty's quantile of a gamma variable.
    quantile = (1 - 1 / (9 * looks) - 0.8416 / (3 * math.sqrt(looks))) ** 3
    return np.partition(power, rank, axis=1)[:, rank] / np.float32(quantile)


class TwoSpeedOptions(Settings, frozen=True):
    memory_s: Positive = 0.2


class TwoSpeed:
    options = TwoSpeedOptions
    takes = Profiles
    gives = TwoSpeedMotion

    def __init__(self, options: TwoSpeedOptions, scene: Scene) -> None:
        axis, rate_hz = scene.axis, scene.sensor.scan_rate_hz
        shape = scene.modules, axis.bins
        self._memory_s = options.memory_s
        self._sees_flicker = rate_hz >= _FLICKER_RATE_HZ
        self._reach = axis.bins_in(axis.resolution_m)
        self._background = np.zeros(shape, np.complex64)
        self._before = np.zeros((2, *shape), np.complex64)
        self._powers = np.zeros((2, *shape), np.float32)
        self._static = np.zeros(axis.bins, np.float32)
        self._level = np.full(scene.modules, np.inf, np.float32)
        self._unsteady = np.ones((2, scene.modules))
        self._looks = 0
        self._since_slow_s = 0.0
        history = History(*shape, rate_hz, axis.bins_in(0.08))
        noise, flicker, slow_noise = np.zeros((3, *shape), np.float32)
        self._out = TwoSpeedMotion(np.zeros(shape, np.complex64), noise, history, flicker, slow_noise)

    def step(self, signal: Profiles, tick: Tick) -> TwoSpeedMotion:
        out = self._out
        alpha = math.exp(-tick.dt_s / self._memory_s)
        subtract_average(signal.samples, alpha, tick.relearn, self._background, out.samples)
        relearning = any(tick.relearn.tolist())
        self._looks = 0 if relearning and tick.relearn.all() else self._looks + 1
        gain = max(1 / max(self._looks, 1), 1 - math.exp(-tick.dt_s / _POWER_MEMORY_S))
        _follow_powers(out.samples, tick.relearn, gain, self._before, self._powers)
        if relearning:
            self._level[tick.relearn] = np.inf
            self._unsteady[:, tick.relearn] = 1
        snapshot = out.history.add(signal.samples, tick.relearn, tick.dt_s)
        if snapshot or relearning or self._looks < 8:
            self._measure_noise(min(max(self._looks, 1), 2 / gain - 1))
        self._since_slow_s += tick.dt_s
        out.slow = None
        if snapshot and self._since_slow_s > 0.75 * _SLOW_EVERY_S:
            self._since_slow_s = 0.0
            out.slow = out.history.breathing_band()
            if out.slow is not None:
                self._measure_slow_noise(out.slow)
        return out

    def _measure_noise(self, looks: float) -> None:
        level = _quiet_level(self._powers[0], looks)
        if self._looks >= 8:  # A walker can light up every bin for a while; real noise seldom jumps.
            level = np.minimum(level, self._level * np.float32(_NOISE_RISE_PER_S**self._out.history.period_s))
        else:
            self._unsteady[0] = 1
        self._level = np.where(level > 0, level, np.float32(np.inf))
        _noise_floor(
            self._powers[0],
            self._background,
            self._reach,
            level,
            self._unsteady[0],
            self._static,
            self._out.noise,
        )

    def _measure_slow_noise(self, slow: C64x3) -> None:
        out = self._out
        power = np.square(np.abs(slow)).mean(axis=0)
        level = _quiet_level(power, len(slow))
        if self._sees_flicker:
            np.divide(self._powers[1], out.history.frames_each, out=out.flicker)
            # Echoes of several still people can leave no bin quiet in this band.
            level = np.minimum(level, 2 * self._level / out.history.frames_each)
        _noise_floor(
            power, self._background, self._reach, level, self._unsteady[1], self._static, out.slow_noise
        )
