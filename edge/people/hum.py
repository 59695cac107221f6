"""Tells whether an echo's own pattern of modules and ranges mostly moves faster than any limb can."""

import math

import numpy as np
from scipy import fft

from hal.jit import C64x1, C64x2, F32x2

_FASTEST_LIMB_HZ = 4.3  # Panting reaches 3.3 Hz, and tapping 4.
_SLOWEST_HZ = 0.1
_QUICK_OVER_SLOW = 2.0  # In power for each hertz. Noise gives 1, and a body less.
# Someone at a machine's range has another pattern, which catches its hum only by chance.
_OVER_CHANCE = 11.0


def is_quicker_than_limbs(waves: F32x2, rate_hz: float) -> bool:
    """On the whole, by how alike one frame is to the next. `waves` is time x channels."""
    limb = math.cos(2 * math.pi * min(_FASTEST_LIMB_HZ / rate_hz, 0.5))
    return bool(np.vdot(waves[1:], waves[:-1]) < limb * np.vdot(waves, waves))


def is_hum(frames: C64x2, pattern: C64x1, rate_hz: float) -> bool:
    """`frames` is time x cells, and `pattern` the echo in the same cells."""
    spectra = fft.dct(frames, axis=0)
    slow, quick = (round(2 * len(frames) * hz / rate_hz) for hz in (_SLOWEST_HZ, _FASTEST_LIMB_HZ))
    if 3 * quick > 2 * len(frames):
        return False
    own = np.square(np.abs(spectra @ pattern.conj())) / np.vdot(pattern, pattern).real
    by_chance = np.square(np.abs(spectra[quick:])).mean()
    hum = own[quick:].mean()
    return bool(hum > _QUICK_OVER_SLOW * own[max(slow, 1) : quick].mean() and hum > _OVER_CHANCE * by_chance)
