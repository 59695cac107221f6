"""What a scan, and its change from the one before, say about its module."""

from typing import NamedTuple

import numpy as np

from hal.jit import Boolx2, F32x1, F32x2, F64x2, kernel, subkernel

_BLOCKS = 16
_FEWEST_IN_BLOCK = 8
_LAGS = 8  # Enough to tell four tones from noise.
_MOST_CORRELATED = 768  # Floats, which bounds the cost.


class Measures(NamedTuple):
    """Powers are per float, of which a complex sample has two."""

    floats: float
    """How many are not held. Only they count as at the rails, or in the change."""
    lowest: float
    highest: float
    at_rails: float
    """How many floats equal the lowest or the highest."""
    power: float
    """About the mean."""
    change: float
    """Power of the difference from the previous scan; NaN if there was none."""
    noise: float
    """The lower quartile of that over range."""
    loud: float
    """The upper quartile; in a short scan the most, since one person is all of that quarter."""
    colour: float
    """The change's summed squared autocorrelation along range, beyond chance: 0 if it is white."""
    ringing: float
    """The same, beyond the length of a pulse: 0 unless it holds tones."""
    repeat: float
    """The change's correlation with the one before: -0.5 for noise, and near 1 or -1 for one mover."""


@subkernel
def _power(scan: F32x1) -> float:
    """Even and odd samples each about their own mean, since I and Q have their own offsets."""
    pairs = len(scan) // 2
    even = odd = squares = 0.0
    for i in range(pairs):
        a, b = np.float64(scan[2 * i] - scan[0]), np.float64(scan[2 * i + 1] - scan[1])
        even += a
        odd += b
        squares += a * a + b * b
    return max(squares - (even * even + odd * odd) / pairs, 0.0) / (2 * pairs)


@subkernel
def _dot(a: F32x1, b: F32x1) -> float:
    total = np.float32(0)
    for i in range(min(len(a), len(b))):
        total += a[i] * b[i]
    return float(total)


@subkernel
def _normalise(block: F32x1) -> float:
    """To unit power, less its mean, which is baseline wander. Returns the power it had."""
    mean = np.float32(0)
    for i in range(len(block)):
        mean += block[i]
    mean /= np.float32(len(block))
    for i in range(len(block)):
        block[i] -= mean
    power = _dot(block, block) / len(block)
    scale = np.float32(1 / np.sqrt(power) if power > 0 else 0)
    for i in range(len(block)):
        block[i] *= scale
    return power


@subkernel
def _correlation(unit: F32x1, first_lag: int) -> float:
    total = 0.0
    for lag in range(first_lag, min(first_lag + _LAGS, len(unit) // 2)):
        total += (_dot(unit, unit[lag:]) / (len(unit) - lag)) ** 2 - 1 / (len(unit) - lag)
    return total


@kernel
def measure_scans(
    scans: F32x2, changes: F32x2, held: Boolx2, pulse_floats: int, earlier: F32x2, out: F64x2
) -> None:
    """Fills a row of `out` with each module's Measures. It spoils `changes`, and keeps them in `earlier`."""
    levels = np.zeros(_BLOCKS)
    for m in range(len(scans)):
        scan, change, skip, length = scans[m], changes[m], held[m], scans.shape[1]
        lowest = highest = scan[0]
        for i in range(len(scan)):
            lowest = min(lowest, scan[i])
            highest = max(highest, scan[i])
        at_rails = 0
        for i in range(len(scan)):
            at_rails += ((scan[i] == lowest) | (scan[i] == highest)) & (not skip[i])
            length -= skip[i]
        out[m, 0] = length
        out[m, 1] = lowest
        out[m, 2] = highest
        out[m, 3] = at_rails
        out[m, 4] = _power(scan)
        if length < _FEWEST_IN_BLOCK:
            for field in range(5, out.shape[1]):
                out[m, field] = np.nan
            continue
        if length < len(scan):
            kept = 0
            for i in range(len(scan)):
                change[kept] = change[i]
                kept += not skip[i]
            change = change[:length]
        count, total = min(_BLOCKS, length // _FEWEST_IN_BLOCK), 0.0
        for b in range(count):
            level = _normalise(change[b * length // count : (b + 1) * length // count])
            total += level
            place = b
            while place and levels[place - 1] > level:
                levels[place] = levels[place - 1]
                place -= 1
            levels[place] = level
        middle = change[max(length - _MOST_CORRELATED, 0) // 2 :][:_MOST_CORRELATED]
        out[m, 5] = total / count
        out[m, 6] = levels[count // 4]
        out[m, 7] = levels[count - 1 - (count // 4 if count > _BLOCKS // 2 else 0)]
        out[m, 8] = _correlation(middle, 1)
        # At two distances, since two tones may cancel at one.
        out[m, 9] = max(_correlation(middle, pulse_floats), _correlation(middle, pulse_floats * 8 // 5))
        before = earlier[m]
        out[m, 10] = _dot(change, before) / length
        for i in range(length):
            before[i] = change[i]
