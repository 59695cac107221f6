"""Liu's target-region detector: a global search now and then, and between times a window on each target."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.methods.locate.grid import Image
from edge.methods.locate.sightings import Sightings
from edge.methods.locate.spots import MAX_SPOTS, find_spots
from edge.scene.geometry import Scene
from edge.scene.signals import Positions, Tick
from hal.jit import F32x2, I64x1, kernel
from hal.settings import NonNegative, Positive, Probability, Settings


@kernel
def _look(image: F32x2, centres: I64x1, half: int, apart: float, threshold: float, found: I64x1) -> None:
    """Each window's brightest cell over `threshold`, or -1. None comes within `apart` of an earlier one's."""
    rows, columns = image.shape
    for w in range(len(centres)):
        row, column = divmod(centres[w], columns)
        found[w], best = -1, threshold
        for r in range(max(row - half, 0), min(row + half + 1, rows)):
            for c in range(max(column - half, 0), min(column + half + 1, columns)):
                free = image[r, c] > best
                for other in range(w if free else 0):
                    if found[other] >= 0:
                        free &= math.hypot(found[other] // columns - r, found[other] % columns - c) > apart
                if free:
                    found[w], best = r * columns + c, image[r, c]


class WindowOptions(Settings, frozen=True):
    share: Probability = 0.75
    search_s: NonNegative = 1.0
    window_m: Positive = 0.4
    speed_m_per_s: Positive = 3.0
    hold_s: NonNegative = 0.3
    body_m: Annotated[float, Meta(gt=0, le=100)] = 0.3


@dataclass(slots=True)
class _Window:
    cell: int
    seen_s: float


class ObservationWindows:
    options = WindowOptions
    takes = Image
    gives = Positions

    def __init__(self, options: WindowOptions, scene: Scene) -> None:
        self._options = options
        self._windows: list[_Window] = []
        self._searched_s = -math.inf

    def step(self, signal: Image, tick: Tick) -> Sightings:
        options = self._options
        threshold = options.share * float(signal.values.max())  # Liu (13).
        if np.count_nonzero(tick.usable) < 2:
            threshold = math.inf
        self._follow(signal, threshold, tick)
        searched = not self._windows or tick.t_s - self._searched_s >= options.search_s
        if searched:
            self._searched_s = tick.t_s
            self._search(signal, threshold, tick)
        seen = [window.cell for window in self._windows if window.seen_s == tick.t_s]
        return Sightings(signal.grid.xy_m[seen], searched)

    def _follow(self, image: Image, threshold: float, tick: Tick) -> None:
        options, grid = self._options, image.grid
        half_m = max(options.window_m / 2, options.speed_m_per_s * tick.dt_s)
        half = math.ceil(min(half_m / grid.cell_m, len(grid)))
        centres = np.array([window.cell for window in self._windows], np.int64)
        found = np.empty_like(centres)
        values = image.values.reshape(grid.rows, grid.columns)
        _look(values, centres, half, options.body_m / grid.cell_m, threshold, found)
        for window, cell in zip(self._windows, found.tolist(), strict=True):
            if cell >= 0:
                window.cell, window.seen_s = cell, tick.t_s
        self._windows = [window for window in self._windows if tick.t_s - window.seen_s <= options.hold_s]

    def _search(self, image: Image, threshold: float, tick: Tick) -> None:
        """Opens a window on each spot whose echoes no window in use explains."""
        body_m, range_m = self._options.body_m, image.grid.range_m
        watched_m = range_m[:, [window.cell for window in self._windows if window.seen_s == tick.t_s]]
        for peak in find_spots(image.values, threshold, image.grid, tick.usable, body_m).peaks.tolist():
            shared = (np.abs(watched_m - range_m[:, peak, None]) <= body_m)[tick.usable].mean(axis=0)
            if len(self._windows) < MAX_SPOTS and not (shared >= 0.5).any():
                self._windows.append(_Window(peak, tick.t_s))
