"""The kernel behind `Focus`. Tables are rows (range) x modules x columns (sine of the bearing)."""

import cmath
import math

import numpy as np

from hal.jit import Boolx1, C64x1, C64x2, C64x3, F32x1, F32x2, F32x3, F64x1, F64x2, U16x3, kernel, subkernel

SPOT_COLUMNS = 6
RANGE, BEARING, POWER, SNR, SEMBLANCE, BLUR = range(SPOT_COLUMNS)
"""Columns of a spot. Range (m) and bearing (rad, from +y towards +x) are from the array's centre. SNR is
relative to the threshold, and semblance is the share of the modules' power that adds up in phase. Blur (rad)
is what a poor wall adds to the bearing's error."""

_SAME_BODY_ALONG_M, _SAME_BODY_ACROSS_M = 0.52, 0.45
_LEAST_SEMBLANCE = 0.42


@subkernel
def _weigh(residual: C64x2, floor: F32x2, first: int, last: int, m: int, excess: F32x2) -> None:
    """One module's power, less what it must bring for a sum to reach the floor."""
    for b in range(max(first, 0), min(last + 1, excess.shape[1])):
        excess[m, b] = residual[m, b].real ** 2 + residual[m, b].imag ** 2 - np.float32(2) * floor[m, b]


@subkernel
def _may_reach_floor(excess: F32x2, bins: U16x3, row: int) -> bool:
    """Whether any way of lining the modules up in this row could."""
    modules, columns = bins.shape[1:]
    margin = np.float32(0)
    for m in range(modules):
        ends = bins[row, m, 0], bins[row, m, columns // 2], bins[row, m, columns - 1]
        most = np.float32(-1e30)
        for b in range(np.uint64(min(ends)), np.uint64(max(ends) + 1)):
            most = max(most, excess[m, b])
        margin += most
    return bool(margin > 0)


@subkernel
def _draw(residual: C64x2, bins: U16x3, turns: C64x3, row: int, image: F32x2) -> None:
    """One row of summed power."""
    for column in range(image.shape[1]):
        total = np.complex64(0)
        for m in range(len(residual)):
            total += residual[m, bins[row, m, column]] * turns[row, m, column]
        image[row, column] = total.real**2 + total.imag**2


@subkernel
def _smooth(image: F32x2, taper: F32x1, scale: float, row: int, body: F32x2) -> None:
    """Average a row over a torso's depth."""
    rows, columns = image.shape
    half = len(taper) // 2
    for column in range(columns):
        body[row, column] = 0
    for near in range(max(row - half, 0), min(row + half + 1, rows)):
        weight = np.float32(scale * taper[near - row + half])
        for column in range(columns):
            body[row, column] += weight * image[near, column]


@subkernel
def _note_peak(body: F32x2, bins: U16x3, floor: F32x2, lowest: np.float32, row: int, best: F32x2) -> None:
    """A row's brightest peak above the floor, which is nowhere under `lowest`."""
    columns = body.shape[1]
    best[row, 0] = 0
    bright = False
    for column in range(columns):
        bright |= body[row, column] > lowest
    for column in range(1, columns - 1 if bright else 0):
        power = body[row, column]
        if power > lowest and power >= body[row, column - 1] and power >= body[row, column + 1]:
            under = np.float32(0)
            for m in range(len(floor)):
                under += floor[m, bins[row, m, column]]
            if power * len(floor) > under:
                best[row, 0], best[row, 1] = power, column
                lowest = power


@subkernel
def _align(residual: C64x2, used: int, at: F64x1, turn: C64x1, beam: C64x1) -> tuple[float, float]:
    """The modules' common echo about fractional bins `at`. Returns its centre, in bins, and its semblance."""
    modules, bins = residual.shape
    half = len(beam) // 2
    common = separate = moment = 1e-30
    for j in range(len(beam)):
        weight = 1 - ((j - half) / (half + 1)) ** 2
        beam[j] = 0
        for m in range(modules):
            b, part = math.floor(at[m]) + j - half, np.float32(at[m] - math.floor(at[m]))
            if 0 <= b < bins - 1:
                value = (residual[m, b] + part * (residual[m, b + 1] - residual[m, b])) * turn[m]
                beam[j] += value * np.float32(1 / used)
                separate += weight * (value.real**2 + value.imag**2) / used
        power = weight * (beam[j].real ** 2 + beam[j].imag ** 2)
        common += power
        moment += power * (j - half)
    return moment / common, common / separate


@subkernel
def _subtract(beam: C64x1, at: float, turn: complex, leak: float, residual: C64x1, floor: F32x1) -> None:
    """From one module. Also raises its floor by `leak`, for what subtraction leaves behind."""
    length = len(beam)
    part = np.float32(at - math.floor(at))
    for j in range(1, length):
        b = math.floor(at) + j - length // 2
        if 0 <= b < len(residual) and residual[b] != 0:  # A blind stretch must stay silent.
            fade = min(8 * min(j, length - j) / length, 1.0)
            residual[b] -= (beam[j] + part * (beam[j - 1] - beam[j])) * np.complex64(turn.conjugate() * fade)
            floor[b] += leak * fade


@subkernel
def _join(spots: F64x2, count: int, range_m: float, bearing_rad: float, power: float) -> bool:
    """Fold a pick into a brighter spot, if it is another part of that body."""
    for same in range(count):
        along_m, across_rad = range_m - spots[same, RANGE], bearing_rad - spots[same, BEARING]
        if (along_m / _SAME_BODY_ALONG_M) ** 2 + (across_rad * range_m / _SAME_BODY_ACROSS_M) ** 2 < 1:
            spots[same, POWER] += power
            spots[same, RANGE] += power / spots[same, POWER] * along_m
            spots[same, BEARING] += power / spots[same, POWER] * across_rad
            return True
    return False


@kernel
def clean(
    residual: C64x2,
    usable: Boolx1,
    floor: F32x2,
    places: F32x3,
    bins: U16x3,
    turns: C64x3,
    taper: F32x1,
    start_rad: F64x1,
    first_m: float,
    row_m: float,
    sine_step: float,
    bin_m: float,
    bin_rad: float,
    reach: int,
    touched: int,
    images: F32x3,
    spots: F64x2,
) -> int:
    """Fill `spots`, using up `residual` and raising `floor`; returns how many.

    A body lies within `reach` bins of its centre, and subtracting it changes `touched` rows either side.
    """
    image, body = images[0], images[1]
    rows, columns = image.shape
    best, excess = np.zeros((rows, 2), np.float32), np.empty_like(floor)
    beam, turn = np.empty(2 * reach + 1, np.complex64), np.empty(len(usable), np.complex64)
    at = np.empty(len(usable))
    used = count = 0
    lowest = np.float32(0)
    for m in range(len(usable)):
        used += usable[m]
        _weigh(residual, floor, 0, floor.shape[1], m, excess)
        least = floor[m, 0]
        for b in range(floor.shape[1]):
            least = min(least, floor[m, b])
        lowest += least / np.float32(len(usable))
    first, last = 0, rows
    for _ in range(len(spots)):
        for near in range(max(first, 0), min(last + 1, rows)):
            if not _may_reach_floor(excess, bins, near):
                for column in range(columns):
                    image[near, column] = 0
            else:
                _draw(residual, bins, turns, near, image)
        for near in range(max(first - len(taper) // 2, 0), min(last + len(taper) // 2 + 1, rows)):
            _smooth(image, taper, 1 / used**2, near, body)
            _note_peak(body, bins, floor, lowest, near, best)
        row = 0
        for near in range(rows):
            if best[near, 0] > best[row, 0]:
                row = near
        power, column = float(best[row, 0]), int(best[row, 1])
        if not power > 0:
            break
        left, right = body[row, column - 1], body[row, column + 1]
        shift = 0.5 * (right - left) / max(2 * power - left - right, 1e-6 * power)
        under, hearing = 0.0, 0
        for m in range(len(at)):
            slope = (places[row, m, column + 1] - places[row, m, column - 1]) / 2
            at[m] = places[row, m, column] + shift * slope
            turn[m] = cmath.rect(1.0, start_rad[m] + bin_rad * at[m])
            under += floor[m, bins[row, m, column]] / len(at)
            hearing += int(residual[m, bins[row, m, column]] != 0)
        offset, semblance = _align(residual, max(hearing, 1), at, turn, beam)
        range_m = first_m + row * row_m
        # A near body is wider than the beam, so more of it is left behind.
        leak = power * min(0.04 + (0.7 / range_m) ** 2, 0.4)
        for m in range(len(at)):
            if usable[m]:
                _subtract(beam, at[m], turn[m], leak, residual[m], floor[m])
                _weigh(residual, floor, int(at[m]) - reach, int(at[m]) + reach, m, excess)
        first, last = row - touched, row + touched
        range_m += offset * bin_m
        bearing_rad = math.asin((column + shift - columns // 2) * sine_step)
        if not _join(spots, count, range_m, bearing_rad, power) and (
            semblance >= _LEAST_SEMBLANCE or not count
        ):
            spots[count, RANGE], spots[count, BEARING], spots[count, POWER] = range_m, bearing_rad, power
            spots[count, SNR], spots[count, SEMBLANCE] = power / under, semblance
            count += 1
    return count
