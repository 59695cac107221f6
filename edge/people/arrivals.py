"""Weighs each place that an echo could come from, by its first arrival at every module.

Hollow block, rebar and rubble spoil the phase, and smear each module's echo in its own way. The rise of its
envelope out of the noise still lines up at the right bearing. Phase sharpens that, if the modules agree.
"""

import cmath
import math

import numpy as np

from hal.jit import C64x1, C64x2, F32x2, F64x1, F64x2, kernel, subkernel

BEARING_STEP_RAD = 0.025
BODY_M = 0.45
_ONSET_SHARE = 0.05
_ONSET_ERROR_M = 0.05
_CHEST_M = 0.05  # A body's centre lies about this far behind the middle of its first echoes.
_OVER_THE_OTHERS, _NEVER_NOISE = 300.0, 7.0  # In power.
_DEAF = 0.01  # An envelope's energy. Noise alone gives more.
_UNLIKELY = 12.0  # In nepers.
_ONSET, _MIDDLE, _PEAK, _ERROR = range(4)

# Stretches of an echo, from its onset.
_RISE_M, _TIP_M, _FRONT_M, _WHOLE_M = (-0.3, 0.7), (-0.1, 0.1), (0.0, 0.3), (-0.1, 0.6)
_ABOUT_M = -0.28, 0.22  # From its middle.
# Nepers for each measure of a bearing. They were fitted to simulated walls, and tried on full-wave ones.
_BY_ONSETS, _BY_RISE, _BY_TIP, _BY_WHOLE = 0.35, 5.4, 7.3, 6.3


@kernel
def first_arrivals(
    power: F32x2, first: int, end: int, start_m: F64x1, step_m: float, least: float, out: F64x2
) -> None:
    """Each module's onset, the body's middle, its peak and its error."""
    modules, bins = power.shape
    for m in range(modules):
        row = power[m]
        peak = float(row[first:end].max())
        level, b = max(_ONSET_SHARE * peak, min(least, 0.6 * peak)), first
        while b < end - 1 and row[b] < level:
            b += 1
        top, before = math.sqrt(row[b]), math.sqrt(min(row[max(b - 1, 0)], level))
        onset = b - min(max((top - math.sqrt(level)) / (top - before + 1e-9), 0.0), 1.0)
        total, moment = 1e-30, 1e-30 * b
        for near in range(b, min(b + max(round(BODY_M / step_m), 1), bins)):
            total += row[near]
            moment += row[near] * near
        out[_ONSET, m], out[_MIDDLE, m] = start_m[m] + step_m * onset, start_m[m] + step_m * moment / total
        out[_PEAK, m] = peak
        out[_ERROR, m] = math.hypot(_ONSET_ERROR_M, 0.2 * least / max(peak - 0.3 * least, 1e-3))


def modules_hearing(arrivals: F64x2, least: float) -> int:
    """Noise can pass `least`, and seem to confirm a module's garbage. So a loud echo needs more."""
    peaks = arrivals[_PEAK].tolist()
    least = max(least, min(max(peaks) / _OVER_THE_OTHERS, _NEVER_NOISE))
    return sum(peak > least for peak in peaks)


@subkernel
def _fit(read_m: F64x1, onset_m: F64x1, error_m: F64x1, delay_m: float) -> float:
    """A heavy-tailed log likelihood: a stud or a void can take a module's first arrival away."""
    product = 1.0
    for m in range(len(onset_m)):
        product *= 1 + ((onset_m[m] - read_m[m] - delay_m) / error_m[m]) ** 2 / 2
    return -1.5 * math.log(product)


@subkernel
def _common_delay_m(read_m: F64x1, onset_m: F64x1, error_m: F64x1) -> float:
    delay_m = 0.0
    for turn in range(4):
        total, moment = 1e-30, 0.0
        for m in range(len(onset_m)):
            miss_m = onset_m[m] - read_m[m]
            weight = 1 / (error_m[m] ** 2 + (turn > 0) * (miss_m - delay_m) ** 2 / 2)
            total += weight
            moment += weight * miss_m
        delay_m = moment / total
    return delay_m


@subkernel
def _span(stretch_m: tuple[float, float], step_m: float) -> tuple[float, int, int]:
    """Its start and stride in bins, and its count. Finer than 3 cm adds nothing."""
    stride = max(round(0.03 / step_m), 1)
    return stretch_m[0] / step_m, stride, max(round((stretch_m[1] - stretch_m[0]) / (stride * step_m)), 1)


@subkernel
def _agreement(echo: C64x2, at: F64x1, turns: C64x1, span: tuple[float, int, int], levelled: C64x2) -> float:
    """The semblance of the modules over a stretch from bins `at`, each brought to one level."""
    (modules, bins), (offset, stride, count), used = echo.shape, span, 0
    for m in range(modules):
        start, total = math.floor(at[m] + offset), np.float32(0)
        part = np.float32(at[m] + offset - start)
        for j in range(count):
            b = min(max(start + j * stride, 0), bins - 2)
            levelled[m, j] = echo[m, b] + part * (echo[m, b + 1] - echo[m, b])
            total += levelled[m, j].real ** 2 + levelled[m, j].imag ** 2
        used += int(total > 0)
        turn = turns[m] * np.float32(1 / math.sqrt(total + 1e-30))
        for j in range(count):
            levelled[m, j] *= turn
    power = 0.0
    for j in range(count):
        together = np.complex64(0)
        for m in range(modules):
            together += levelled[m, j]
        power += float(together.real**2 + together.imag**2)
    return power / max(used, 1) ** 2


