"""Wall compensation: the range each module reads for a point, along the refracted path."""

import math

import numpy as np

from hal.jit import F64x2, F64x3, kernel, subkernel
from hal.sensor import Sensor


@subkernel
def _leg(dx_m: float, dy_m: float, inside_m: float, permittivity: float) -> tuple[float, float, float]:
    """Free-space length of one leg and its gradient, which by Fermat is the ray's direction in air."""
    air_m = dy_m - inside_m
    if inside_m <= 0:
        length_m = max(math.sqrt(dx_m**2 + dy_m**2), 1e-9)
        return length_m, dx_m / length_m, dy_m / length_m
    air_m = max(air_m, 1e-3)
    # Newton on the tangent in air. The reach is concave in it, so starting low converges from below.
    tangent = dx_m / (air_m + inside_m / math.sqrt(permittivity))
    for _ in range(3):
        root = math.sqrt(permittivity + (permittivity - 1) * tangent**2)
        miss_m = air_m * tangent + inside_m * tangent / root - dx_m
        tangent -= miss_m / (air_m + inside_m * permittivity / root**3)
    cosine = 1 / math.sqrt(1 + tangent**2)
    sine = tangent * cosine
    return dx_m * sine + air_m * cosine + inside_m * math.sqrt(permittivity - sine**2), sine, cosine


@kernel
def _trace(
    points: F64x2,
    tx_xy: F64x2,
    rx_xy: F64x2,
    wall_y_m: float,
    thickness_m: float,
    permittivity: float,
    out: F64x3,
) -> None:
    """Yoo (1) and (2), with Snell's law at both faces."""
    for i in range(len(points)):
        x_m, y_m = points[i, 0], points[i, 1]
        inside_m = min(y_m - wall_y_m, thickness_m)
        for m in range(len(tx_xy)):
            there = back = _leg(x_m - tx_xy[m, 0], y_m - tx_xy[m, 1], inside_m, permittivity)
            if tx_xy[m, 0] != rx_xy[m, 0] or tx_xy[m, 1] != rx_xy[m, 1]:
                back = _leg(x_m - rx_xy[m, 0], y_m - rx_xy[m, 1], inside_m, permittivity)
            for k in range(3):
                out[i, m, k] = (there[k] + back[k]) / 2


class Paths:
    def __init__(self, sensor: Sensor) -> None:
        self._tx_xy, self._rx_xy = np.array(sensor.tx_xy, float), np.array(sensor.rx_xy, float)
        wall = sensor.wall
        self._wall_y_m, self._thickness_m, self._permittivity = (
            (float(wall.y_m), float(wall.thickness_m), float(wall.permittivity)) if wall else (0.0, 0.0, 1.0)
        )

    def trace(self, points: F64x2) -> F64x3:
        """Points x modules x (range, its slope in x, its slope in y). Rows start with x and y."""
        out = np.empty((len(points), len(self._tx_xy), 3))
        _trace(points, self._tx_xy, self._rx_xy, self._wall_y_m, self._thickness_m, self._permittivity, out)
        return out

    def ranges_m(self, points: F64x2) -> F64x2:
        """Points x modules."""
        return np.ascontiguousarray(self.trace(np.ascontiguousarray(points, float))[:, :, 0])
