"""Weighs each bearing that an echo could come from, by how it begins at every module.

Hollow block, rebar and rubble smear each module's echo in their own way. But every detour comes late, so the
faint start of an echo, far under its peak, still lines up at the right bearing: in level, and in phase.
"""

import cmath
import math

import numpy as np

from hal.jit import C64x1, C64x2, F32x1, F32x2, F64x1, F64x2, I64x1, kernel, subkernel

BEARING_STEP_RAD = 0.025
_RISE, _START, _EVEN, _TIP, _EARLY, _WHOLE = range(2, 8)  # After the fits of the breaks and the onsets.
NEPERS = np.array([0.35, 0.25, 5.0, 0.8, 0.7, 3.0, 2.0, 8.0])
"""For each of those clues. They were fitted to simulated walls, and tried on full-wave ones."""

_UNLIKELY = 8.0  # In nepers.
_FLOOR_SHARE = 2e-4  # Of the peak power. Under it lies the pulse's own skirt.
_DEAF = 0.01  # An envelope's energy. Noise alone gives more.
_FAR_UNDER = 3.5  # The log of a ratio of powers.
_FINEST_M = 0.03  # Finer samples add nothing.
_FROM_M, _TIP_ENDS_M, _START_ENDS_M, _TO_M = -0.3, 0.1, 0.25, 0.7  # From an echo's onset.
_TIP_M, _EARLY_M = 0.1, 0.25


@subkernel
def _whiten(
    echo: C64x2, power: F32x2, live: I64x1, floor: float, first: int, end: int, levels: F32x2, out: C64x2
) -> None:
    """The log of the power; and the echo at a strength of 1, wherever it is well over the `floor`."""
    for k, m in enumerate(live):
        for b in range(first, end):
            left, own, right = echo[m, max(b - 1, 0)], echo[m, b], echo[m, min(b + 1, echo.shape[1] - 1)]
            sides = left.real**2 + left.imag**2 + right.real**2 + right.imag**2
            near = (own.real**2 + own.imag**2) / 2 + sides / 4 + 1e-60
            levels[k, b] = math.log(power[m, b] + floor)
            out[k, b] = own * math.sqrt(power[m, b] / (power[m, b] + floor) / near)


@subkernel
def _line_up(rows: F32x2 | C64x2, at: F64x1, stride: int, out: F32x2 | C64x2) -> None:
    """Each row from its fractional bin `at` on."""
    for m in range(len(rows)):
        start = math.floor(at[m])
        part = np.float32(at[m] - start)
        for j in range(out.shape[1]):
            b = min(max(start + j * stride, 0), rows.shape[1] - 2)
            out[m, j] = rows[m, b] + part * (rows[m, b + 1] - rows[m, b])


@subkernel
def _likeness(rows: F32x2, count: int, summed: F32x1) -> float:
    """The mean correlation of the rows' first `count` levels, pair by pair."""
    own, used = 0.0, 0
    summed[:count] = 0
    for row in rows:
        mean, energy = np.float32(0), np.float32(0)
        for j in range(count):
            mean += row[j]
        mean /= np.float32(count)
        for j in range(count):
            energy += (row[j] - mean) ** 2
        scale = np.float32(1 / math.sqrt(energy + 1))
        for j in range(count):
            summed[j] += scale * (row[j] - mean)
        own += float(energy / (energy + 1))
        used += int(energy > _DEAF)
    total = 0.0
    for j in range(count):
        total += float(summed[j]) ** 2
    return min((total - own) / max(used * (used - 1), 1), 1.0)


@subkernel
def _unevenness(rows: F32x2, top: float) -> float:
    """The spread of the modules' levels, summed over the rise as far as it is still under the `top`."""
    (modules, count), risen, total = rows.shape, -1e30, 0.0
    for j in range(count):
        mean = square = 0.0
        for m in range(modules):
            mean += rows[m, j] / modules
            square += rows[m, j] ** 2 / modules
            risen = max(risen, rows[m, j])
        total += math.sqrt(abs(square - mean**2)) * min(max((top - risen) / _FAR_UNDER, 0.0), 1.0)
    return total


@subkernel
def _agreement(lined: C64x2, turns: C64x1, sample_m: float) -> tuple[float, float]:
    """The best semblance of one pulse by the onset; and the pairs' agreement, the earliest counting most."""
    modules, count = lined.shape
    tip, tip_end = max(round(_TIP_M / sample_m), 1), round((_TIP_ENDS_M - _FROM_M) / sample_m)
    recent, best, early, fade = np.zeros(tip), 0.0, 0.0, sample_m / _TIP_M
    for j in range(count):
        together, apart = np.complex64(0), np.float32(0)
        for m in range(modules):
            together += turns[m] * lined[m, j]
            apart += lined[m, j].real ** 2 + lined[m, j].imag ** 2
        power = float(together.real**2 + together.imag**2)
        early += fade * (power - float(apart)) / max(modules * (modules - 1), 1)
        fade /= 1 + sample_m / _EARLY_M * float(apart) / modules
        if j < tip_end:
            recent[j % tip] = power / modules / max(apart, modules) / tip
            best = max(best, recent.sum())
    return best, early


