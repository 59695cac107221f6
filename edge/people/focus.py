"""Finds bodies by summing a line array's modules in phase along the refracted paths.

Four modules leave strong side lobes, so this works like CLEAN: take the brightest body-sized spot,
subtract its echo from every module, and look again.
"""

import math
from typing import Any

import numpy as np

from edge.people.clean import SPOT_COLUMNS, Grid, clean
from edge.scene.geometry import Scene
from hal.jit import Boolx1, C64x3, F32x2, F64x2

_MOST_PICKS = 24
_MOST_COLUMNS = 161
_MOST_ROWS = 1000
_LOOKS_A_VECTOR = 4
_WIDEST_SINE = 0.96
_NEAREST_M = 0.3
_BODY_REACH_M = 0.33  # Either side of its centre, pulse included.
_TORSO_REACH_M = 0.14
_RAD_A_COLUMN = 1.6  # Across the whole aperture: about three columns to a beam.


def can_focus(scene: Scene) -> bool:
    """Whether the modules stand in a line along x, close enough to see the same face of a body."""
    width_m, depth_m = np.ptp(np.add(scene.sensor.tx_xy, scene.sensor.rx_xy), axis=0) / 2
    in_front = scene.area_m[1] > scene.centre_xy[1] - 1
    aperture_rad = width_m * scene.axis.phase_rad_per_m
    return bool(scene.modules >= 3 and depth_m < 0.3 and in_front and 10 < aperture_rad < 160)


class Focus:
    def __init__(self, scene: Scene) -> None:
        axis, sensor = scene.axis, scene.sensor
        width_m = np.ptp(np.add(sensor.tx_xy, sensor.rx_xy)[:, 0]) / 2
        half = math.ceil(_WIDEST_SINE * width_m * axis.phase_rad_per_m / _RAD_A_COLUMN)
        sine = np.linspace(-_WIDEST_SINE, _WIDEST_SINE, min(2 * half + 1, _MOST_COLUMNS))
        farthest_m = max(axis.start_m.max() + axis.bins * axis.step_m, 1.0)
        row_m = max(min(axis.resolution_m, 0.1), 0.07, farthest_m / _MOST_ROWS)
        nearest_m = min(max(_NEAREST_M, scene.area_m[1] - scene.centre_xy[1]), farthest_m - 0.5)
        range_m = np.arange(nearest_m, farthest_m, row_m)
        cells = scene.centre_xy + range_m[:, None, None] * np.column_stack([sine, np.sqrt(1 - sine**2)])
        read_m = scene.paths.ranges_m(cells.reshape(-1, 2)).reshape(len(range_m), len(sine), -1)
        read_m = np.ascontiguousarray(read_m.transpose(0, 2, 1))
        places = (read_m - axis.start_m[:, None]) / axis.step_m
        inside = (places > -0.5) & (places < axis.bins - 0.5)
        taper = np.hanning(2 * max(round(_TORSO_REACH_M / row_m), 1) + 3)[1:-1]
        touched = math.ceil((_BODY_REACH_M + 0.8 * width_m) / row_m)
        bin_rad = axis.phase_rad_per_m * axis.step_m
        self._tables: tuple[Any, ...] = (
            places.astype(np.float32),
            np.clip(np.rint(places), 0, axis.bins - 1).astype(np.uint16),
            (np.exp(1j * axis.phase_rad_per_m * read_m) * inside).astype(np.complex64),
            (taper / taper.sum()).astype(np.float32),
            axis.phase_rad_per_m * axis.start_m,
            np.array(Grid(nearest_m, row_m, sine[1] - sine[0], axis.step_m, bin_rad, touched)),
        )
        self._scratch: tuple[Any, ...] = (
            np.zeros((2, len(range_m), len(sine)), np.float32),
            np.zeros((len(range_m), 2), np.float32),
            np.zeros((scene.modules, axis.bins), np.float32),
            np.zeros(scene.modules),
            np.zeros(scene.modules, np.complex64),
        )
        self._beam_bins = 2 * axis.bins_in(_BODY_REACH_M) + 1

    def spots(self, looks: C64x3, noise: F32x2, threshold: float, usable: Boolx1) -> F64x2:
        """Brightest first. `looks` is independent looks x modules x bins."""
        floor = noise * np.float32(threshold * len(usable) / sum(usable.tolist()) ** 2)
        padding = -len(looks) % _LOOKS_A_VECTOR if len(looks) > 1 else 0
        residual = np.zeros((*noise.shape, len(looks) + padding), np.complex64)
        residual[:, :, : len(looks)] = looks.transpose(1, 2, 0)
        beam, spots = (
            np.empty((self._beam_bins, len(looks)), np.complex64),
            np.zeros((_MOST_PICKS, SPOT_COLUMNS)),
        )
        count = clean(residual, usable, floor, beam, spots, *self._tables, *self._scratch)
        return spots[:count]
