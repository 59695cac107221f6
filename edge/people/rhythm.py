"""The clearest line in a waveform's spectrum, and how far it can be trusted."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from edge.people.bands import SLOWEST_HZ
from hal.jit import C128x2, F64x2, kernel, subkernel

CLEAR = 4.0
"""A line stands this far over the spectrum on both its sides."""

FASTEST_CALM_BREATH_HZ = 1.1
"""Any quicker is a pant, a limb or a machine."""

WANDER = 0.12
"""Of its rate: how far a breath's line spreads to either side."""

_FASTEST_BREATH_HZ = 3.5
_PADDING = 4
_LEAST_BREATHS = 2.0
_SWAY_CYCLES = 3.2  # Sway often makes two or three swings that look like a rhythm.
_SWAY_BELOW_HZ = 0.3
_MOST_FROM_SLOPE = 2.5
_LEAST_SHARE = 0.02  # Of the mean spectrum: a strong line's skirts are full of small ones.


class Rhythm(NamedTuple):
    rate_hz: float
    prominence: float
    """The line's power over that beside it."""
    share: float
    """Of all the motion's power."""
    overtones: float
    """The first one's power, over the line's."""
    steadiness: float
    """The share of the line that a tone of fixed frequency and strength explains."""


@kernel
def _taper(waves: F64x2, keep: float, out: F64x2) -> None:
    """Less its trend, through a one-pole high-pass that `keep`s so much a sample, and faded at both ends."""
    length = waves.shape[1]
    fade = np.sin(np.pi * (np.arange(length) + 0.5) / length) * math.sqrt(2 / length)
    for k in range(len(waves)):
        mean = slope = 0.0
        for t in range(length):
            mean += waves[k, t] / length
            slope += waves[k, t] * (t - (length - 1) / 2) * 12 / (length**3 - length)
        value = waves[k, 0] - mean + slope * (length - 1) / 2 if keep == 1 else 0.0
        for t in range(length):
            value = keep * value + waves[k, t] - waves[k, t - 1] - slope if t else value
            out[k, t] = value * fade[t]


@subkernel
def _mean(summed: np.ndarray, first: float, end: float) -> float:
    low, high = min(max(round(first), 0), len(summed) - 2), min(round(end), len(summed) - 1)
    return (summed[max(high, low + 1)] - summed[low]) / max(high - low, 1)


@subkernel
def _prominence(summed: np.ndarray, k: float, cell: float, least: float, sloped: bool) -> float:
    half = max(WANDER * k, 0.7 * cell)
    gap = max(1.6 * half, 1.3 * cell)
    below = max(_mean(summed, k - gap - 1.5 * half, k - gap), least)
    above = max(_mean(summed, k + gap, k + gap + 2 * half), least)
    beside = (
        max(math.sqrt(below * above), max(below, above) / _MOST_FROM_SLOPE) if sloped else max(below, above)
    )
    return _mean(summed, k - half, k + half) / beside / (1 + 4 * max(_SWAY_CYCLES * cell / k - 1, 0))


@kernel
def _find_line(
    spectra: C128x2, first: int, end: int, cell: float, noise: float, sloped: bool
) -> tuple[float, float, float, float, float]:
    """A Rhythm, with the line's index for its rate. `cell` is the resolution, in indices."""
    size = spectra.shape[1]
    power, summed = np.zeros(size), np.zeros(size + 1)
    for k in range(size):
        for wave in range(len(spectra)):
            power[k] += spectra[wave, k].real ** 2 + spectra[wave, k].imag ** 2
        summed[k + 1] = summed[k] + power[k]
    least = max(noise, _LEAST_SHARE * (summed[-1] - summed[first]) / max(end - first, 1))
    line, best = float(first), 0.0
    for k in range(first, end):
        if power[k] >= power[k - 1] and power[k] > power[k + 1]:
            prominence = _prominence(summed, k, cell, least, sloped)
            # Of two clear lines the lower is the breath: the other is its overtone, or a waving arm.
            if prominence > best and not (best > max(CLEAR, prominence**0.4) and k > 1.4 * line):
                line, best = float(k), prominence
    half, total, moment = max(WANDER * line, cell), 1e-300, 0.0
    for k in range(max(round(line - half), 1), min(round(line + half) + 1, size)):
        total += power[k] ** 2
        moment += power[k] ** 2 * k
    line = moment / total if moment else line
    own = _mean(summed, line - half, line + half) + 1e-300
    second = _mean(summed, 2 * line - half, 2 * line + half) - noise if 2 * line + half < size else 0.0
    everything = summed[-1] - summed[first] - noise * (size - first)
    core = summed[min(round(line + 1.2 * cell) + 1, size)] - summed[max(round(line - 1.2 * cell), 0)]
    skirt = summed[min(round(line + 6 * cell) + 1, size)] - summed[max(round(line - 6 * cell), 0)]
    return (
        line,
        best,
        min(2 * half * own / max(everything, 1e-300), 1.0),
        max(second, 0) / own,
        core / (skirt + 1e-300),
    )


def find_rhythm(waves: F64x2, period_s: float, noise: float, over_sway: bool = False) -> Rhythm:
    """`waves` is waveforms x time, each with white noise of power `noise`.

    `over_sway` allows for the steep slope that sway gives a spectrum. It hears more rates, but also finds
    lines in a radar's drift, so it is for someone who is already known to be there.
    """
    length = waves.shape[1]
    size = fft.next_fast_len(_PADDING * length, real=True)
    tapered = np.zeros((len(waves), size))
    _taper(waves, math.exp(-2 * math.pi * _SWAY_BELOW_HZ * period_s) if over_sway else 1.0, tapered)
    step_hz, cell = 1 / (size * period_s), size / length
    first = min(max(round(SLOWEST_HZ / step_hz), round(_LEAST_BREATHS * cell)), size // 2 - 1)
    end = min(round(_FASTEST_BREATH_HZ / step_hz), size // 2)
    line, *measures = _find_line(fft.rfft(tapered), first, end, cell, noise * len(waves), over_sway)
    return Rhythm(line * step_hz, *measures)


def same_rate(first_hz: float, second_hz: float, span_s: float, tolerance: float = 0.05) -> bool:
    """Whether the second could be the first, or an overtone of it."""
    multiple = min(max(round(second_hz / first_hz), 1), 4)
    return abs(second_hz - multiple * first_hz) < max(0.5 / span_s, tolerance * first_hz, 0.05 * second_hz)
