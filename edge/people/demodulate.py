"""From a place's echo over time to the chest's movement and its rate.

A shallow breath slides the echo along a line in the complex plane; a deep one, or any at a high carrier,
carries it round a circle. Both readings are tried, and the more regular wins.
"""

import math
from typing import NamedTuple

import numpy as np

from edge.people.rhythm import find_rhythm
from edge.people.waveform import band_matrix, follow_circle, follow_direction
from hal.jit import F64x1, F64x2

_SLOWEST_HZ, _FASTEST_HZ = 0.09, 1.06
_SEARCH_FROM_HZ = 0.04  # Under the slowest breath, so that drift is seen for what it is.
# Sway swamps the slowest breaths' band, so it is used only for them.
_USUAL_BAND_HZ, _SLOW_BAND_HZ = (0.13, 1.3), (0.05, 0.5)
_DIRECTION_HALF_S = 3.0
_DEEP_RAD = 0.5


class Rhythm(NamedTuple):
    wave: F64x1
    rate_hz: float
    energy: float
    """In the echo's own units."""
    regularity: float
    """The rhythm's share of the wave."""
    purity: float
    """The wave's share of all movement in the band."""
    evidence: float
    """Roughly, minus the log of the chance that noise is this regular."""


def best_rhythm(series: F64x2, period_s: float, deep: bool) -> Rhythm:
    """`series` is time x channels. The circle is tried only if the echo is strong enough to be `deep`."""
    phase_rad = np.empty(len(series))
    on_circle = deep and follow_circle(series, np.empty(series.shape[1]), phase_rad) > _DEEP_RAD
    usual = _in_band(series, phase_rad if on_circle else None, period_s, _USUAL_BAND_HZ)
    if usual.rate_hz > 0.4 and usual.evidence > 8:
        return usual
    slow = _in_band(series, phase_rad if on_circle else None, period_s, _SLOW_BAND_HZ)
    overtone = min(abs(usual.rate_hz / slow.rate_hz - multiple) for multiple in (2, 3)) < 0.1
    # The usual band's edge pushes the slowest rates up.
    pushed = usual.rate_hz < _USUAL_BAND_HZ[0] and abs(usual.rate_hz - slow.rate_hz) < 0.03
    regular = slow.evidence > 0 and slow.regularity > 0.8
    if slow.rate_hz < 0.2 and (slow.evidence > usual.evidence or (regular and (overtone or pushed))):
        return slow._replace(wave=usual.wave, evidence=max(slow.evidence, usual.evidence))
    return usual


def _in_band(series: F64x2, phase_rad: F64x1 | None, period_s: float, band_hz: tuple[float, float]) -> Rhythm:
    length = len(series)
    low, high = band_hz[0] * period_s, min(band_hz[1] * period_s, 0.49)
    band_pass = band_matrix(length, low, high)
    half = max(round(_DIRECTION_HALF_S / period_s * math.sqrt(_USUAL_BAND_HZ[0] / band_hz[0])), 2)
    along_line = np.empty(length)
    energy, purity = follow_direction(band_pass @ series, half, np.empty((2, series.shape[1])), along_line)
    freedom = max(length * (high - low) - 2.5, 0.0)
    readings = []
    for wave in [along_line] if phase_rad is None else [along_line, band_pass @ phase_rad]:
        cycles, of_wave, of_slope = find_rhythm(wave, _SEARCH_FROM_HZ * period_s, high, np.empty(length - 1))
        rate_hz = cycles / period_s
        # Wandering noise looks regular in a wave but not in its slope.
        evidence = -freedom * math.log(1 - min(of_wave, (of_wave + of_slope) / 2))
        in_range = _SLOWEST_HZ <= rate_hz <= _FASTEST_HZ
        readings.append(Rhythm(wave, rate_hz, energy * of_wave, of_wave, purity, evidence * in_range))
    best = max(readings, key=lambda reading: reading.evidence)
    # On a circle, a line reads overtones that are not in the breath.
    overtone = readings[0].rate_hz > 1.7 * readings[-1].rate_hz
    return readings[-1] if overtone and readings[-1].evidence > max(8, best.evidence / 2) else best
