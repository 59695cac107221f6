"""Where people have lately walked. The listener's window remembers them there, but nobody is left to find."""

import math
from collections import deque

import numpy as np

from edge.people.describe import Estimate
from edge.people.history import LONGEST_WINDOW_S, History
from edge.people.stays import misfit
from edge.people.subject import Subject
from edge.scene.geometry import Scene
from hal.jit import F64x2

_STEP_M = 0.3
_FIDGET_M, _FIDGET_S = 1.0, 3.0
_NEAR = 1.3  # A misfit.
_LEAD_M = 0.7  # A walker's limbs, and the pulse's skirt, reach this far before them.
_RECENT_S, _SETTING_OFF_S, _EMPTY_S = 0.6, 1.0, 3.0
_UNPROVEN_S, _UNPROVEN_STRIDES = 3.0, 4

Marks = deque[tuple[float, Estimate]]


class Footprints:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._prints: Marks = deque(maxlen=256)
        self._departures: Marks = deque(maxlen=16)
        self._starts: Marks = deque(maxlen=64)
        self._empties: Marks = deque(maxlen=32)
        self._stays: Marks = deque(maxlen=128)
        self.walked_s = 0.0
        """When anyone last did."""

    def note(self, subjects: list[Subject], history: History, t_s: float) -> None:
        """Also marks the history, so that the listener can turn the walkers down."""
        axis = self._scene.axis
        is_calm = not history.walked_within(_UNPROVEN_S)
        self._stays.extend((t_s, one.place) for one in subjects if one.is_person and one.stay)
        for walker in subjects:
            if not walker.is_person or t_s - min(walker.walk.walked_s, walker.fast.last_s) > _RECENT_S / 2:
                continue
            walk, places = walker.walk, [walker.estimate]
            is_new = is_calm or walker.tenure_s < 0.3 or walk.strides < _UNPROVEN_STRIDES
            if is_new:  # They were walking for a while before that was sure.
                places.append(walk.start)
                self._starts.append((t_s, walk.start))
            for place in places:
                if not self._prints or math.dist(place[:2], self._prints[-1][1][:2]) > _STEP_M:
                    self._prints.append((t_s, place))
            if is_calm and self._may_be_a_fidget(walker, t_s):
                continue
            self.walked_s = t_s
            read_m = (self._scene.paths.ranges_m(np.array(places)) - axis.start_m).min()
            history.mark_walker(int((read_m - _LEAD_M) / axis.step_m), _UNPROVEN_S if is_new else _RECENT_S)

    def _may_be_a_fidget(self, walker: Subject, now_s: float) -> bool:
        """A shift of pose slides along a body's tail. As a walk, it would undo all the listening."""
        place = walker.estimate
        return any(
            now_s - t_s < _FIDGET_S and math.dist(there[:2], place[:2]) < _FIDGET_M
            for t_s, there in self._stays
        )

    def note_leaving(self, place: Estimate, t_s: float) -> None:
        """Someone who stayed here has walked off."""
        self._prints.append((t_s, place))
        self._starts.append((t_s, place))

    def note_vanishing(self, place: Estimate, t_s: float) -> None:
        self._departures.append((t_s, place))

    def was_left(self, place: Estimate, now_s: float) -> bool:
        """Whether someone who stayed here has lately gone without a walk that could be followed."""
        return self._is_among(self._departures, place, now_s, LONGEST_WINDOW_S)

    def note_empty(self, place: Estimate, t_s: float) -> None:
        """The echo that was here has gone."""
        self._empties.append((t_s, place))

    def is_empty(self, place: Estimate, now_s: float) -> bool:
        return self._is_among(self._empties, place, now_s, _EMPTY_S)

    def just_set_off(self, place: Estimate, now_s: float) -> bool:
        """Whether a walk has only just begun there, so that the walker still hides their empty place."""
        return self._is_among(self._starts, place, now_s, _SETTING_OFF_S)

    def steps(self, since_s: float) -> F64x2:
        """Rows of time, x and range, from the array's centre."""
        x_m = self._scene.centre_xy[0]
        rows = [(t_s, there.x - x_m, there.range_m) for t_s, there in self._prints if t_s > since_s]
        return np.array(rows).reshape(-1, 3)

    def set_off_misfit(self, place: Estimate, since_s: float) -> float:
        """Of the start of a walk that is most like `place`."""
        starts = {there for t_s, there in self._starts if t_s > since_s}
        return min((misfit(there, place, self._scene) for there in starts), default=math.inf)

    def passed_s(self, place: Estimate, now_s: float) -> float:
        """When someone last walked by here, or away from here."""
        for t_s, there in reversed(self._prints):
            if now_s - t_s > LONGEST_WINDOW_S:
                break
            if misfit(there, place, self._scene) < _NEAR:
                return t_s
        return -math.inf

    def _is_among(self, marks: Marks, place: Estimate, now_s: float, within_s: float) -> bool:
        return any(
            now_s - t_s < within_s and misfit(there, place, self._scene) < _NEAR for t_s, there in marks
        )
