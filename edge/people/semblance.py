"""How well the modules' echoes add up in phase, once they are lined up on a place."""

import cmath
import math

import numpy as np

from hal.jit import C64x2, F64x1, kernel

_FINEST_M = 0.03  # Finer samples add nothing.


@kernel
def semblance_of(echo: C64x2, at: F64x1, turn_rad: F64x1, from_m: float, to_m: float, step_m: float) -> float:
    """Over a stretch from each module's bin `at`, with the modules turned and brought to one level."""
    (modules, bins), stride = echo.shape, max(round(_FINEST_M / step_m), 1)
    count = max(round((to_m - from_m) / (stride * step_m)), 1)
    own, together, used = np.empty(count, np.complex64), np.zeros(count, np.complex128), 0
    for m in range(modules):
        start, total = math.floor(at[m] + from_m / step_m), 0.0
        part = np.float32(at[m] + from_m / step_m - start)
        for j in range(count):
            b = min(max(start + j * stride, 0), bins - 2)
            own[j] = echo[m, b] + part * (echo[m, b + 1] - echo[m, b])
            total += own[j].real ** 2 + own[j].imag ** 2
        used += int(total > 0)
        turn = cmath.rect(1 / math.sqrt(total + 1e-30), turn_rad[m])
        for j in range(count):
            together[j] += turn * own[j]
    power = 0.0
    for value in together:
        power += value.real**2 + value.imag**2
    return power / max(used, 1) ** 2
