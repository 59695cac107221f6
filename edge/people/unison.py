"""Compares places moment by moment, as the history holds them, before anything is gated or taken out.

An echo's waveform can be new, where sway turns each path's phase its own way. But it still moves only when
its person does, and at no moment is it much louder than they are.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from edge.people.movers import Mover
from edge.people.roles import decades
from edge.people.spectra import Spectra
from edge.scene.geometry import RangeAxis
from hal.jit import C64x2, F64x1, F64x2

_FRONT_M = 0.3
_LAG_S, _MOMENT_S = 0.25, 0.5  # Short enough to show each breath in and out.
_TREND_S = 2.0  # Over longer, two people are often restless together by chance.
_LINEAR_WAVEFORMS = 2  # One point's echo has two: its real and imaginary part.
_LOUD_SHARE = 0.1  # Of the moments.


class Unison(NamedTuple):
    together: float
    """The greatest correlation of its bursts of motion with a nearer person's, less their main waveforms."""
    loudest_db: float
    """Over the loudest of them, at its loud moments, allowing for distance."""


def unison_of(find: Mover, nearer: list[Mover], spectra: Spectra, axis: RangeAxis) -> Unison:
    used, depth = spectra.usable, axis.bins_in(_FRONT_M)

    def front(mover: Mover) -> C64x2:
        edge = mover.first.edge_bin
        echo = spectra.gate.ungated(max(edge - 1, 0), edge + depth + 1)[:, used]
        return echo.reshape(len(echo), -1) * np.float32(math.sqrt(mover.spreading / find.spreading))

    noise = float(spectra.noise[used, find.first.edge_bin].mean())
    return compare(front(find), [front(one) for one in nearer], noise, spectra.period_s)


def compare(own: C64x2, theirs: list[C64x2], noise: float, period_s: float) -> Unison:
    """Each is time x channels, in which `noise` is the power of one value."""
    lag, moment, trend = (max(round(span_s / period_s), 1) for span_s in (_LAG_S, _MOMENT_S, _TREND_S))
    changes, *their_changes = (
        np.array(one[lag:] - one[:-lag], complex).view(float) for one in (own, *theirs)
    )
    floor, their_power = 2 * noise, [_power(one, moment) for one in their_changes]
    waveforms = np.hstack([_main_waveforms(one) for one in their_changes])
    rest = changes - waveforms @ np.linalg.lstsq(waveforms, changes, rcond=None)[0]
    bursts = _bursts(_power(rest, moment) + floor, trend)
    together = max(float(bursts @ _bursts(power + floor, trend)) for power in their_power)
    ratios = np.sort(
        np.maximum(_power(changes, moment) - 2 * floor, 0) / (np.max(their_power, axis=0) + 1e-30)
    )
    return Unison(together, 10 * decades(ratios[int((1 - _LOUD_SHARE) * len(ratios))]))


def _power(changes: F64x2, moment: int) -> F64x1:
    """A running sum can round to below zero."""
    return np.maximum(ndimage.uniform_filter1d(2 * np.square(changes).mean(axis=1), moment), 0)


def _main_waveforms(changes: F64x2) -> F64x2:
    changes = changes - changes.mean(axis=0)
    return changes @ np.linalg.eigh(changes.T @ changes)[1][:, -_LINEAR_WAVEFORMS:]


def _bursts(power: F64x1, trend: int) -> F64x1:
    """Its quick rises and falls, as a unit vector."""
    level = np.log(power)
    level -= ndimage.uniform_filter1d(level, trend | 1)
    level -= level.mean()
    return level / (np.linalg.norm(level) + 1e-30)
