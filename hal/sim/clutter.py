"""The small things that fill a real room. They hide the shape of a body's static echo."""

import math

import numpy as np

from hal.jit import F64x2
from hal.sim.scenario import Scenario

_CLEAR_OF_WALL_M = 0.5
_AMPLITUDE, _RINGS_ON_M = 0.4, 0.4


def clutter_scatterers(scenario: Scenario, rng: np.random.Generator) -> F64x2:
    """Rows as a body's are, strewn evenly over the floor."""
    room, wall = scenario.room, scenario.wall
    if room is None:
        return np.empty((0, 5))
    near_y_m = _CLEAR_OF_WALL_M + (
        wall.y_m + sum(layer.thickness_m for layer in wall.layers) if wall else 0.0
    )
    depth_m, count = max(room.back_y_m - near_y_m, 0.0), room.clutter
    return np.column_stack(
        [
            rng.uniform(room.left_x_m, room.right_x_m, count),
            near_y_m + depth_m * rng.random(count),
            rng.exponential(_RINGS_ON_M, count),
            rng.rayleigh(_AMPLITUDE, count),
            rng.uniform(0, math.tau, count),
        ]
    )
