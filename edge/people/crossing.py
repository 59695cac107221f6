"""Carries walkers through a crossing, while their echoes are one, at the pace they had before it."""

import math

import numpy as np

from edge.filters.kalman import FilterBank, Observation
from edge.people.subject import Role, Subject

_PACE_MEMORY_S = 1.5
_PACE_DOUBT_M2_PER_S = 0.0015
_LONGEST_S = 3.0  # Any longer, and they are walking together.
_VELOCITY = np.eye(4)[None, 2:]


def keep_pace(bank: FilterBank, subjects: list[Subject], merged: list[float], dt_s: float) -> None:
    """The filter's velocity follows each sway of the gait. Its recent mean foretells the path better."""
    crossing = []
    gain = 1 - math.exp(-dt_s / _PACE_MEMORY_S)
    for index, (subject, blend) in enumerate(zip(subjects, merged, strict=True)):
        if not subject.moving:
            subject.pace, subject.merged_s = None, 0.0
        elif blend < 0.5 or subject.pace is None or subject.role is not Role.PERSON:
            now = complex(subject.estimate.vx, subject.estimate.vy)
            subject.pace = now if subject.pace is None else subject.pace + gain * (now - subject.pace)
            subject.merged_s = 0.0
        else:
            subject.merged_s += dt_s
            if subject.merged_s < _LONGEST_S:
                crossing.append((index, subject.pace))
    if not crossing:
        return
    tracks = len(bank)
    offset, weights = np.zeros((tracks, 2)), np.zeros((tracks, 1))
    for index, pace in crossing:
        offset[index], weights[index] = (-pace.real, -pace.imag), 1
    variance = np.full((1, 2), _PACE_DOUBT_M2_PER_S / dt_s)
    observation = Observation(
        _VELOCITY.repeat(tracks, 0), offset, np.zeros((tracks, 2)), np.zeros((1, 2)), variance
    )
    bank.update(observation, bank.likelihoods(observation), weights)
    bank.modes /= bank.modes.sum(axis=1, keepdims=True)
    bank.combine()
