"""Tells whether an echo's own pattern of modules and ranges hums faster than any limb can move."""

import math

import numpy as np
from scipy import fft, ndimage

from hal.jit import C64x1, C64x2, F32x1, F32x2

_FASTEST_LIMB_HZ = 4.3  # Panting reaches 3.3 Hz, and tapping 4.
_SLOWEST_HZ = 0.1
# Any quick rhythm of a body has a line in this band, and its overtones above are weaker.
_LIMB_BAND_HZ, _LINE_HZ = (2.1, 5.0), 2.0
HUM_RATE_HZ = 2 * (_LIMB_BAND_HZ[1] + _LINE_HZ)
"""Slower frames cannot show a line above that band."""
_LINE_OVER_LIMBS = 5.0  # In power for each hertz.
_LONE_FROM_HZ, _LONE_WIDTH_HZ, _SKIRT_HZ, _WANDER_HZ = 5.5, 0.8, 1.4, 0.15
_LONE_OVER_OCTAVE = 2.5  # In power.
_LONE_SHARE = 0.003  # Of all the motion. Noise beside a strong breath can make a fainter line.
# Of all the motion. A simulated fan's hum is thrice this, and what a body reflects of one is under half.
_LEAST_HUM_SHARE = 0.005
_CALM_S, _CALM_SHARE, _OVER_CALM = 0.5, 0.15, 1.5
_PART_OVER_NOISE, _LEAST_PART = 4.0, 0.01
# Of a pattern, that is the hum's own. Someone at a machine's range has another, which catches some of it.
_OWN_IF_QUICK, _OWN_IF_LINE = 0.3, 0.7


def is_quicker_than_limbs(waves: F32x2, rate_hz: float) -> bool:
    """On the whole, by how alike one frame is to the next. `waves` is time x channels."""
    limb = math.cos(2 * math.pi * min(_FASTEST_LIMB_HZ / rate_hz, 0.5))
    return bool(np.vdot(waves[1:], waves[:-1]) < limb * np.vdot(waves, waves))


def has_lone_line(wave: C64x1, weights: F32x1, rate_hz: float) -> bool:
    """Whether a line above any limb's rate stands over the whole octave below it, on both sides of Doppler.

    A body's overtone has a stronger one in that octave. A walker comes or goes, and so shows on one side.
    `weights` are for the wave's second difference.
    """
    count = len(weights)
    hz = np.arange(1, count // 2) * rate_hz / count
    power = np.square(np.abs(fft.fft(np.diff(wave, 2) * weights * np.sqrt(2 * np.hanning(count))))) / count
    sides = np.array([power[1 : count // 2], power[: -(count // 2) : -1]])
    sides /= (2 * np.sin(np.pi * hz / rate_hz)) ** 4
    both = ndimage.uniform_filter1d(sides, max(round(_LONE_WIDTH_HZ * count / rate_hz), 1)).min(axis=0)
    lines = (hz > _LONE_FROM_HZ) & (2 * both * _LONE_WIDTH_HZ / rate_hz > _LONE_SHARE * wave.var())
    below = (hz >= hz[lines, None] / 2 - _WANDER_HZ) & (hz < hz[lines, None] - _SKIRT_HZ)
    return bool((both[lines] > _LONE_OVER_OCTAVE * (both * below).max(axis=1)).any())


class Hum:
    """What moves quickly in `frames`, time x cells, while no walker passes.

    `bends` is their second difference.
    """

    def __init__(self, frames: C64x2, bends: C64x2, rate_hz: float) -> None:
        self._frames, self._bends, self._rate_hz = frames, bends, rate_hz
        self._weights = _calm_weights(self._bends, max(round(_CALM_S * rate_hz), 1))

    def owns(self, pattern: C64x1) -> bool:
        """`pattern` is an echo in the same cells, with noise of power 2.

        It must move more above a limb's rates than below, or have a line there that no overtone explains.
        """
        wave = self._frames @ pattern.conj()
        hz = np.arange(len(self._bends)) * self._rate_hz / 2 / len(self._bends)
        whole, calm = np.square(np.abs(fft.dct([wave[2:], np.diff(wave, 2) * self._weights], norm="ortho")))
        calm[1:] /= (2 * np.sin(np.pi * hz[1:] / self._rate_hz)) ** 4  # The second difference's gain.
        slow, quick, low, high, width = hz.searchsorted(
            [_SLOWEST_HZ, _FASTEST_LIMB_HZ, *_LIMB_BAND_HZ, _LINE_HZ]
        )
        if calm[quick:].mean() > whole[slow:quick].mean():
            return self._share_of(pattern) > _OWN_IF_QUICK
        if calm[quick:].sum() < _LEAST_HUM_SHARE * whole[slow:].sum():
            return False
        line = ndimage.uniform_filter1d(calm[high:], width).max()
        has_line = line > _LINE_OVER_LIMBS * calm[low:high].mean()
        has_line = has_line or has_lone_line(wave, self._weights, self._rate_hz)
        return has_line and self._share_of(pattern) > _OWN_IF_LINE

    def _share_of(self, pattern: C64x1) -> float:
        """That lies among the hum's principal components, noise apart."""
        bends = self._bends * self._weights[:, None]
        powers, axes = np.linalg.eigh(bends.T @ bends.conj())
        is_part = powers > max(_PART_OVER_NOISE * powers[len(powers) // 2], _LEAST_PART * powers[-1])
        along = np.square(np.abs(pattern.conj() @ axes))
        return float((along[is_part] - 2).sum() / max((along - 2).sum(), along.sum() / 3))


def _calm_weights(bends: C64x2, frames: int) -> F32x1:
    """Smooth, faded at the ends, and of mean square 1."""
    power = np.maximum(ndimage.uniform_filter1d(np.square(np.abs(bends)).sum(axis=1), frames), 1e-20)
    calm = np.partition(power, rank := int(_CALM_SHARE * len(power)))[rank]
    weights = np.minimum(_OVER_CALM * calm / power, 1)
    weights = ndimage.uniform_filter1d(weights, frames, mode="constant") ** 2
    return weights / np.sqrt(np.square(weights).mean())