@subkernel
def _semblance(lined: C64x2, turns: C64x1) -> float:
    """With the modules brought to one level. It uses up `turns`."""
    (modules, count), power = lined.shape, 0.0
    for m in range(modules):
        total = 1e-30
        for j in range(count):
            total += lined[m, j].real ** 2 + lined[m, j].imag ** 2
        turns[m] /= math.sqrt(total)
    for j in range(count):
        together = np.complex64(0)
        for m in range(modules):
            together += turns[m] * lined[m, j]
        power += float(together.real**2 + together.imag**2)
    return power / modules**2


@kernel
def score_bearings(
    echo: C64x2,
    power: F32x2,
    peaks: F64x1,
    least: float,
    at: F64x2,
    turn_rad: F64x2,
    step_m: float,
    nepers: F64x1,
    clues: F64x2,
    scores: F64x1,
) -> None:
    """Adds each bearing's log likelihood to `scores`. Its rows `at` are the bins of the modules' onsets.

    `power` is over the noise, and an onset reaches `least`. `clues` comes with the arrivals' fits.
    No phase is used if `turn_rad` is empty.
    """
    live, bins, stride = np.nonzero(peaks)[0], echo.shape[1], max(round(_FINEST_M / step_m), 1)
    if len(live) < 2:
        return
    sample_m, top = stride * step_m, peaks.sum() / len(live)
    count = max(round((_TO_M - _FROM_M) / sample_m), 2)
    start = max(round((_START_ENDS_M - _FROM_M) / sample_m), 2)
    starts = np.empty((len(at), len(live)))
    for i in range(len(at)):
        for k, m in enumerate(live):
            starts[i, k] = at[i, m] + _FROM_M / step_m
    first = min(max(math.floor(starts.min()), 0), bins - 2)
    end = max(min(math.floor(starts.max()) + count * stride + 1, bins), 2)
    levels, whitened = np.empty((len(live), bins), np.float32), np.empty((len(live), bins), np.complex64)
    floor = least / 2 + _FLOOR_SHARE * top
    _whiten(echo, power, live, floor, first, end, levels, whitened)
    rows, summed = np.empty((len(live), count), np.float32), np.empty(count, np.float32)
    for i in range(len(at)):
        _line_up(levels, starts[i], stride, rows)
        clues[_RISE, i] = -math.log(1.04 - _likeness(rows, count, summed))
        clues[_START, i] = -math.log(1.04 - _likeness(rows, start, summed))
        clues[_EVEN, i] = -_unevenness(rows, math.log(top + floor)) * sample_m / _TIP_M
        for clue in range(_TIP):
            scores[i] += nepers[clue] * clues[clue, i]
    if not len(turn_rad):
        return
    lined, turns = np.empty((len(live), count), np.complex64), np.empty(len(live), np.complex64)
    heard = echo[live]
    worth_trying = scores.max() - _UNLIKELY
    for i in range(len(at)):
        if scores[i] > worth_trying:
            _line_up(whitened, starts[i], stride, lined)
            for k, m in enumerate(live):
                turns[k] = cmath.rect(1.0, turn_rad[i, m] - turn_rad[i, 0])
            tip, early = _agreement(lined, turns, sample_m)
            _line_up(heard, starts[i], stride, lined)
            whole = _semblance(lined, turns)
            clues[_TIP, i], clues[_EARLY, i], clues[_WHOLE, i] = -math.log(1.03 - tip), early, whole**2
            for clue in range(_TIP, len(nepers)):
                scores[i] += nepers[clue] * clues[clue, i]


@kernel
def sum_up(scores: F64x1, delay_m: F64x1) -> tuple[int, float, float, float]:
    """The likeliest bearing; and the mean bearing, its sigma, and the mean delay. Bearings are in steps."""
    best, turn = scores.argmax(), round(2 * math.pi / BEARING_STEP_RAD)
    total = shift = spread = behind_m = 0.0
    for i in range(len(scores)):
        weight = math.exp(max(scores[i] - scores[best], -30.0))
        off = (i - best + turn // 2) % turn - turn // 2
        total += weight
        shift += weight * off
        spread += weight * off**2
        behind_m += weight * delay_m[i]
    sigma = math.sqrt(max(spread / total - (shift / total) ** 2, 0.0))
    return int(best), best + shift / total, sigma, behind_m / total
