"""Where people have lately walked. The listener's window remembers them there, but nobody is left to find."""

import math
from collections import deque

import numpy as np

from edge.people.describe import Estimate
from edge.people.history import LONGEST_WINDOW_S, History
from edge.people.stays import misfit
from edge.people.subject import Subject
from edge.scene.geometry import Scene

_STEP_M = 0.3
_NEAR = 1.3  # A misfit.
_LEAD_M = 0.7  # A walker's limbs, and the pulse's skirt, reach this far before them.
_RECENT_S = 0.6
_UNPROVEN_S, _UNPROVEN_STRIDES = 3.0, 4


class Footprints:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._prints: deque[tuple[float, Estimate]] = deque(maxlen=256)
        self._departures: deque[tuple[float, Estimate]] = deque(maxlen=16)
        self.walked_s = 0.0
        """When anyone last did."""

    def note(self, subjects: list[Subject], history: History, t_s: float) -> None:
        """Also marks the history, so that the listener can turn the walkers down."""
        axis = self._scene.axis
        for walker in subjects:
            if not walker.is_person or t_s - min(walker.walk.walked_s, walker.fast.last_s) > _RECENT_S / 2:
                continue
            self.walked_s, walk, places = t_s, walker.walk, [walker.estimate]
            is_new = walker.tenure_s < 0.3 or walk.strides < _UNPROVEN_STRIDES
            if is_new:  # They were walking for a while before that was sure.
                places.append(walk.start)
            for place in places:
                if not self._prints or math.dist(place[:2], self._prints[-1][1][:2]) > _STEP_M:
                    self._prints.append((t_s, place))
            read_m = (self._scene.paths.ranges_m(np.array(places)) - axis.start_m).min()
            history.mark_walker(int((read_m - _LEAD_M) / axis.step_m), _UNPROVEN_S if is_new else _RECENT_S)

    def note_leaving(self, place: Estimate, t_s: float) -> None:
        """Someone who stayed here has walked off."""
        self._prints.append((t_s, place))

    def note_vanishing(self, place: Estimate, t_s: float) -> None:
        self._departures.append((t_s, place))

    def was_left(self, place: Estimate, now_s: float) -> bool:
        """Whether someone who stayed here has lately gone without a walk that could be followed."""
        return any(
            now_s - t_s < LONGEST_WINDOW_S and misfit(there, place, self._scene) < _NEAR
            for t_s, there in self._departures
        )

    def passed_s(self, place: Estimate, now_s: float) -> float:
        """When someone last walked by here, or away from here."""
        for t_s, there in reversed(self._prints):
            if now_s - t_s > LONGEST_WINDOW_S:
                break
            if misfit(there, place, self._scene) < _NEAR:
                return t_s
        return -math.inf
