"""Turns a filter's state into what a report says."""

import math
from typing import Literal, NamedTuple

import numpy as np

from edge.filters.kalman import FilterBank
from edge.report import Echo, Evidence, Track
from edge.scene.geometry import Scene
from hal.jit import F64x1, F64x2, F64x3, kernel

_AREA_MARGIN_M = 0.3


class Estimate(NamedTuple):
    x: float
    y: float
    vx: float
    vy: float
    sigma_x: float
    sigma_y: float
    range_m: float

    def track(
        self,
        scene: Scene,
        identity: int,
        moving: bool,
        breaths_per_min: float | None,
        evidence: Evidence,
        reason: str | None = None,
        source_id: int | None = None,
    ) -> Track:
        """An Echo, if there is a `reason`."""
        x, y, vx, vy, sigma_x, sigma_y = self[:6] if scene.modules > 1 else (None,) * 6
        motion: Literal["moving", "still"] = "moving" if moving else "still"
        fields = identity, x, y, vx, vy, sigma_x, sigma_y, self.range_m, motion, breaths_per_min
        if reason is None:
            return Track(*fields, evidence=evidence)
        return Echo(*fields, reason, source_id, evidence=evidence)


@kernel
def _summarise(
    mean: F64x2, covariance: F64x3, centre: F64x1, body_m: float, bearing_rad: float, out: F64x2
) -> None:
    for t in range(len(mean)):
        dx_m, dy_m = mean[t, 0] - centre[0], mean[t, 1] - centre[1]
        for i in range(4):
            out[t, i] = mean[t, i]
        out[t, 4] = math.sqrt(max(covariance[t, 0, 0], 1e-6) + body_m**2 + (bearing_rad * dy_m) ** 2)
        out[t, 5] = math.sqrt(max(covariance[t, 1, 1], 1e-6) + body_m**2 + (bearing_rad * dx_m) ** 2)
        out[t, 6] = math.hypot(dx_m, dy_m)


def describe(scene: Scene, bank: FilterBank, body_m: float, bearing_rad: float) -> list[Estimate]:
    """To the millimetre. `body_m` and `bearing_rad` are errors that do not average away over frames."""
    out = np.empty((len(bank), 7))
    _summarise(bank.mean, bank.covariance, scene.centre_xy, body_m, bearing_rad, out)
    return list(map(Estimate._make, out.round(3).tolist()))


def is_outside(scene: Scene, estimate: Estimate) -> bool:
    """Beyond doubt outside the search area."""
    x0, y0, x1, y1 = scene.area_m
    if (x0 < estimate.x < x1 and y0 < estimate.y < y1) or scene.modules == 1:
        return False
    x_m, y_m = _AREA_MARGIN_M + 2 * estimate.sigma_x, _AREA_MARGIN_M + 2 * estimate.sigma_y
    return not (x0 - x_m < estimate.x < x1 + x_m and y0 - y_m < estimate.y < y1 + y_m)
