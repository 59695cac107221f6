"""Says which ranges a module cannot see, where that matters to the search."""

import numpy as np

from hal.jit import Boolx1, Boolx2
from hal.sensor import Sensor

_FEWEST_SAMPLES = 4  # Fewer hide no echo.
_JOINED_M = 0.2  # Patches closer than this are named as one.
_MOST_NAMED = 3
_ALL_BLIND = 0.95  # Of the ranges searched.
_WALL_DELAY_M = 1.0  # How much longer a range may read through a wall that was not described.


class BlindRanges:
    def __init__(self, sensor: Sensor) -> None:
        sampling = sensor.sampling
        assert sampling is not None
        self._step_m = sampling.step_m
        self._range_m = np.add.outer(sampling.range_offset_m, np.arange(sampling.samples) * sampling.step_m)
        self._searched = _searched(sensor, self._range_m)

    def covers_search(self, module: int, blind: Boolx1) -> bool:
        return bool(blind[self._searched[module]].mean() >= _ALL_BLIND)

    def describe(self, module: int, blind: Boolx1) -> str | None:
        range_m = self._range_m[module, blind & self._searched[module]]
        if len(range_m) < _FEWEST_SAMPLES:
            return None
        gaps_m = np.diff(range_m)
        widest = np.sort(np.argsort(gaps_m)[1 - _MOST_NAMED :])
        ends = widest[gaps_m[widest] > max(_JOINED_M, 1.5 * self._step_m)]
        spans = zip(range_m[[0, *(ends + 1)]], range_m[[*ends, -1]], strict=True)
        named = " and ".join(f"{np.floor(10 * a) / 10:.1f} to {np.ceil(10 * b) / 10:.1f} m" for a, b in spans)
        return f"module {module}: blind from {named}"


def _searched(sensor: Sensor, range_m: np.ndarray) -> Boolx2:
    """The samples where someone beyond the wall and inside the area could show."""
    x, y = (np.add(sensor.tx_xy, sensor.rx_xy) / 2).T[:, :, None]
    searched = np.ones(range_m.shape, bool)
    delay_m = _WALL_DELAY_M
    if wall := sensor.wall:
        searched &= range_m >= wall.y_m - y
        delay_m += wall.thickness_m * np.sqrt(wall.permittivity)
    if sensor.area_m:
        x0, y0, x1, y1 = sensor.area_m
        searched &= range_m <= np.hypot(np.maximum(x - x0, x1 - x), np.maximum(y - y0, y1 - y)) + delay_m
    searched[~searched.any(axis=1)] = True
    return searched