@kernel
def focus_at(echo: C64x2, read_m: F64x1, start_m: F64x1, step_m: float, phase_rad_per_m: float) -> float:
    """The share of `echo` that adds up in phase, over a body whose middle the modules read at `read_m`."""
    span, turns = _span(_ABOUT_M, step_m), np.empty(len(read_m), np.complex64)
    for m in range(len(read_m)):
        turns[m] = cmath.rect(1.0, phase_rad_per_m * (read_m[m] - read_m[0]))
    levelled = np.empty((len(read_m), span[2]), np.complex64)
    return _agreement(echo, (read_m - start_m) / step_m, turns, span, levelled)


@subkernel
def _likeness(envelope: F32x2, at: F64x1, span: tuple[float, int, int], rows: F32x2) -> float:
    """The mean correlation of the modules' envelopes, pair by pair, over a stretch from bins `at`."""
    (modules, bins), (offset, stride, count) = envelope.shape, span
    row, summed, own, used = rows[0], rows[1], 0.0, 0
    summed[:count] = 0
    for m in range(modules):
        start, mean, energy = math.floor(at[m] + offset), np.float32(0), np.float32(0)
        part = np.float32(at[m] + offset - start)
        for j in range(count):
            b = min(max(start + j * stride, 0), bins - 2)
            row[j] = envelope[m, b] + part * (envelope[m, b + 1] - envelope[m, b])
            mean += row[j] / np.float32(count)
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
    return (total - own) / max(used * (used - 1), 1)


@kernel
def weigh_bearings(
    echo: C64x2,
    envelope: F32x2,
    arrivals: F64x2,
    read_m: F64x2,
    prior: F64x1,
    start_m: F64x1,
    step_m: float,
    phase_rad_per_m: float,
) -> tuple[float, float, float, float]:
    """`read_m` is what each module reads along an arc, and `envelope` the log of the echo's power.

    No phase is used if `phase_rad_per_m` is 0. Returns the bearing and its sigma in steps, how far the body
    lies behind the arc, and its focus.
    """
    columns, modules = read_m.shape
    onset_m, error_m = arrivals[_ONSET], arrivals[_ERROR]
    rise, tip, whole = _span(_RISE_M, step_m), _span(_TIP_M, step_m), _span(_WHOLE_M, step_m)
    levelled, rows = np.empty((modules, rise[2]), np.complex64), np.empty((2, rise[2]), np.float32)
    score, delay_m, at = np.empty(columns), np.empty(columns), np.empty((columns, modules))
    for i in range(columns):
        delay_m[i] = _common_delay_m(read_m[i], onset_m, error_m)
        for m in range(modules):
            at[i, m] = (read_m[i, m] + delay_m[i] - start_m[m]) / step_m
        score[i] = prior[i] + _BY_ONSETS * _fit(read_m[i], onset_m, error_m, delay_m[i])
        score[i] -= _BY_RISE * math.log(1.04 - _likeness(envelope, at[i], rise, rows))
    least, best, best_score, focus = score.max() - _UNLIKELY / 1.5, 0, -1e300, 0.0
    turns = np.empty((columns, modules), np.complex64)
    for i in range(columns):
        if phase_rad_per_m and score[i] > least:
            for m in range(modules):
                turns[i, m] = cmath.rect(1.0, phase_rad_per_m * (read_m[i, m] - read_m[i, 0]))
            score[i] += _BY_TIP * _agreement(echo, at[i], turns[i], tip, levelled) ** 2
            score[i] += _BY_WHOLE * _agreement(echo, at[i], turns[i], whole, levelled) ** 2
        if score[i] > best_score:
            best, best_score = i, score[i]
    if phase_rad_per_m:
        focus = _agreement(echo, at[best], turns[best], _span(_FRONT_M, step_m), levelled)
    total = shift = spread = behind_m = 0.0
    turn = round(2 * math.pi / BEARING_STEP_RAD)
    for i in range(columns):
        weight, off = math.exp(max(score[i] - best_score, -30.0)), (i - best + turn // 2) % turn - turn // 2
        total += weight
        shift += weight * off
        spread += weight * off**2
        behind_m += weight * delay_m[i]
    depth_m, strength = 0.0, 1e-30
    for m in range(modules):
        depth_m += arrivals[_PEAK, m] * (arrivals[_MIDDLE, m] - onset_m[m])
        strength += arrivals[_PEAK, m]
    sigma = math.sqrt(max(spread / total - (shift / total) ** 2, 0.0))
    return best + shift / total, sigma, behind_m / total + depth_m / strength + _CHEST_M, focus
