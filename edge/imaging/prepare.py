"""Puts a B-scan in its surroundings, and takes the wall's echo out of it."""

import logging

import numpy as np
from msgspec.structs import replace

from edge.config import Config
from edge.imaging.bscan import BScan
from edge.imaging.wall_removal import METHODS
from edge.wall.startup import wall_at_startup
from hal.errors import InputError
from hal.jit import F64x2

log = logging.getLogger(__name__)


def placed(scan: BScan, config: Config) -> BScan:
    sensor = config.place(scan.sensor)
    if config.wall == "auto":
        wall, faults = wall_at_startup(scan.traces, np.isfinite(scan.traces.sum(axis=1)), sensor)
        if faults:
            raise InputError("wall = 'auto' failed for these scans; give --wall Y,THICKNESS,PERMITTIVITY")
        sensor = replace(sensor, wall=wall)
    elif sensor.wall is None and config.wall is None:
        log.warning("no wall is given, so targets behind one will read too far; give --wall")
    return BScan(scan.traces, sensor)


def without_wall(scan: BScan, method: str) -> F64x2:
    if scan.has_one_source:
        log.warning(
            "with one source the wall's echo differs at each receiver and is only partly removed, so faint "
            "targets may be false; give a run of the empty scene as --background"
        )
    wall, sampling = scan.sensor.wall, scan.sampling
    back_m = wall.y_m - scan.sensor.centre_xy[1] + wall.thickness_m * wall.permittivity**0.5 if wall else 0.0
    samples = np.clip((back_m - max(sampling.range_offset_m)) / sampling.step_m, 1, sampling.samples)
    return METHODS[method](scan.traces, int(samples) * scan.traces.shape[1] // sampling.samples)


def without_background(scan: BScan, empty: BScan) -> F64x2:
    """`empty` is the same scene, scanned with no target in it."""
    alike = empty.traces.shape == scan.traces.shape and empty.sampling.rate_hz == scan.sampling.rate_hz
    if not alike or not np.allclose(empty.sensor.tx_xy, scan.sensor.tx_xy, atol=1e-3):
        raise InputError("--background must have the same positions and sampling as the scan")
    return np.nan_to_num(scan.traces - empty.traces)
