"""New tracks from ranges that no track explains.

Each module chains its leftover ranges over a few looks. The chains then vote on a likelihood grid, which
is polar about the array, with cells as far apart as the modules can tell.
"""

import math
from functools import lru_cache

import numpy as np

from edge.scene.geometry import Scene
from edge.scene.signals import Ranges
from hal.jit import Boolx1, F32x2, F64x1, F64x2, F64x3, I32x2, I64x1, kernel

_CELL_M = 0.04
_BIN_M = 0.02
_MOST_CELLS = 200_000
_CHAINS = 48
_CHAIN_LOOKS = 6.5
_SPEED_M_PER_S = 0.8
_LEAST_SCORE = 2.0
_MOST_SCORE = 6.0
_SEARCH_EVERY_S = 0.1
_BIRTHS_A_LOOK = 4


@kernel
def _extend_chains(
    range_m: F64x2,
    count: I64x1,
    unexplained: F64x2,
    rates: F64x2,
    variance: float,
    dt_s: float,
    chains: F64x3,
    held: I64x1,
) -> int:
    """A chain is range, age (s), log odds. Returns how many modules hold a chain worth a vote."""
    voters = 0
    for m in range(len(count)):
        detection, clutter_per_m = rates[m, 0], rates[m, 1]
        old = 0
        for c in range(held[m]):
            age_s = chains[m, c, 1] + dt_s
            if age_s < _CHAIN_LOOKS * dt_s:
                chains[m, old, 0], chains[m, old, 1] = chains[m, c, 0], age_s
                chains[m, old, 2] = chains[m, c, 2] + (math.log(1 - detection) if age_s > 1.5 * dt_s else 0)
                old += 1
        held[m] = old
        for z in range(count[m]):
            if unexplained[m, z] < 0.5:
                continue
            best, slot = 0.0, held[m]
            for c in range(old):
                scatter = 2 * variance + (_SPEED_M_PER_S * chains[m, c, 1]) ** 2
                density = detection / clutter_per_m / math.sqrt(2 * math.pi * scatter)
                score = math.log(density) - (range_m[m, z] - chains[m, c, 0]) ** 2 / (2 * scatter)
                if chains[m, c, 1] > 0 and score + chains[m, c, 2] > best:
                    best, slot = score + chains[m, c, 2], c
            if slot < chains.shape[1]:
                chains[m, slot, 0], chains[m, slot, 1] = range_m[m, z], 0.0
                chains[m, slot, 2] = min(best, _MOST_SCORE)
                held[m] = max(held[m], slot + 1)
        for c in range(held[m]):
            if chains[m, c, 2] >= _LEAST_SCORE:
                voters += 1
                break
    return voters


@kernel
def _best_cell(
    chains: F64x3, held: I64x1, variance: float, cell_bins: I32x2, needed: int, votes: F32x2
) -> int:
    """The likeliest cell with `needed` modules' votes, or -1. The chains that voted for it are spent."""
    modules, bins = votes.shape
    for m in range(modules):
        for b in range(bins):
            votes[m, b] = 0
        for c in range(held[m]):
            if chains[m, c, 2] >= _LEAST_SCORE:
                scatter = 2 * variance + _CELL_M**2 / 4 + (_SPEED_M_PER_S * chains[m, c, 1] / 2) ** 2
                reach = math.sqrt(2 * scatter * chains[m, c, 2]) / _BIN_M
                centre = min(max(chains[m, c, 0] / _BIN_M, -reach - 1), bins + reach)
                for b in range(max(int(centre - reach), 0), min(int(centre + reach) + 1, bins)):
                    votes[m, b] = max(votes[m, b], chains[m, c, 2] * (1 - ((b - centre) / reach) ** 2))
    best, winner = 0.0, -1
    for cell in range(len(cell_bins)):
        total, absent = 0.0, 0
        for m in range(modules):
            vote = votes[m, cell_bins[cell, m]]
            total += vote
            absent += vote <= 0
            if absent > modules - needed:
                break
        if absent <= modules - needed and total > best:
            best, winner = total, cell
    for m in range(modules if winner >= 0 else 0):
        for c in range(held[m]):
            reach_m = 6 * math.sqrt(variance) + _CELL_M + 2 * _SPEED_M_PER_S * chains[m, c, 1]
            if abs(chains[m, c, 0] - cell_bins[winner, m] * _BIN_M) < reach_m:
                chains[m, c, 2] = 0
    return winner


def polar_cells(scene: Scene) -> F64x2:
    """Rows of x, y. Ranges to neighbouring cells differ by about a cell."""
    x0, y0, x1, y1 = scene.area_m
    centre = complex(*scene.centre_xy)
    reach_m = max(abs(complex(x, y) - centre) for x in (x0, x1) for y in (y0, y1))
    if scene.modules == 1:  # No bearing: stand everyone straight ahead.
        y_m = centre.imag + np.arange(_CELL_M, reach_m, _CELL_M)
        return np.column_stack([np.full(len(y_m), centre.real), y_m])
    antennas = np.array(scene.sensor.tx_xy + scene.sensor.rx_xy) @ [1, 1j]
    half_aperture_m = max(np.abs(antennas - centre).max(), _CELL_M)
    cell_m = max(_CELL_M, math.sqrt(2 * math.pi * half_aperture_m * reach_m / _MOST_CELLS))
    rings = []
    for radius_m in np.arange(cell_m, reach_m, cell_m):
        count = math.ceil(2 * math.pi * min(radius_m, half_aperture_m) / cell_m)
        rings.append(centre + 1j * radius_m * np.exp(2j * np.pi * np.arange(count) / count))
    cells = np.concatenate([[complex(x0 + x1, y0 + y1) / 2], *rings])
    cells = cells[(cells.real >= x0) & (cells.real <= x1) & (cells.imag >= y0) & (cells.imag <= y1)]
    return np.column_stack([cells.real, cells.imag])


@lru_cache(maxsize=1)
def _traced_cells(scene: Scene) -> tuple[F64x2, I32x2]:
    """Shared by a tracker's grids, which are built within one frame."""
    cells = polar_cells(scene)
    return cells, np.rint(scene.paths.ranges_m(cells) / _BIN_M).astype(np.int32)


class BirthGrid:
    def __init__(self, scene: Scene) -> None:
        self._cells, self._cell_bins = _traced_cells(scene)
        self._votes = np.zeros((scene.modules, self._cell_bins.max() + 1), np.float32)
        self._chains = np.zeros((scene.modules, _CHAINS, 3))
        self._held = np.zeros(scene.modules, np.int64)
        self._since_search_s = 0.0

    def step(
        self, ranges: Ranges, unexplained: F64x2, rates: F64x2, variance: float, usable: Boolx1, dt_s: float
    ) -> list[F64x1]:
        """Places worth a tentative track. A row of `rates` starts with detection and clutter a metre."""
        voters = _extend_chains(
            ranges.range_m, ranges.count, unexplained, rates, variance, dt_s, self._chains, self._held
        )
        self._since_search_s += dt_s
        if not voters or self._since_search_s < _SEARCH_EVERY_S:
            return []
        needed = max(math.ceil(0.75 * np.count_nonzero(usable)), 1)
        places: list[F64x1] = []
        while voters >= needed and len(places) < _BIRTHS_A_LOOK:
            self._since_search_s = 0.0
            cell = _best_cell(self._chains, self._held, variance, self._cell_bins, needed, self._votes)
            if cell < 0:
                break
            places.append(self._cells[cell])
        return places
