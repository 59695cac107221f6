"""How a waveform behaves over time: its rhythm, how slow it is, and when it last moved."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from edge.people.rhythm import Rhythm, find_rhythm
from edge.people.spectra import Spectra
from hal.jit import F32x1, F64x1, F64x2, kernel

_SLOW_HZ = 1.0
_CHANGE_LAG_S = 0.6
_MOMENT_S = 1.5
_ACTIVE_OVER_NOISE = 3.5
_ACTIVE_SHARE = 0.005  # Of its usual power. Less than this is a pause.


class Habits(NamedTuple):
    rhythm: Rhythm
    slow_share: float
    """Of its power, under 1 Hz. A body always has some: it sways, and it breathes."""
    active_s: float
    """For how much of the window it moved."""
    quiet_s: float
    """Since it last did. 0 if it is too faint to tell."""
    unevenness: float
    """The scatter of its changes' size, over their mean: small for panting, large for jerks."""
    stirring: F64x1
    """The size of its changes, moment by moment, about their mean; a unit vector."""


@kernel
def _envelope(wave: F64x1, lag: int, moment: int, out: F64x1) -> None:
    """The mean power of the changes in the `moment` before each sample; 1 on unit noise."""
    for t in range(len(wave)):
        end = min(max(t + 1, lag + moment), len(wave))
        first, total = max(end - moment, lag), 0.0
        for near in range(first, end):
            total += (wave[near] - wave[near - lag]) ** 2
        out[t] = total / max(2 * (end - first), 1)


def in_time(spectra: Spectra, *transforms: F32x1) -> F64x2:
    return fft.idct(np.array(transforms, float), n=spectra.length, norm="ortho")


def habits_of(spectrum: F32x1, spectra: Spectra) -> Habits:
    period_s, bands = spectra.period_s, spectra.bands
    waves, envelope = in_time(spectra, spectrum), np.empty(spectra.length)
    _envelope(
        waves[0], max(round(_CHANGE_LAG_S / period_s), 1), max(round(_MOMENT_S / period_s), 1), envelope
    )
    usual = float(np.partition(envelope, rank := int(0.8 * spectra.length))[rank])
    level = max(_ACTIVE_SHARE * usual, _ACTIVE_OVER_NOISE) if usual > 3 * _ACTIVE_OVER_NOISE else 0.0
    active = np.flatnonzero(envelope >= level)
    excess = np.cumsum(np.square(spectrum[bands.first_row :]) - 1)
    slow = excess[min(max(round(_SLOW_HZ / bands.row_hz) - bands.first_row, 0), len(excess) - 1)]
    stirring = np.sqrt(envelope)
    stirring -= (mean := stirring.sum() / len(stirring))
    norm = math.sqrt(stirring @ stirring) + 1e-30
    return Habits(
        find_rhythm(waves, period_s, 1.0),
        float(max(slow, 0) / max(excess[-1], slow, 1e-9)),
        len(active) * period_s,
        float(spectra.length - 1 - active[-1]) * period_s,
        norm / math.sqrt(len(stirring)) / (mean + 1e-30),
        stirring / norm,
    )
