"""The first bins of a profile, where the jitter of the crosstalk and of the wall's echo passes for motion."""

import numpy as np

from edge.scene.geometry import Scene
from hal.errors import InputError
from hal.jit import I64x1

_MARGIN_CELLS = 2
_ANTENNA_RINGING_M = 0.2


def first_clear_bins(scene: Scene) -> I64x1:
    """For each module, the first bin past the crosstalk and the wall's far face.

    Refuses scans that see none of the search area, which would otherwise pass for an empty room.
    """
    sensor, axis = scene.sensor, scene.axis
    tx_xy, rx_xy = np.array(sensor.tx_xy), np.array(sensor.rx_xy)
    last_m = np.hypot(*(tx_xy - rx_xy).T) / 2 + _ANTENNA_RINGING_M
    if wall := sensor.wall:
        # With two walls, the search area starts beyond the one slab that stands for both.
        face_y_m = max(wall.y_m + wall.thickness_m, scene.area_m[1])
        opposite = np.column_stack([(tx_xy[:, 0] + rx_xy[:, 0]) / 2, np.full(scene.modules, face_y_m)])
        last_m = np.maximum(last_m, scene.paths.ranges_m(opposite).diagonal())
    nearest = np.clip((tx_xy + rx_xy) / 2, scene.area_m[:2], scene.area_m[2:])
    end_m = axis.start_m + axis.bins * axis.step_m
    if (np.maximum(last_m, scene.paths.ranges_m(nearest).diagonal()) >= end_m).all():
        raise InputError(
            f"the scans end at {end_m.max():.2f} m, short of the search area; "
            "check site.area_m, the wall and array.range_offset_m"
        )
    bins = np.ceil((last_m + _MARGIN_CELLS * axis.resolution_m - axis.start_m) / axis.step_m)
    return np.clip(bins, 0, axis.bins).astype(np.int64)
