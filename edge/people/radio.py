"""Takes radio bursts out of the profiles.

Wi-Fi and phones lie inside the radar's band. A burst is narrow in frequency, so it is one tone along the
whole scan, where an echo is short and wide-band. The tone is fitted where nothing else moves, and subtracted.
"""

import cmath
import math

import numpy as np
from scipy import fft

from edge.scene.geometry import Scene
from hal.jit import Boolx2, C64x1, C64x2, F32x1, F32x2, kernel

_MOST_TONES = 3
_LEAST_CELLS = 32  # In a shorter scan a tone cannot be told from a body.
_TONE_OVER_NOISE = 16.0  # Noise peaks this far over its mean spectrum about once in 10,000 scans.
# Echoes do so more often, and a false tone spreads them over every range. So one radio must first be plain.
_FIRST_TONE_OVER_NOISE, _RADIO_KEPT_S = 30.0, 5.0
_PARTS, _LEAST_SHARE = 5, 0.25  # Every part of the scan holds this much of a tone; an echo has a start.
_ECHO_OVER_USUAL = 6.0
_ENVELOPE_TERMS = 5  # A burst some 20 MHz wide swells and fades along the scan.


@kernel
def _without_echoes(profiles: C64x2, background: C64x2, seen: Boolx2, kept: F32x2, out: C64x2) -> None:
    """The change from the background, with the bins where something moves, and those not `seen`, left out."""
    bins = profiles.shape[1]
    for m in range(len(profiles)):
        for b in range(bins):
            out[m, b] = profiles[m, b] - background[m, b]
            kept[m, b] = out[m, b].real ** 2 + out[m, b].imag ** 2
        limit = np.float32(np.inf)
        for _ in range(5):
            total, count = np.float32(0), np.float32(1e-9)
            for b in range(bins):
                inside = np.float32(seen[m, b] & (kept[m, b] <= limit))
                total += inside * kept[m, b]
                count += inside
            limit = np.float32(_ECHO_OVER_USUAL) * total / count
        for b in range(bins):
            kept[m, b] = seen[m, b] & (kept[m, b] <= limit)
            out[m, b] *= kept[m, b]


@kernel
def _subtract_tone(
    spectrum: C64x1,
    change: C64x1,
    kept: F32x1,
    least: float,
    shapes: F32x2,
    tone: C64x1,
    profile: C64x1,
) -> bool:
    """Subtract the strongest tone from `profile`, if it is `least` times the mean spectrum."""
    size, bins = len(spectrum), len(profile)
    peak, best, total = 0, np.float32(0), np.float32(0)
    for k in range(size):
        power = spectrum[k].real ** 2 + spectrum[k].imag ** 2
        total += power
        if power > best:
            peak, best = k, power
    if not best > least * total / size:
        return False
    left, right = abs(spectrum[peak - 1]), abs(spectrum[(peak + 1) % size])
    cycles = (peak + 0.5 * (right - left) / (2 * math.sqrt(best) - left - right + 1e-30)) / size
    step, phasor, weakest, mean = cmath.rect(1.0, 2 * math.pi * cycles), 1 + 0j, math.inf, 0.0
    for part in range(_PARTS):
        held, count = 0j, 1e-9
        for b in range(part * bins // _PARTS, (part + 1) * bins // _PARTS):
            tone[b] = phasor
            phasor *= step
            held += change[b] * tone[b].conjugate()
            count += kept[b]
        mean += abs(held) / count / _PARTS
        weakest = min(weakest, abs(held) / count) if count > bins / _PARTS / 4 else weakest
    if weakest < _LEAST_SHARE * mean:
        return False
    for term in range(3 * len(shapes)):  # Three sweeps, since the gaps spoil the shapes' orthogonality.
        shape, along, norm = shapes[term % len(shapes)], np.complex64(0), np.float32(1e-9)
        for b in range(bins):
            along += change[b] * tone[b].conjugate() * shape[b]
            norm += kept[b] * shape[b] ** 2
        along *= 1 / norm
        for b in range(bins):
            piece = along * tone[b] * shape[b]
            change[b] -= kept[b] * piece
            profile[b] -= piece
    return True


class RadioFilter:
    def __init__(self, scene: Scene) -> None:
        axis = scene.axis
        self._bins_a_cell = max(axis.resolution_m / axis.step_m, 1.0)
        self._works = axis.bins / self._bins_a_cell >= _LEAST_CELLS
        shapes = np.polynomial.legendre.legvander(np.linspace(-1, 1, axis.bins), _ENVELOPE_TERMS - 1)
        self._shapes = np.ascontiguousarray(shapes.T, np.float32)
        self._change = np.zeros((scene.modules, fft.next_fast_len(3 * axis.bins // 2)), np.complex64)
        self._kept = np.zeros((scene.modules, axis.bins), np.float32)
        self._all = np.ones((scene.modules, axis.bins), bool)
        self._tone = np.zeros(axis.bins, np.complex64)
        self._kept_frames, self._frames_left = _RADIO_KEPT_S * scene.sensor.scan_rate_hz, 0.0

    def mend(self, profiles: C64x2, background: C64x2, seen: Boolx2 | None = None) -> None:
        """In place. Bins that are not `seen` are held steady, and so hold no burst."""
        if not self._works:
            return
        self._frames_left -= 1
        held = None if seen is None else profiles[~seen]
        _without_echoes(profiles, background, self._all if seen is None else seen, self._kept, self._change)
        for m, spectrum in enumerate(fft.fft(self._change)):
            change, kept = self._change[m], self._kept[m]
            for _ in range(_MOST_TONES):
                least = self._bins_a_cell * (
                    _TONE_OVER_NOISE if self._frames_left > 0 else _FIRST_TONE_OVER_NOISE
                )
                if not _subtract_tone(spectrum, change, kept, least, self._shapes, self._tone, profiles[m]):
                    break
                self._frames_left = self._kept_frames
                spectrum = fft.fft(change)
        if seen is not None:
            profiles[~seen] = held
