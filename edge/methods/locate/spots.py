"""Splits the bright cells of a grid into targets.

A small array smears a target into an arc. So cells belong together when they share their ranges, which
is to say their echoes, however far apart they lie.
"""

from typing import NamedTuple

import numpy as np

from edge.methods.locate.grid import Grid
from hal.jit import Boolx1, F32x1, F32x2, F64x2, I64x1, kernel

MAX_SPOTS = 16


@kernel
def _split(
    values: F32x1,
    threshold: float,
    xy_m: F64x2,
    range_m: F32x2,
    usable: Boolx1,
    body_m: float,
    bright: I64x1,
    peaks: I64x1,
    centres_m: F64x2,
) -> int:
    """Strongest first. Cells that share all its ranges give a spot's centre of gravity, Kocur (3).

    Those that share half of them are spent too. Returns the number of spots.
    """
    total = modules = spots = 0
    for m in range(len(usable)):
        modules += usable[m]
    for cell in range(len(values)):
        if values[cell] > threshold:
            bright[total] = cell
            total += 1
    while total and spots < len(peaks):
        peak = bright[0]
        for i in range(total):
            if values[bright[i]] > values[peak]:
                peak = bright[i]
        mass, x_m, y_m, left = 0.0, 0.0, 0.0, 0
        for i in range(total):
            cell, shared = bright[i], 0
            for m in range(len(usable)):
                shared += usable[m] and abs(range_m[m, cell] - range_m[m, peak]) <= body_m
            if shared == modules:
                mass += values[cell]
                x_m += values[cell] * xy_m[cell, 0]
                y_m += values[cell] * xy_m[cell, 1]
            elif 2 * shared < modules:
                bright[left] = cell
                left += 1
        total = left
        peaks[spots], centres_m[spots, 0], centres_m[spots, 1] = peak, x_m / mass, y_m / mass
        spots += 1
    return spots


class Spots(NamedTuple):
    peaks: I64x1
    """The brightest cell of each."""
    centres_m: F64x2


def find_spots(values: F32x1, threshold: float, grid: Grid, usable: Boolx1, body_m: float) -> Spots:
    """Strongest first; none unless two modules are usable."""
    peaks, centres_m, count = np.empty(MAX_SPOTS, np.int64), np.empty((MAX_SPOTS, 2)), 0
    if np.count_nonzero(usable) >= 2:
        bright = np.empty(len(values), np.int64)
        count = _split(values, threshold, grid.xy_m, grid.range_m, usable, body_m, bright, peaks, centres_m)
    return Spots(peaks[:count], centres_m[:count])
