"""Overlapping bands of Doppler, each about as wide as a breathing rate wanders."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hal.jit import F32x2, F64x1, I64x1, I64x2, kernel

SLOWEST_HZ = 0.085  # Six breaths a minute, and their wander. Below it a radar's own drift takes over.
_FASTEST_HZ = 4.0
_WIDTH = 0.25
_LEAST_ROWS = 3
_BROAD_TOP_HZ = 0.7
_BREATH_SIGMAS, _OTHER_SIGMAS = 5.0, 6.0  # Most people breathe in the broad band, so it is worth more risk.
_NOISE_DOUBT = 1.04  # The noise is itself an estimate.


class Bands(NamedTuple):
    row_hz: float
    rows: I64x2
    """Each band's first and end row of the cosine transform. The last is broad, for motion with no rhythm."""
    above: I64x2
    """For each band, those at about 1.5 and 2.5 times its frequency."""

    @property
    def widths(self) -> I64x1:
        return self.rows[:, 1] - self.rows[:, 0]

    @property
    def first_row(self) -> int:
        return int(self.rows[0, 0])

    @property
    def end_row(self) -> int:
        return int(self.rows[-2, 1])

    def thresholds(self, channels: float) -> F64x1:
        """The mean power that noise in so many real channels all but never reaches (Wilson and Hilferty)."""
        spread = 2 / (9 * channels * self.widths)
        sigmas = np.where(self.rows[:, 0] * self.row_hz < _BROAD_TOP_HZ, _BREATH_SIGMAS, _OTHER_SIGMAS)
        return _NOISE_DOUBT * (1 - spread + sigmas * np.sqrt(spread)) ** 3


@lru_cache(maxsize=64)
def bands_of(length: int, period_s: float) -> Bands:
    row_hz = 1 / (2 * length * period_s)
    first = min(max(int(np.ceil(SLOWEST_HZ / row_hz)), 1), length - 1)
    end = max(min(int(_FASTEST_HZ / row_hz), length), first + 1)
    rows: list[tuple[int, int]] = []
    start = first
    while not rows or rows[-1][1] < end:
        width = max(round(_WIDTH * start), _LEAST_ROWS)
        rows.append((start, min(start + width, end)))
        start += round(width / 2)
    middle = np.mean(rows, axis=1)
    rows.append((first, min(max(round(_BROAD_TOP_HZ / row_hz), first + 1), end)))
    above = np.abs(np.mean(rows, axis=1)[:, None, None] * [[1.5], [2.5]] - middle).argmin(axis=2)
    return Bands(row_hz, np.array(rows, np.int64), above)


@kernel
def band_means(power: F32x2, rows: I64x2, out: F32x2) -> None:
    """From rows x bins to bands x bins."""
    for band in range(len(rows)):
        share = np.float32(1 / (rows[band, 1] - rows[band, 0]))
        for b in range(out.shape[1]):
            out[band, b] = 0
        for row in range(rows[band, 0], rows[band, 1]):
            for b in range(out.shape[1]):
                out[band, b] += share * power[row, b]
