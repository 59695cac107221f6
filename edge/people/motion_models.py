"""How people move: still, steady or manoeuvring. The state is x, y, vx, vy."""

from functools import lru_cache

import numpy as np

from edge.filters.kalman import Dynamics, constant_velocity

STILL, MANOEUVRING = 0, 2
MODES = 3

_STILL_DRIFT_M2_PER_S = 1e-5
_STEADY_M2_PER_S3 = 0.04
_MANOEUVRING_M2_PER_S3 = 0.8
# How often, each second, the row's mode gives way to the column's.
_SWITCHES_PER_S = np.array([[0.0, 0.02, 0.03], [0.03, 0.0, 0.06], [0.3, 0.7, 0.0]])


@lru_cache(maxsize=256)
def human_dynamics(dt_s: float, agility: float = 1.0) -> Dynamics:
    """`agility` scales how often and how hard a walker is expected to turn."""
    still = np.diag([1.0, 1.0, 0.0, 0.0]), np.diag([_STILL_DRIFT_M2_PER_S * dt_s] * 2 + [1e-6] * 2)
    steady = constant_velocity(dt_s, _STEADY_M2_PER_S3)
    manoeuvring = constant_velocity(dt_s, _MANOEUVRING_M2_PER_S3)
    rates = _SWITCHES_PER_S.copy()
    rates[:MANOEUVRING] *= agility
    leaving = rates.sum(axis=1)
    stay = np.exp(-leaving * dt_s)
    switch = np.diag(stay) + rates * ((1 - stay) / leaving)[:, None]
    transition, noise = (np.array(part) for part in zip(still, steady, manoeuvring, strict=True))
    return Dynamics(transition, noise, switch)
