"""Clear lines in a person's motion that are not the rate of their breath."""

import math

import numpy as np

from edge.people.habits import in_time
from edge.people.movers import Mover
from edge.people.pursuit import Waveform
from edge.people.rhythm import WANDER
from edge.people.spectra import Spectra
from hal.jit import F32x1

_SLOWEST_BREATH_HZ = 1 / 6  # That is looked for under a line. Any slower, and sway is often the stronger.
_BREATH_OVER_OVERTONE = 2.0  # In power.
_TONE_ROWS = 1.6  # To either side: a steady tone spreads this far in the cosine transform.
_SLOWEST_LIMB_HZ = 2 / 3  # Slower breaths do come in bouts.
_MOMENT_S = 0.75
_SIDEBANDS = 0.3  # Of the rate, to either side: they hold its comings and goings.
_QUIET_AND_USUAL = 0.12, 0.75  # Quantiles of the moments.
_OPEN = 0.1  # In power. Where a gate lets less through, it is the gate that is quiet.
_PAUSE = 0.06  # Of the usual power.


def is_an_overtone(rate_hz: float, person: Mover, spectra: Spectra) -> bool:
    """A real breath is peaked. Sway or someone nearer can blur its own line, and leave a clearer overtone."""
    if rate_hz / 2 < _SLOWEST_BREATH_HZ:
        return False
    whole = _loudest(rate_hz, person, spectra).whole
    return _power(whole, rate_hz / 2, spectra) > _BREATH_OVER_OVERTONE * _power(whole, rate_hz, spectra)


def stops_and_starts(rate_hz: float, person: Mover, spectra: Spectra) -> bool:
    """Whoever pants keeps on, but a tapping or waving hand rests."""
    if rate_hz < _SLOWEST_LIMB_HZ:
        return False
    waveform = _loudest(rate_hz, person, spectra)
    line, rows = np.zeros_like(waveform.spectrum), _rows(rate_hz, _SIDEBANDS, spectra)
    line[rows] = waveform.spectrum[rows]
    width = max(round(_MOMENT_S / spectra.period_s), 1)
    heard, let_through = (
        np.convolve(one**2, np.ones(width) / width, "valid")
        for one in (in_time(spectra, line)[0], waveform.let_through)
    )
    is_open = let_through >= _OPEN * let_through.max()
    powers = np.sort(heard[is_open] / let_through[is_open])
    quiet, usual = (powers.item(int(share * len(powers))) for share in _QUIET_AND_USUAL)
    return quiet < _PAUSE * usual


def _loudest(rate_hz: float, person: Mover, spectra: Spectra) -> Waveform:
    return max(person.waveforms, key=lambda one: _power(one.spectrum, rate_hz, spectra))


def _power(spectrum: F32x1, rate_hz: float, spectra: Spectra) -> float:
    line = spectrum[_rows(rate_hz, WANDER, spectra)]
    return float(line @ line)


def _rows(rate_hz: float, share: float, spectra: Spectra) -> slice:
    row = rate_hz / spectra.bands.row_hz
    half = max(share * row, _TONE_ROWS)
    return slice(max(math.ceil(row - half), 0), math.ceil(row + half))
