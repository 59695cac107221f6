"""The running average that clutter removal subtracts."""

import numpy as np

from hal.jit import Boolx1, C64x2, kernel


@kernel
def subtract_average(profiles: C64x2, alpha: float, relearn: Boolx1, background: C64x2, out: C64x2) -> None:
    """Yoo (4) to (6), with `background` standing for (1 - alpha) c; Nguyen (5)."""
    gain = np.float32(1 - alpha)
    for m in range(len(profiles)):
        if relearn[m]:
            for b in range(profiles.shape[1]):
                background[m, b] = profiles[m, b]
        for b in range(profiles.shape[1]):
            out[m, b] = profiles[m, b] - background[m, b]
            background[m, b] += gain * out[m, b]
