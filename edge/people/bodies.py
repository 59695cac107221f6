"""The default detector.

Walkers show frame by frame: as focused spots while the modules agree in phase, else by their fronts, and as
each module's ranges if those are few or far apart. Whoever stays in one place is left to the listener.
"""

from dataclasses import dataclass

import numpy as np

from edge.people.edges import Edges
from edge.people.finds import Hearing
from edge.people.focus import Focus, can_focus
from edge.people.fronts import Fronts
from edge.people.listener import Listener
from edge.people.phase_check import PhaseCheck
from edge.people.placing import Placer
from edge.people.two_speed import TwoSpeedMotion
from edge.people.wake_listener import WakeListener
from edge.scene.geometry import Scene
from edge.scene.signals import Ranges, Tick
from hal.jit import F64x2
from hal.settings import Positive, Settings

_STILL_THRESHOLD = 2.2

Look = Ranges | F64x2
"""Each module's ranges, or rows of spots."""


@dataclass(slots=True)
class Sightings(Ranges):
    """As plain `Ranges`, it holds the walkers' ranges, or none while they are focused to spots."""

    motion: TwoSpeedMotion
    walkers: Look
    focused: bool
    placer: Placer
    hearings: list[Hearing]
    """The passes that ended in this frame."""


class BodiesOptions(Settings, frozen=True):
    moving_threshold: Positive = 6.0
    """As a multiple of the noise power."""
    still_threshold: Positive = _STILL_THRESHOLD
    """The listener's thresholds, which follow the time listened, scale with its excess over 1."""
    use_phase: bool = True


class Bodies:
    options = BodiesOptions
    takes = TwoSpeedMotion
    gives = Sightings

    def __init__(self, options: BodiesOptions, scene: Scene) -> None:
        self._options = options
        self._placer = placer = Placer(scene, options.use_phase)
        self._edges = Edges(scene)
        self._fronts = Fronts(scene, placer) if scene.is_array else None
        self._focus = Focus(scene) if scene.is_array and options.use_phase and can_focus(scene) else None
        self._phase = PhaseCheck()
        caution = max(options.still_threshold - 1, 0.1) / (_STILL_THRESHOLD - 1)
        self._listener = Listener(scene, placer, caution)
        # At a short wavelength, real modules around a walker sieved their leavings into people.
        is_fooled = scene.is_spread_out and scene.axis.is_short_wave
        self._wake_listener = None if is_fooled else WakeListener(scene, placer, caution)
        self._none = Ranges(np.zeros((scene.modules, 1)), np.zeros(scene.modules, np.int64))

    def step(self, signal: TwoSpeedMotion, tick: Tick) -> Sightings:
        self._placer.seen = signal.seen
        walkers, focused = self._look(signal, tick)
        plain = walkers if isinstance(walkers, Ranges) else self._none
        return Sightings(
            plain.range_m, plain.count, signal, walkers, focused, self._placer, self._listen(signal, tick)
        )

    def _listen(self, signal: TwoSpeedMotion, tick: Tick) -> list[Hearing]:
        heard, sieved = self._listener.step(signal, tick), None
        if self._wake_listener:
            if heard:
                self._wake_listener.note(heard)
            sieved = self._wake_listener.step(signal, tick)
        return [hearing for hearing in (heard, sieved) if hearing]

    def _look(self, signal: TwoSpeedMotion, tick: Tick) -> tuple[Look, bool]:
        motion, noise, threshold = signal.samples, signal.noise.power, self._options.moving_threshold
        if self._fronts is None:
            return self._edges.ranges(motion, noise, threshold, tick.dt_s), False
        if self._focus and (usable := sum(tick.usable.tolist())) >= 3:
            due = self._phase.is_due(tick.t_s)
            if self._phase.in_phase or due:
                spots = self._focus.spots(motion, noise, threshold, tick.usable)
                if due:
                    self._phase.note(spots, usable, tick.t_s)
                if self._phase.in_phase:
                    return spots, True
        return self._fronts.spots(signal, threshold, tick.dt_s), False
