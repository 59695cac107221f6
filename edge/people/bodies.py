"""The default detector: focused spots while the modules prove coherent, else each module's ranges."""

import math
from dataclasses import dataclass

import numpy as np

from edge.people.coherence import Coherence
from edge.people.edges import Edges
from edge.people.focus import Focus, can_focus
from edge.people.two_speed import TwoSpeedMotion
from edge.scene.geometry import Scene
from edge.scene.signals import Ranges, Tick
from hal.jit import C64x3, F32x2, F64x2
from hal.settings import Positive, Settings

Look = Ranges | F64x2
"""Each module's ranges, or rows of focused spots."""


@dataclass(slots=True)
class Sightings(Ranges):
    """As plain `Ranges`, it holds the walkers' ranges, or none while they are focused to spots."""

    motion: TwoSpeedMotion
    walkers: Look
    breathers: Look | None
    """In the frames when the breathing band is new."""


class BodiesOptions(Settings, frozen=True):
    """Thresholds, as multiples of the noise power."""

    moving_threshold: Positive = 6.0
    still_threshold: Positive = 2.2
    use_phase: bool = True


class Bodies:
    options = BodiesOptions
    takes = TwoSpeedMotion
    gives = Sightings

    def __init__(self, options: BodiesOptions, scene: Scene) -> None:
        self._options = options
        self._edges = Edges(scene)
        self._focus = Focus(scene) if options.use_phase and can_focus(scene) else None
        self._coherence = Coherence(scene)
        self._none = Ranges(np.zeros((scene.modules, 1)), np.zeros(scene.modules, np.int64))

    def step(self, signal: TwoSpeedMotion, tick: Tick) -> Sightings:
        options = self._options
        walkers = self._look(signal.samples[None], signal.noise, options.moving_threshold, tick)
        breathers = None
        if signal.slow is not None:
            noise = signal.slow_noise + np.float32(0.1) * signal.flicker
            threshold = 1 + (options.still_threshold - 1) * math.sqrt(10 / len(signal.slow))
            breathers = self._look(signal.slow, noise, threshold, tick)
        plain = walkers if isinstance(walkers, Ranges) else self._none
        return Sightings(plain.range_m, plain.count, signal, walkers, breathers)

    def _look(self, looks: C64x3, noise: F32x2, threshold: float, tick: Tick) -> Look:
        if self._focus is not None and np.count_nonzero(tick.usable) >= 3:
            spots = self._focus.spots(looks, noise, threshold, tick.usable)
            self._coherence.observe(looks, spots, tick)
            if self._coherence.holds:
                return spots
        return self._edges.ranges(looks, noise, threshold)
