"""Everything fixed that a stage needs to know: the sensor, the search area and the range axis."""

import math
from dataclasses import dataclass

import numpy as np

from edge.scene.paths import Paths
from hal.jit import F64x1
from hal.sensor import LIGHT_M_PER_S, Area, Sampling, Sensor

_SWAY_M = 0.01
_RANGE_SENSOR_REACH_M = 12.0
_COMPACT_M = 2.0
_BINS_PER_RESOLUTION = 2


@dataclass(frozen=True)
class RangeAxis:
    """Where a profile's bins lie: every `decimation`-th raw sample."""

    start_m: F64x1
    step_m: float
    bins: int
    decimation: int
    band_hz: tuple[float, float]

    @classmethod
    def of(cls, sampling: Sampling, band_hz: tuple[float, float]) -> "RangeAxis":
        fitting = int(sampling.rate_hz / (band_hz[1] - band_hz[0]) / _BINS_PER_RESOLUTION)
        decimation = max(1, min(fitting, sampling.samples // 8))
        bins = math.ceil(sampling.samples / decimation)
        return cls(
            np.array(sampling.range_offset_m, float), decimation * sampling.step_m, bins, decimation, band_hz
        )

    @property
    def centre_hz(self) -> float:
        return (self.band_hz[0] + self.band_hz[1]) / 2

    @property
    def phase_rad_per_m(self) -> float:
        return 4 * math.pi * self.centre_hz / LIGHT_M_PER_S

    @property
    def is_short_wave(self) -> bool:
        """A centimetre of sway turns the phase by a quarter, so an echo is no longer linear in it."""
        return self.phase_rad_per_m * _SWAY_M > math.pi / 2

    @property
    def resolution_m(self) -> float:
        return LIGHT_M_PER_S / (2 * (self.band_hz[1] - self.band_hz[0]))

    def bins_in(self, length_m: float) -> int:
        return max(1, round(length_m / self.step_m))


class Scene:
    def __init__(self, sensor: Sensor, band_hz: tuple[float, float] | None = None) -> None:
        self.sensor = sensor
        self.modules = sensor.modules
        self.paths = Paths(sensor)
        self.centre_xy = sensor.centre_xy
        self.area_m = search_area_m(sensor)
        self.is_spread_out = bool(np.hypot(*np.ptp(sensor.tx_xy + sensor.rx_xy, axis=0)) > _COMPACT_M)
        """The modules stand around the room, not together."""
        self.is_array = sensor.modules > 1 and not self.is_spread_out
        """Several stand together."""
        self.has_bearings = self.is_array
        """And two or more of them are usable now."""
        self._axis = RangeAxis.of(sensor.sampling, band_hz) if sensor.sampling and band_hz else None

    def note_usable(self, modules: int) -> None:
        """An array with one module left is no better than one module, and must be judged as one."""
        self.has_bearings = self.is_array and modules > 1

    @property
    def axis(self) -> RangeAxis:
        assert self._axis is not None, "only a sensor that gives scans has a range axis"
        return self._axis


def search_area_m(sensor: Sensor) -> Area:
    """The area given; failing that, all that is in reach in front of a line array, or around any other."""
    if sensor.area_m:
        return sensor.area_m
    reach_m = _RANGE_SENSOR_REACH_M
    if sampling := sensor.sampling:
        reach_m = max(max(sampling.range_offset_m) + sampling.samples * sampling.step_m, 1.0)
    x_m, y_m = sensor.centre_xy.tolist()
    if sensor.wall:
        near_m = sensor.wall.y_m + sensor.wall.thickness_m
    else:
        depth_m = np.ptp([y for _, y in sensor.tx_xy + sensor.rx_xy])
        near_m = y_m if depth_m < 0.5 else y_m - reach_m
    return x_m - reach_m, near_m, x_m + reach_m, max(y_m + reach_m, near_m + 1)
