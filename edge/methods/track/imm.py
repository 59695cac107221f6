"""Liu's interacting models: constant velocity and constant acceleration, on x, y, vx, vy, ax, ay."""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.filters.kalman import Dynamics, constant_velocity
from edge.methods.track.smoothers import KalmanTracker, PositionOptions
from hal.settings import Positive

_IDLE_ACCELERATION_M_PER_S2 = 0.5  # What the steady model hands over when a manoeuvre begins.


class ImmOptions(PositionOptions, frozen=True):
    jerk_m2_per_s5: Annotated[float, Meta(ge=1e-6, le=1e6)] = 2.0
    dwell_s: Positive = 1.6


@lru_cache(maxsize=64)
def two_model_dynamics(dt_s: float, options: ImmOptions) -> Dynamics:
    """Liu (19), (24) and (40). The default dwell gives the paper's 0.03 a frame at its 50 ms."""
    transition, noise = np.zeros((2, 2, 6, 6))
    transition[0, :4, :4], noise[0, :4, :4] = constant_velocity(dt_s, options.acceleration_m2_per_s3)
    noise[0, 4:, 4:] = np.eye(2) * _IDLE_ACCELERATION_M_PER_S2**2
    transition[1] = np.kron([[1, dt_s, dt_s**2 / 2], [0, 1, dt_s], [0, 0, 1]], np.eye(2))
    powers = 5 - np.add.outer(np.arange(3), np.arange(3))
    white_jerk = dt_s**powers / (powers * np.outer([2, 1, 1], [2, 1, 1]))
    noise[1] = np.kron(options.jerk_m2_per_s5 * white_jerk, np.eye(2))
    change = (1 - math.exp(-2 * dt_s / options.dwell_s)) / 2
    return Dynamics(transition, noise, np.array([[1 - change, change], [change, 1 - change]]))


class ImmKalmanTracker(KalmanTracker):
    options = ImmOptions
    _options: ImmOptions

    def dynamics(self, dt_s: float) -> Dynamics:
        return two_model_dynamics(dt_s, self._options)
