"""Square cells over the search area."""

import numpy as np

from hal.errors import InputError
from hal.sensor import Area

MAX_CELLS = 50_000


class Cells:
    """They run along x, row after row."""

    def __init__(self, area_m: Area, cell_m: float) -> None:
        self.size_m = cell_m
        self.columns, self.rows = (max(round((area_m[i + 2] - area_m[i]) / cell_m), 1) for i in (0, 1))
        if len(self) > MAX_CELLS:
            raise InputError(
                f"locate.cell_m: {len(self)} cells pass the limit of {MAX_CELLS}; "
                "give larger cells, or a smaller site.area_m"
            )
        self.corner_xy = np.add(area_m[:2], area_m[2:]) / 2 - np.array([self.columns, self.rows]) * cell_m / 2
        row, column = np.divmod(np.arange(len(self)), self.columns)
        self.xy_m = self.corner_xy + (np.column_stack([column, row]) + 0.5) * cell_m

    def __len__(self) -> int:
        return self.columns * self.rows
