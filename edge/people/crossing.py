"""Carries walkers through a crossing, while their echoes are one, at the pace they had before it."""

from collections.abc import Sequence

import numpy as np

from edge.filters.kalman import FilterBank, Observation
from edge.people.subject import Subject
from hal.jit import F64x1

_PACE_MEMORY_S = 4.0
# The variances of x, y, vx and vy, times seconds.
_DOUBT_PER_S = np.array([[0.003, 0.003, 0.0015, 0.0015]])
_LONGEST_S = 3.0  # Any longer, and they are walking together.


def keep_pace(
    bank: FilterBank, subjects: list[Subject], merged: list[float], t_s: float, dt_s: float
) -> None:
    """The filter's velocity follows each sway of the gait. A line through the last seconds does not."""
    crossing = []
    for index, (subject, blend) in enumerate(zip(subjects, merged, strict=True)):
        walk, place = subject.walk, complex(*subject.estimate[:2])
        if not walk.moving:
            walk.trail.clear()
            walk.merged_s = 0.0
        elif blend < 0.5 or len(walk.trail) < 2 or not subject.is_person:
            walk.trail.append((t_s, place))
            while t_s - walk.trail[0][0] > _PACE_MEMORY_S:
                walk.trail.popleft()
            walk.merged_s = 0.0
        else:
            walk.merged_s += dt_s
            if walk.merged_s < _LONGEST_S:
                crossing.append((index, _along_line(walk.trail, t_s)))
    if not crossing:
        return
    tracks = len(bank)
    offset, weights = np.zeros((tracks, 4)), np.zeros((tracks, 1))
    for index, state in crossing:
        offset[index], weights[index] = -state, 1
    observation = Observation(
        np.eye(4)[None].repeat(tracks, 0),
        offset,
        np.zeros((tracks, 4)),
        np.zeros((1, 4)),
        _DOUBT_PER_S / dt_s,
    )
    bank.update(observation, bank.likelihoods(observation), weights)
    bank.modes /= bank.modes.sum(axis=1, keepdims=True)
    bank.combine()


def _along_line(trail: Sequence[tuple[float, complex]], t_s: float) -> F64x1:
    """The state now, on the straight line that best fits the trail."""
    times_s, places = np.array(trail).T
    since_s, middle = times_s.real - times_s.real.mean(), places.mean()
    pace = (since_s @ places) / (since_s @ since_s)
    place = middle + pace * (t_s - times_s.real.mean())
    return np.array([place.real, place.imag, pace.real, pace.imag])
