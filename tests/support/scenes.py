"""Simulated scenes with no noise and one module, to hold against closed forms."""

import numpy as np

from hal.settings import convert
from hal.sim.scenario import Scenario
from hal.sim.world import World

STEP_M = 0.001
QUIET = dict.fromkeys(["crosstalk", "noise_rms", "jitter_s", "drift_s", "gain_drift"], 0.0) | {
    "tx_xy": [[0, -0.2]]
}
SLAB = {"thickness_m": 0.3, "permittivity": 4.0, "loss_db_per_m": 0.0}
WALL = {"layers": [SLAB]}


def scenario(radar=None, **table):
    return convert({"radar": QUIET | (radar or {}), "shadow": 0.0, **table}, Scenario, "test")


def point_signal(x_m, y_m, module=0, **table):
    """A unit scatterer's echoes alone, a millimetre a sample."""
    world, point = World(scenario(**table)), np.array([[x_m, y_m, 0, 1, 0]], float)
    return world.echo(module, point, 0, STEP_M, 12000) - world.echo(module, point[:0], 0, STEP_M, 12000)


def point_echo(x_m, y_m, **table):
    return np.abs(point_signal(x_m, y_m, **table))


def peak_near(envelope, range_m):
    first = round((range_m - 0.1) / STEP_M)
    index = first + envelope[first : first + 200].argmax()
    return index * STEP_M, envelope[index]
