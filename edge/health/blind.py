"""Says which ranges a module cannot see, where that matters to the search."""

import math

import numpy as np
from numpy.typing import NDArray

from hal.jit import Boolx1, Boolx2, F64x1, I64x2, kernel
from hal.sensor import Sensor

_FEWEST_SAMPLES = 4  # Fewer hide no echo.
_JOINED_M = 0.2  # Patches closer than this are named as one.
_MOST_NAMED = 3  # The last takes in all beyond it.
_NEAR_M = 0.5  # A patch that ends nearer does not shorten the reach.
_ALL_BLIND = 0.95  # Of the ranges searched.
_WALL_DELAY_M = 1.0  # How much longer a range may read through a wall that was not described.


@kernel
def find_spans(floats: Boolx2, searched: I64x2, joined: int, blind: Boolx2, out: I64x2) -> None:
    """Sets the `blind` samples from the blind `floats`.

    Within the samples from and to `searched`, a row of `out` gets the count of blind ones, the count of their
    spans, and each span's first and last.
    """
    width = floats.shape[1] // blind.shape[1]
    for m in range(len(blind)):
        for i in range(blind.shape[1]):
            blind[m, i] = floats[m, i * width] | floats[m, i * width + width - 1]
        count = spans = 0
        for i in range(searched[m, 0], searched[m, 1]):
            if blind[m, i]:
                if not spans or (i - out[m, 2 * spans + 1] > joined and spans < _MOST_NAMED):
                    spans += 1
                    out[m, 2 * spans] = i
                out[m, 2 * spans + 1] = i
                count += 1
        out[m, 0], out[m, 1] = count, spans


class BlindRanges:
    def __init__(self, sensor: Sensor, floats: int) -> None:
        sampling = self._sampling = sensor.sampling
        self.blind = np.zeros((sensor.modules, sampling.samples if sampling else floats // 2), bool)
        self.faults: dict[int, str] = {}
        self._spans_m: dict[int, list[tuple[float, float]]] = {}
        self._spans = np.zeros((sensor.modules, 2 + 2 * _MOST_NAMED), np.int64)
        if sampling:
            ends = (_searched_m(sensor) - np.array(sampling.range_offset_m)[:, None]) / sampling.step_m
            self._searched = np.clip(ends, 0, sampling.samples).astype(np.int64)
            self._searched[self._searched[:, 0] >= self._searched[:, 1]] = 0, sampling.samples

    def update(self, floats: Boolx2) -> list[bool]:
        """From the blind `floats`. Returns whether each module is blind at all the ranges searched."""
        if not (sampling := self._sampling):
            return [False] * len(floats)
        find_spans(floats, self._searched, math.ceil(_JOINED_M / sampling.step_m), self.blind, self._spans)
        self.faults, self._spans_m, all_blind = {}, {}, []
        for module, (count, spans, *ends) in enumerate(self._spans.tolist()):
            first, last = self._searched[module].tolist()
            all_blind.append(count >= _ALL_BLIND * (last - first))
            if count >= _FEWEST_SAMPLES:
                ends_m = [
                    sampling.range_offset_m[module] + end * sampling.step_m for end in ends[: 2 * spans]
                ]
                self._spans_m[module] = spans_m = list(zip(ends_m[::2], ends_m[1::2], strict=True))
                self.faults[module] = f"module {module}: blind from " + " and ".join(
                    f"{math.floor(10 * near_m) / 10} to {math.ceil(10 * far_m) / 10} m"
                    for near_m, far_m in spans_m
                )
        return all_blind

    def sees_to_m(self, usable: Boolx1) -> float:
        """Where the first patch begins that half or more of the `usable` modules share."""
        spans_m = [
            span_m
            for module, own_m in self._spans_m.items()
            if usable[module]
            for span_m in own_m
            if span_m[1] > _NEAR_M
        ]
        modules = int(usable.sum())
        for from_m, _ in sorted(spans_m):
            if 2 * sum(near_m <= from_m <= far_m for near_m, far_m in spans_m) >= modules:
                return max(from_m, 0.0)
        return math.inf


def _searched_m(sensor: Sensor) -> NDArray[np.float64]:
    """For each module, the ranges between which someone beyond the wall and inside the area could show."""
    x, y = (np.add(sensor.tx_xy, sensor.rx_xy) / 2).T
    nearest_m: F64x1 = np.full(sensor.modules, -math.inf)
    farthest_m, delay_m = -nearest_m, _WALL_DELAY_M
    if wall := sensor.wall:
        nearest_m = wall.y_m + wall.thickness_m - y
        delay_m += wall.thickness_m * math.sqrt(wall.permittivity)
    if sensor.area_m:
        x0, y0, x1, y1 = sensor.area_m
        farthest_m = np.hypot(np.maximum(x - x0, x1 - x), np.maximum(y - y0, y1 - y)) + delay_m
    return np.column_stack([nearest_m, farthest_m])
