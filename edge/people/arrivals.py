"""When each module first hears an echo, and how well those times fit a place."""

import math

from hal.jit import F32x1, F32x2, F64x1, F64x2, kernel, subkernel

BODY_M = 0.45
ARRIVAL_ROWS = 5
BREAK, ONSET, MIDDLE, PEAK, ERROR = range(ARRIVAL_ROWS)

# Of the peak power. The straightest way through rubble is the first, but can be 25 dB under the others.
_BREAK_SHARE, _ONSET_SHARE = 0.002, 0.05
_ONSET_ERROR_M = 0.05
_CHEST_M = 0.05  # A body's centre lies about this far behind the middle of its first echoes.
_OVER_THE_OTHERS, _NEVER_NOISE = 300.0, 7.0  # In power.


@subkernel
def _crossing(row: F32x1, first: int, end: int, level: float) -> float:
    """The fractional bin at which the power first reaches `level`."""
    b = first
    while b < end - 1 and row[b] < level:
        b += 1
    top, before = math.sqrt(row[b]), math.sqrt(min(row[max(b - 1, 0)], level))
    return b - min(max((top - math.sqrt(level)) / (top - before + 1e-9), 0.0), 1.0)


@kernel
def first_arrivals(
    power: F32x2, first: int, end: int, start_m: F64x1, step_m: float, least: float, out: F64x2
) -> None:
    """Each module's first break and its onset, the body's middle, its peak and their error."""
    modules, bins = power.shape
    break_share = _BREAK_SHARE
    for m in range(modules):
        out[PEAK, m] = power[m, first:end].max()
        if out[PEAK, m] > 0:  # One share serves all, or a faded module would seem to hear it late.
            break_share = max(break_share, min(least / out[PEAK, m], _ONSET_SHARE))
    for m in range(modules):
        row, peak = power[m], out[PEAK, m]
        audible = min(least, 0.6 * peak)
        onset = _crossing(row, first, end, max(_ONSET_SHARE * peak, audible))
        b = max(math.ceil(onset), first)
        total, moment = 1e-30, 1e-30 * b
        for near in range(b, min(b + max(round(BODY_M / step_m), 1), bins)):
            total += row[near]
            moment += row[near] * near
        out[BREAK, m] = start_m[m] + step_m * _crossing(row, first, end, max(break_share * peak, audible))
        out[ONSET, m], out[MIDDLE, m] = start_m[m] + step_m * onset, start_m[m] + step_m * moment / total
        out[ERROR, m] = math.hypot(_ONSET_ERROR_M, 0.2 * least / max(peak - 0.3 * least, 1e-3))


def modules_hearing(arrivals: F64x2, least: float) -> int:
    """Noise can pass `least`, and seem to confirm a module's garbage. So a loud echo needs more."""
    peaks = arrivals[PEAK].tolist()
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


@kernel
def fit_arrivals(arrivals: F64x2, read_m: F64x2, delay_m: F64x1, fits: F64x2) -> float:
    """For each row of `read_m`: how much later the onsets are, and how well the breaks and the onsets fit.

    Returns how far the body's centre lies behind its onsets.
    """
    break_m, onset_m, error_m = arrivals[BREAK], arrivals[ONSET], arrivals[ERROR]
    for i in range(len(read_m)):
        delay_m[i] = _common_delay_m(read_m[i], onset_m, error_m)
        fits[ONSET, i] = _fit(read_m[i], onset_m, error_m, delay_m[i])
        fits[BREAK, i] = _fit(read_m[i], break_m, error_m, _common_delay_m(read_m[i], break_m, error_m))
    depth_m, strength = 0.0, 1e-30
    for m in range(len(onset_m)):
        depth_m += arrivals[PEAK, m] * (arrivals[MIDDLE, m] - onset_m[m])
        strength += arrivals[PEAK, m]
    return depth_m / strength + _CHEST_M
