"""A body trails echoes of its own motion. A radar's flicker and drift are heard at their own range alone."""

import numpy as np

from edge.people.pursuit import Waveform
from edge.people.spectra import Spectra
from edge.scene.geometry import RangeAxis

_FRONT_M, _TRAIL_M = 0.45, (0.7, 1.5)  # From the edge.
_LEAST_MARGIN = 4.0  # A real NVA6100's flicker reached 2.8, and once seemed to have a trail.
_OVER_NOISE = 4.0
# A module's gain wanders in all its echoes, and so trails too. But it is heard before its edge, and is faint.
_BEFORE_M, _OVER_PRECURSORS, _PLAIN_MARGIN = 0.2, 3.0, 10.0
_LEAST_OF_THE_FRONT = 0.005  # In power. Less could be the pulse's own skirt.
_LEAST_PURITY = 0.5  # Of the front's. Someone else further out matches any waveform a little.


def has_trail(waveform: Waveform, spectra: Spectra, axis: RangeAxis) -> bool:
    edge_bin = waveform.edge_bin
    front = slice(edge_bin, edge_bin + axis.bins_in(_FRONT_M))
    trail = slice(*(edge_bin + axis.bins_in(later_m) for later_m in _TRAIL_M))
    if trail.stop > axis.bins or waveform.margin < _LEAST_MARGIN:
        return False
    power = np.square(np.abs(waveform.echo))
    own = power.sum(axis=0) / (2 * spectra.modules)
    if own[trail].mean() < _OVER_NOISE:
        return False
    before = own[: max(edge_bin - axis.bins_in(_BEFORE_M), 1)].max()
    if waveform.margin < _PLAIN_MARGIN and own[front].mean() < _OVER_PRECURSORS * before:
        return False
    loudness, whole = (power * spectra.noise).sum(axis=0), spectra.all_power[waveform.rows].sum(axis=0)
    is_pure = own[trail].sum() / whole[trail].sum() > _LEAST_PURITY * own[front].sum() / whole[front].sum()
    return bool(is_pure and _LEAST_OF_THE_FRONT < loudness[trail].sum() / loudness[front].sum() < 1)
