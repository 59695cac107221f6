"""Clutter removal at two time scales side by side: a moment for walkers, and a history for those who stay."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from edge.filters.average import subtract_average
from edge.people.history import History
from edge.people.noise import Noise
from edge.people.radio import RadioFilter
from edge.people.recent_frames import RecentFrames
from edge.scene.geometry import Scene
from edge.scene.signals import Motion, Profiles, Tick
from hal.jit import Boolx2, C64x2
from hal.settings import Positive, Settings

_CHOOSING_S = 0.4
_SPOILT = 4.0
_GARBAGE_RINGS_M = 0.25
_SLOWER = 4.0  # Times the memory.


@dataclass(slots=True)
class TwoSpeedMotion(Motion):
    noise: Noise
    history: History
    recent: RecentFrames
    background: C64x2
    slower: C64x2
    """`samples` with a longer memory. Someone who crosses at a steady range has little Doppler."""
    seen: Boolx2 | None = None
    """Modules x bins that garbage has not blinded; None if it has blinded none. The others hold no motion."""


class TwoSpeedOptions(Settings, frozen=True):
    memory_s: Positive = 0.2


class TwoSpeed:
    options = TwoSpeedOptions
    takes = Profiles
    gives = TwoSpeedMotion

    def __init__(self, options: TwoSpeedOptions, scene: Scene) -> None:
        shape = scene.modules, scene.axis.bins
        self._memory_s, self._axis = options.memory_s, scene.axis
        self._radio = RadioFilter(scene)
        self._mended, self._last, fast, background, slower, self._older = np.zeros((6, *shape), np.complex64)
        self._choosing_s = 0.0
        history = History(*shape, scene.sensor.scan_rate_hz)
        self._out = TwoSpeedMotion(fast, Noise(scene), history, RecentFrames(scene), background, slower)

    def step(self, signal: Profiles, tick: Tick) -> TwoSpeedMotion:
        out, mended = self._out, self._mended
        self._choose_background(signal.samples, tick)
        np.copyto(mended, signal.samples)
        out.seen = None if tick.blind is None else self._seen(tick.blind)
        # A burst that gets through leaves a step in the background.
        self._radio.mend(mended, self._older, out.seen)
        keep = math.exp(-tick.dt_s / self._memory_s)
        subtract_average(mended, keep, tick.relearn, out.background, out.samples)
        subtract_average(mended, keep ** (1 / _SLOWER), tick.relearn, self._older, out.slower)
        if out.seen is not None:
            out.samples *= out.seen
            out.slower *= out.seen
        out.noise.follow(out.samples, out.background, tick)
        out.history.add(mended, out.noise, tick)
        out.recent.add(mended, tick)
        return out

    def _seen(self, blind: Boolx2) -> Boolx2:
        """Garbage that is held is a false echo, and leaves steps that ring a little way."""
        axis = self._axis
        width = (2 * axis.bins_in(_GARBAGE_RINGS_M) + 1) * axis.decimation
        return np.ascontiguousarray(~ndimage.maximum_filter1d(blind, width)[:, :: axis.decimation])

    def _choose_background(self, profiles: C64x2, tick: Tick) -> None:
        """The first frame may hold a burst. Two later ones that agree far better with each other do not."""
        background = self._out.background
        if any(tick.relearn.tolist()):
            self._choosing_s = _CHOOSING_S
            background[tick.relearn] = self._last[tick.relearn] = profiles[tick.relearn]
        if self._choosing_s > 0:
            self._choosing_s -= tick.dt_s
            off, apart = (
                np.median(np.abs(profiles - other), axis=1) ** 2 for other in (background, self._last)
            )
            spoilt = off > _SPOILT * apart
            background[spoilt] = self._older[spoilt] = profiles[spoilt]
            np.copyto(self._last, profiles)
