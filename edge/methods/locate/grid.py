"""Square cells over the search area, with the range that each module reads for each."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.scene.geometry import Scene
from hal.errors import InputError
from hal.jit import F32x1

MAX_CELL_RANGES = 8_000_000

CellSize = Annotated[float, Meta(ge=0.001, le=2)]


def require_baseline(scene: Scene) -> None:
    """Refuse a sensor whose ranges cannot fix a position."""
    middles = np.add(scene.sensor.tx_xy, scene.sensor.rx_xy) / 2
    if np.ptp(middles, axis=0).max() < 1e-3:
        raise InputError(
            "the papers' methods need two or more modules at different places; "
            "check array.tx_xy, or use preset 'default', which reports range alone"
        )


class Grid:
    """Cells run along x, row after row. `key` names the setting that gave `cell_m`."""

    def __init__(self, scene: Scene, cell_m: float, key: str) -> None:
        require_baseline(scene)
        x0_m, y0_m, x1_m, y1_m = scene.area_m
        self.cell_m = cell_m
        self.rows, self.columns = (max(round(span_m / cell_m), 1) for span_m in (y1_m - y0_m, x1_m - x0_m))
        if self.rows * self.columns * scene.modules > MAX_CELL_RANGES:
            least_m = math.sqrt((x1_m - x0_m) * (y1_m - y0_m) * scene.modules / MAX_CELL_RANGES)
            raise InputError(
                f"{key}: cells times modules would pass the limit of {MAX_CELL_RANGES}; "
                f"give more than {least_m:.3f}, or a smaller site.area_m"
            )
        x_m = (x0_m + x1_m) / 2 + (np.arange(self.columns) - (self.columns - 1) / 2) * cell_m
        y_m = (y0_m + y1_m) / 2 + (np.arange(self.rows) - (self.rows - 1) / 2) * cell_m
        self.xy_m = np.stack(np.meshgrid(x_m, y_m), axis=-1).reshape(-1, 2)
        self.range_m = np.ascontiguousarray(scene.paths.ranges_m(self.xy_m).T, np.float32)
        """Modules x cells."""

    def __len__(self) -> int:
        return len(self.xy_m)


@dataclass(slots=True)
class Image:
    """A strength for each cell of `grid`; zero where nothing was detected."""

    values: F32x1
    grid: Grid
