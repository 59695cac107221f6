"""Measures each radar's delay from two scenes: without and with a reflector at a known place."""

import math
from collections.abc import Callable
from contextlib import closing

import numpy as np

from hal.errors import HardwareError
from hal.jit import F64x2
from hal.nva6100.calibrate import plate_echo_m
from hal.nva6100.echo import strongest_echo
from hal.pulson.array import PulsonArray
from hal.pulson.calibration import VERSION, PulsonCalibration
from hal.pulson.open import start_pulson
from hal.pulson.settings import PulsonSettings
from hal.sensor import ArraySettings, Point, References

_SCENE_FRAMES = 16
_MIN_CONTRAST = 10.0
_BAND_TOP_HZ = 10e9  # Centres the echo finder's filter on the pulse, at 4.3 GHz.


def calibrate_pulson(
    settings: PulsonSettings, array: ArraySettings, place: Callable[[bool], None], reflector: Point | float
) -> PulsonCalibration:
    """`place` returns once the reflector is there, or gone. The radars are stopped meanwhile.

    `reflector` is a small one's place, or the range of a plate parallel to x, whose scans are then kept.
    """
    place(False)
    _, empty = _look(settings, array)
    place(True)
    source, reflecting = _look(settings, array)
    sensor, delays_m = source.sensor, {}
    assert sensor.sampling is not None
    for module, radar in enumerate(settings.radars):
        echo = strongest_echo(reflecting[module] - empty[module], _BAND_TOP_HZ / sensor.sampling.rate_hz)
        if isinstance(reflector, tuple):
            range_m = sum(math.dist(xy[module], reflector) for xy in (sensor.tx_xy, sensor.rx_xy)) / 2
        else:
            range_m = plate_echo_m(sensor, module, reflector)
        if echo.contrast < _MIN_CONTRAST:
            raise HardwareError(
                f"{radar}: no reflector seen at {range_m:.2f} m; use a larger one, keep all else still, "
                "and check pulson.scan_start_s and range_m"
            )
        delays_m[radar] = round(source.starts_m[module] + echo.sample * sensor.sampling.step_m - range_m, 4)
    if isinstance(reflector, tuple):
        return PulsonCalibration(VERSION, delays_m)
    free_space, plate = (tuple(map(tuple, scans.round(1).tolist())) for scans in (empty, reflecting))
    return PulsonCalibration(VERSION, delays_m, References(free_space, plate, reflector), source.set_up)


def _look(settings: PulsonSettings, array: ArraySettings) -> tuple[PulsonArray, F64x2]:
    with closing(start_pulson(settings, array)) as source:
        frames = [source.read(0.0) for _ in range(_SCENE_FRAMES)]
    for frame in frames:
        for cause in frame.faults.values():
            raise HardwareError(cause)
    return source, np.array([frame.scans for frame in frames], float).mean(axis=0)
