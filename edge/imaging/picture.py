"""From a B-scan to an image and its targets."""

import math
from dataclasses import dataclass

import numpy as np

from edge.imaging.bscan import BScan, mean_trace
from edge.imaging.focus import Focuser
from edge.imaging.targets import Target, find_targets, target_to_clutter_db
from edge.scene.band import estimate_band_hz
from hal.errors import InputError
from hal.jit import F64x1, F64x2
from hal.sensor import Area, Sensor

_MARGIN_M = 0.3
_DYNAMIC_RANGE = 1e-4  # With no noise to go by, this far below the crosstalk is still only its residue.


@dataclass(frozen=True)
class Picture:
    x_m: F64x1
    y_m: F64x1
    amplitude: F64x2
    targets: list[Target]
    target_radius_m: float
    target_to_clutter_db: float | None


def form_picture(
    scan: BScan, echoes: F64x2, band_hz: tuple[float, float] | None = None, wall_remains: bool = False
) -> Picture:
    """`echoes` are the scan's traces without the wall, unless it is of one source and the `wall_remains`."""
    if band_hz and abs(sum(band_hz) / 2 - (scan.sampling.carrier_hz or 0)) > scan.sampling.rate_hz / 2:
        raise InputError(f"array.band_hz {list(band_hz)} is outside what these scans can hold")
    mean = mean_trace(scan.traces)
    band_hz = band_hz or estimate_band_hz(scan.signal(mean[None]), scan.sampling)
    focuser = Focuser(scan, band_hz, scan.sensor.area_m or _area_in_reach(scan))
    profiles = focuser.profiles(echoes)
    amplitude = focuser.image(profiles)
    targets = find_targets(focuser, profiles, _DYNAMIC_RANGE * float(np.ptp(mean)))
    if wall_remains:
        targets = _not_the_wall(targets, scan.sensor, focuser.resolution_m)
    ratio_db = target_to_clutter_db(amplitude, focuser.x_m, focuser.y_m, targets, focuser.resolution_m)
    return Picture(focuser.x_m, focuser.y_m, amplitude, targets, focuser.resolution_m, ratio_db)


def _not_the_wall(targets: list[Target], sensor: Sensor, resolution_m: float) -> list[Target]:
    """The wall's far face, and a round trip inside it, focus straight ahead of a lone source."""
    if not (wall := sensor.wall):
        return targets
    far_face_m, trip_m = wall.y_m + wall.thickness_m, wall.thickness_m * math.sqrt(wall.permittivity)
    images = [(sensor.tx_xy[0][0], far_face_m + trips * trip_m) for trips in (0, 1)]
    kept = [found for found in targets if min(math.dist(found[:2], xy) for xy in images) > resolution_m]
    return [found._replace(level_db=found.level_db - kept[0].level_db) for found in kept]


def _area_in_reach(scan: BScan) -> Area:
    """Behind the wall, a little wider than the line of positions, as deep as the traces go."""
    sensor, sampling = scan.sensor, scan.sampling
    x_m = [x for x, _ in sensor.tx_xy + sensor.rx_xy]
    near_m = float(sensor.centre_xy[1])
    far_m = near_m + min(sampling.range_offset_m) + sampling.samples * sampling.step_m
    if wall := sensor.wall:
        near_m = wall.y_m + wall.thickness_m
        far_m -= wall.thickness_m * (wall.permittivity**0.5 - 1)
    if far_m <= near_m:
        raise InputError(
            "the traces end before the far side of the wall; check the wall's figures, in metres"
        )
    return min(x_m) - _MARGIN_M, near_m, max(x_m) + _MARGIN_M, far_m
