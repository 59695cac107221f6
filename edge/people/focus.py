"""Finds bodies by summing a line array's modules in phase along the refracted paths.

Four modules leave strong side lobes, so this works like CLEAN: take the brightest body-sized spot,
subtract its echo from every module, and look again.
"""

import math

import numpy as np

from edge.people.clean import SPOT_COLUMNS, clean
from edge.scene.geometry import Scene
from hal.jit import Boolx1, C64x2, F32x2, F64x2

_MOST_PICKS = 24
_MOST_COLUMNS = 161
_MOST_ROWS = 1000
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
        self._axis, self._first_m, self._row_m, self._sine_step = axis, nearest_m, row_m, sine[1] - sine[0]
        self._touched = math.ceil((_BODY_REACH_M + 0.8 * width_m) / row_m)
        self._places = places.astype(np.float32)
        self._bins = np.clip(np.rint(places), 0, axis.bins - 1).astype(np.uint16)
        self._turns = (np.exp(1j * axis.phase_rad_per_m * read_m) * inside).astype(np.complex64)
        self._taper = (taper / taper.sum()).astype(np.float32)
        self._start_rad = axis.phase_rad_per_m * axis.start_m
        self._images = np.zeros((2, len(range_m), len(sine)), np.float32)

    def spots(self, motion: C64x2, noise: F32x2, threshold: float, usable: Boolx1) -> F64x2:
        """Brightest first."""
        axis, spots = self._axis, np.zeros((_MOST_PICKS, SPOT_COLUMNS))
        count = clean(
            residual=motion.copy(),
            usable=usable,
            floor=noise * np.float32(threshold * len(usable) / sum(usable.tolist()) ** 2),
            places=self._places,
            bins=self._bins,
            turns=self._turns,
            taper=self._taper,
            start_rad=self._start_rad,
            first_m=self._first_m,
            row_m=self._row_m,
            sine_step=self._sine_step,
            bin_m=axis.step_m,
            bin_rad=axis.phase_rad_per_m * axis.step_m,
            reach=axis.bins_in(_BODY_REACH_M),
            touched=self._touched,
            images=self._images,
            spots=spots,
        )
        return spots[:count]
