"""How much of a lasting waveform is left while no walker's shadow or steady echo could be making it.

A walker who crosses the line of sight to an object dims its echo, and bounces off it at the object's own
range. An echo by the back wall stays put in the same way, and has half its walker's sine.
"""

import math

import numpy as np

from hal.jit import F64x1, F64x2, kernel

_IN_LINE_M, _BY_BACK_WALL_M = 0.5, 0.4
_BESIDE_M = 0.3
_AT_ONCE_S = 0.4


@kernel
def _clear_of_walkers(steps: F64x2, sine: float, range_m: float, times_s: F64x1, clear: F64x1) -> None:
    clear[:] = 1
    for k in range(len(steps)):
        aside_m, walker_m = steps[k, 1], steps[k, 2]
        direct = math.exp(-(((aside_m - sine * walker_m) / _IN_LINE_M) ** 2))
        bounced = math.exp(-(((aside_m / 2 - sine * walker_m) / _BY_BACK_WALL_M) ** 2))
        in_line = max(direct * (walker_m < range_m + _BESIDE_M), bounced * (walker_m < range_m))
        for t in range(len(times_s)):
            if abs(times_s[t] - steps[k, 0]) < _AT_ONCE_S:
                clear[t] = min(clear[t], 1 - in_line)


@kernel
def _variance(wave: F64x1, noise: F64x1, trust: F64x1) -> float:
    """Beyond the noise."""
    total = mean = square = 1e-300
    for t in range(len(wave)):
        weight = trust[t] / noise[t]
        total += weight
        mean += weight * wave[t]
        square += weight * (wave[t] ** 2 - noise[t])
    return square / total - (mean / total) ** 2


def unshadowed_shares(
    wave: F64x1, noise: F64x1, times_s: F64x1, steps: F64x2, sine: float, range_m: float
) -> tuple[float, float]:
    """Of the time, and of the wave's variance. `steps` are a walker's time, x and range."""
    clear = np.empty(len(wave))
    _clear_of_walkers(steps, sine, range_m, times_s, clear)
    whole = _variance(wave, noise, np.ones(len(wave)))
    left = max(_variance(wave, noise, clear**2 + 1e-9), 0)
    return sum(clear.tolist()) / len(clear), left / whole if whole > 0 else 0.0
