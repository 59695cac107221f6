"""What a scan, and its change from the one before, say about its module."""

from typing import Annotated

import numba
import numpy as np
from numpy.typing import NDArray

from hal.jit import Boolx2, F32x1, F32x2, F64x1, kernel, subkernel

_BLOCKS = 16
_FEWEST_IN_BLOCK = 8
_LAGS = 8  # Enough to tell four tones from noise.
_MOST_CORRELATED = 768  # Floats, which bounds the cost.
_UNEVEN = 20.0  # Loud over noise, beyond which a change is plainly no noise.


class Measures:
    """The fields of a row of `MEASURES`. Powers are per float, of which a complex sample has two."""

    floats: float
    """How many are not held. Only they count as at the rails, or in the change."""
    lowest: float
    highest: float
    at_rails: float
    """How many floats equal the lowest or the highest."""
    power: float
    """About the mean."""
    change: float
    """Power of the difference from the previous scan."""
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


MEASURES = np.dtype([(name, np.float64) for name in Measures.__annotations__], align=True)
MeasuresX1 = Annotated[NDArray[np.void], numba.from_dtype(MEASURES)[::1]]


@subkernel
def _measure_levels(scan: F32x1, held: NDArray[np.bool_], out: Measures) -> None:
    # Integers that sort as the floats do, since the least of floats is not vectorised.
    bits, magnitude = scan.view(np.int32), np.int32(0x7FFFFFFF)
    least, most = magnitude, np.int32(-0x80000000)
    for i in range(len(bits)):
        key = np.int32(bits[i] ^ magnitude) if bits[i] < 0 else bits[i]
        least, most = min(least, key), max(most, key)
    lowest = np.int32(least ^ magnitude if least < 0 else least).view(np.float32)
    highest = np.int32(most ^ magnitude if most < 0 else most).view(np.float32)
    at_rails = skipped = np.int32(0)
    for i in range(len(scan)):
        at_rails = np.int32(at_rails + (((scan[i] == lowest) | (scan[i] == highest)) & (not held[i])))
        skipped = np.int32(skipped + held[i])
    out.floats, out.at_rails = float(len(scan) - skipped), float(at_rails)
    out.lowest, out.highest = float(lowest), float(highest)
    # Even and odd floats each about their own mean, since I and Q have their own offsets.
    pairs = len(scan) // 2
    even_level, odd_level = scan[2 * pairs - 2], scan[2 * pairs - 1]
    even = odd = squares = np.float32(0)
    for i in range(pairs):
        a, b = scan[2 * i] - even_level, scan[2 * i + 1] - odd_level
        even += a
        odd += b
        squares += a * a + b * b
    out.power = max(float(squares) - (float(even) ** 2 + float(odd) ** 2) / pairs, 0.0) / (2 * pairs)


@subkernel
def _moments(values: F32x1, start: int, end: int) -> tuple[float, float]:
    """The mean, which in a change is baseline wander, and the power about it."""
    total = squares = np.float32(0)
    first = values[start]
    for i in range(np.uint64(start), np.uint64(end)):
        total += values[i] - first
        squares += (values[i] - first) ** 2
    mean = float(total) / (end - start)
    return first + mean, max(float(squares) / (end - start) - mean * mean, 0.0)


@subkernel
def _dot(a: F32x1, b: F32x1, lag: int) -> float:
    total = np.float32(0)
    for i in range(np.uint64(len(a) - lag)):
        total += a[i] * b[i + np.uint64(lag)]
    return float(total)


@subkernel
def _correlation(unit: F32x1, first_lag: int) -> float:
    total = 0.0
    for lag in range(first_lag, min(first_lag + _LAGS, len(unit) // 2)):
        total += (_dot(unit, unit, lag) / (len(unit) - lag)) ** 2 - 1 / (len(unit) - lag)
    return total


@subkernel
def _measure_texture(change: F32x1, blocks: int, pulse_floats: int, earlier: F32x1, out: Measures) -> None:
    """With each block at unit power, so that the crosstalk's jitter does not speak for the scan."""
    length = len(change)
    for b in range(blocks):
        start, end = b * length // blocks, (b + 1) * length // blocks
        mean, power = _moments(change, start, end)
        offset, scale = np.float32(mean), np.float32(power**-0.5 if power > 0 else 0)
        for i in range(np.uint64(start), np.uint64(end)):
            change[i] = (change[i] - offset) * scale
    middle = change[max(length - _MOST_CORRELATED, 0) // 2 :][:_MOST_CORRELATED]
    out.colour = _correlation(middle, 1)
    # At two distances, since two tones may cancel at one.
    out.ringing = max(_correlation(middle, pulse_floats), _correlation(middle, pulse_floats * 8 // 5))
    out.repeat = _dot(middle, earlier, 0) / len(middle)
    for i in range(len(middle)):
        earlier[i] = middle[i]


@kernel
def measure_scans(
    scans: F32x2,
    changes: F32x2,
    held: Boolx2,
    suspect: F64x1,
    pulse_floats: int,
    earlier: F32x2,
    out: MeasuresX1,
) -> None:
    """Fills a row of `out` a module. It spoils `changes`, and keeps what it needs of them in `earlier`.

    Colour, ringing and repeat are NaN unless the noise is over `suspect` or nothing repeats.
    """
    levels = np.empty(_BLOCKS)
    for m in range(len(scans)):
        change, scan = changes[m], out[m]
        _measure_levels(scans[m], held[m], scan)
        scan.change = scan.noise = scan.loud = scan.colour = scan.ringing = scan.repeat = np.nan
        length = int(scan.floats)
        blocks = min(_BLOCKS, length // _FEWEST_IN_BLOCK)
        if not blocks:
            continue
        kept = 0
        for i in range(len(change) if length < len(change) else 0):
            change[kept] = change[i]
            kept += not held[m, i]
        total = 0.0
        for b in range(blocks):
            _, level = _moments(change, b * length // blocks, (b + 1) * length // blocks)
            total += level
            place = b
            while place and levels[place - 1] > level:
                levels[place] = levels[place - 1]
                place -= 1
            levels[place] = level
        scan.change = total / blocks
        scan.noise = levels[blocks // 4]
        scan.loud = levels[blocks - 1 - (blocks // 4 if blocks > _BLOCKS // 2 else 0)]
        if (scan.noise > suspect[m] or scan.change > scan.power) and scan.loud < _UNEVEN * scan.noise:
            _measure_texture(change[:length], blocks, pulse_floats, earlier[m], scan)
