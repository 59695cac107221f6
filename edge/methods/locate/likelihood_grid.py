"""Yoo's cumulative likelihood grid (Algorithm 1): positions from ranges, with no association."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.methods.locate.grid import CellSize, Grid
from edge.methods.locate.spots import find_spots
from edge.scene.geometry import Scene
from edge.scene.signals import Positions, Ranges, Tick
from hal.jit import F32x1, F32x2, F64x2, I32x2, I64x1, kernel
from hal.settings import NonNegative, Positive, Settings

_STEPS_PER_SIGMA = 16
_REACH_SIGMAS = 4
_MOST_PASSES = 32  # With frames so far apart, the last one says little about this one.
_LOOK_S = 0.05  # A longer frame counts as several looks, since little carries over to the next one.
_MOST_LOOKS = 4
_LEAST_SHARE = 1e-20  # Keeps float32 out of its slow denormal range.
_LEAST_SUPPORT = 1.05  # More than one module's worth: a lone range is a ring, not a place.


@kernel
def _sum_likelihoods(
    range_m: F64x2, count: I64x1, step_m: float, steps: I32x2, profile: F32x1, out: F32x1
) -> None:
    """The double sum in Yoo (8). Each module's is drawn once along range, then looked up by each cell."""
    for cell in range(len(out)):
        out[cell] = 0
    for m in range(len(count)):
        if count[m] == 0:
            continue
        for i in range(len(profile)):
            profile[i] = 0
        for k in range(count[m]):
            centre, reach = range_m[m, k] / step_m, _REACH_SIGMAS * _STEPS_PER_SIGMA
            if -reach < centre < len(profile) + reach:
                for i in range(max(int(centre) - reach, 0), min(int(centre) + reach + 1, len(profile))):
                    profile[i] += math.exp(-0.5 * ((i - centre) / _STEPS_PER_SIGMA) ** 2)
        row = steps[m]
        for cell in range(len(out)):
            out[cell] += profile[np.uint32(row[cell])]


@kernel
def _accumulate(likelihood: F32x1, floor: float, belief: F32x1) -> float:
    """Yoo (8) with a floor, then (9). Returns the effective number of cells, (10)."""
    total = squares = np.float32(0)
    for cell in range(len(belief)):
        belief[cell] *= likelihood[cell] + np.float32(floor)
        total += belief[cell]
    for cell in range(len(belief)):
        belief[cell] = max(belief[cell] / total, np.float32(_LEAST_SHARE))
        squares += belief[cell] * belief[cell]
    return 1 / float(squares)


@kernel
def _spread(share: float, belief: F32x2, work: F32x2) -> None:
    """Lets each cell hand `share` of its belief to each neighbour along y, then along x."""
    rows, columns = belief.shape
    side, middle = np.float32(share), np.float32(1 - 2 * share)
    for r in range(rows):
        above, row, below, out = belief[max(r - 1, 0)], belief[r], belief[min(r + 1, rows - 1)], work[r]
        for c in range(columns):
            out[c] = middle * row[c] + side * (above[c] + below[c])
    for r in range(rows):
        row, out = work[r], belief[r]
        for c in range(columns - 2):
            out[c + 1] = middle * row[c + 1] + side * (row[c] + row[c + 2])
        out[0] = (middle + side) * row[0] + side * row[min(1, columns - 1)]
        out[-1] = (middle + side) * row[-1] + side * row[max(columns - 2, 0)]


class GridOptions(Settings, frozen=True):
    cell_m: CellSize = 0.05
    range_noise_m: Annotated[float, Meta(ge=0.001, le=10)] = 0.04
    floor: Annotated[float, Meta(ge=1e-6, le=100)] = 0.3
    speed_m_per_s: Annotated[float, Meta(ge=0, le=20)] = 1.0
    threshold_m2: Positive = 1.0
    restart_m2: NonNegative = 0.8
    body_m: Positive = 0.2


class LikelihoodGrid:
    options = GridOptions
    takes = Ranges
    gives = Positions

    def __init__(self, options: GridOptions, scene: Scene) -> None:
        self._options = options
        grid = self.grid = Grid(scene, options.cell_m, "locate.cell_m")
        # A person is anywhere within their cell.
        self._step_m = math.hypot(options.range_noise_m, options.cell_m / math.sqrt(12)) / _STEPS_PER_SIGMA
        self._steps = np.rint(grid.range_m / self._step_m).astype(np.int32)
        self._profile = np.zeros(self._steps.max() + 1, np.float32)
        self._likelihood = np.zeros(len(grid), np.float32)
        self._work = np.zeros((grid.rows, grid.columns), np.float32)
        self.belief = np.full(len(grid), 1 / len(grid), np.float32)

    def step(self, signal: Ranges, tick: Tick) -> Positions:
        options, likelihood, cell_m2 = self._options, self._likelihood, self.grid.cell_m**2
        self._allow_for_walking(tick.dt_s)
        _sum_likelihoods(signal.range_m, signal.count, self._step_m, self._steps, self._profile, likelihood)
        for _ in range(min(max(round(tick.dt_s / _LOOK_S), 1), _MOST_LOOKS)):
            effective_m2 = _accumulate(likelihood, options.floor, self.belief) * cell_m2
        # The more people there are, the smaller the share of each.
        targets = max(int(signal.count.sum()) / max(int(np.count_nonzero(tick.usable)), 1), 1.0)
        threshold = cell_m2 / (options.threshold_m2 * targets)
        spots = find_spots(self.belief, threshold, self.grid, tick.usable, options.body_m)
        if effective_m2 < options.restart_m2 * targets:
            self.belief.fill(1 / len(self.belief))
        return Positions(spots.centres_m[likelihood[spots.peaks] > _LEAST_SUPPORT])

    def _allow_for_walking(self, dt_s: float) -> None:
        variance_cells2 = (self._options.speed_m_per_s * dt_s / self.grid.cell_m) ** 2
        passes = math.ceil(2 * variance_cells2)
        if passes > _MOST_PASSES:
            self.belief.fill(1 / len(self.belief))
            return
        for _ in range(passes):
            _spread(variance_cells2 / passes / 2, self.belief.reshape(self._work.shape), self._work)
