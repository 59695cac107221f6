"""Estimates the pulse's band from the static echoes in a few scans."""

import numpy as np
from numpy.typing import NDArray

from hal.sensor import Sampling

_EDGE_POWER = 0.1
_SMOOTHING_HZ = 150e6  # Wider than the ripple that several echoes put on a spectrum.
_LOWEST_HZ = 250e6  # Below this lies baseline wander, not anything a portable antenna radiates.
_ECHO_LENGTH_S = 0.7e-9
_ABOVE_QUIET = 30.0
_TONE_SHARE = 0.25
_TONE_CYCLES = 12  # Fewer may be one echo, or a wandering baseline.


def estimate_band_hz(scans: NDArray[np.number], sampling: Sampling) -> tuple[float, float]:
    """The -10 dB edges. `scans` is any number of rows, each a mean over frames."""
    size = max(1024, 1 << (2 * sampling.samples - 1).bit_length())
    frequency_hz = np.fft.fftshift(np.fft.fftfreq(size, 1 / sampling.rate_hz))
    levelled = [_level_echoes(scan, sampling) for scan in scans.astype(np.result_type(scans, np.float64))]
    power = np.abs(np.fft.fftshift(np.fft.fft(levelled, size), axes=-1)) ** 2
    power = (power / (power.sum(axis=1, keepdims=True) + 1e-300)).mean(axis=0)
    if sampling.carrier_hz is None:
        power[frequency_hz < min(_LOWEST_HZ, sampling.rate_hz / 16)] = 0
    power = _blur(power, min(_SMOOTHING_HZ / sampling.rate_hz, 1 / 16) * size)
    if sampling.carrier_hz is None:
        power -= np.quantile(power[size // 2 :], 0.1)
    # Weighting by frequency favours the pulse over slow ringing after the crosstalk.
    peak = int(np.argmax(power if sampling.carrier_hz else power * np.sqrt(np.maximum(frequency_hz, 0))))
    weak = np.flatnonzero(power <= _EDGE_POWER * power[peak])
    low_hz = frequency_hz[max(weak[weak < peak], default=0)]
    high_hz = frequency_hz[min(weak[weak > peak], default=size - 1)]
    if sampling.carrier_hz:
        half_hz = max(-low_hz, high_hz, sampling.rate_hz / 64)
        return float(sampling.carrier_hz - half_hz), float(sampling.carrier_hz + half_hz)
    high_hz = max(high_hz, sampling.rate_hz / 64)
    return float(np.clip(low_hz, high_hz / 6, high_hz * 0.95)), float(high_hz)


def holds_a_tone(scan: np.ndarray, sampling: Sampling) -> bool:
    """Whether one frequency rules most of the scan, as a radio's burst does and no echo can."""
    swing = scan - np.median(scan.real) - (1j * np.median(scan.imag) if sampling.carrier_hz else 0)
    power = np.abs(np.fft.fft(swing / (np.abs(swing) + 1e-30), 4 * len(scan)) / len(scan)) ** 2
    quick = power[4 * _TONE_CYCLES : -4 * _TONE_CYCLES] * (1 if sampling.carrier_hz else 2)
    return len(scan) > 8 * _TONE_CYCLES and bool(quick.max() > _TONE_SHARE)


def _level_echoes(scan: np.ndarray, sampling: Sampling) -> np.ndarray:
    """Bring every clear echo to one level and fade the ends.

    Otherwise the crosstalk would decide alone, and it has passed through no wall and is often cut or clipped.
    """
    width = _ECHO_LENGTH_S * sampling.rate_hz
    if sampling.carrier_hz is None:
        scan = scan - np.median(scan)
        scan = scan - _blur(scan, 1.5 * width)
    envelope = np.sqrt(_blur(np.abs(scan) ** 2, width))
    fade = np.minimum(np.minimum(np.arange(len(scan)), np.arange(len(scan))[::-1]) / (1.5 * width), 1)
    return (
        scan * np.sin(fade * np.pi / 2) ** 2 / (envelope + _ABOVE_QUIET * np.quantile(envelope, 0.2) + 1e-300)
    )


def _blur(values: np.ndarray, sigma: float) -> np.ndarray:
    half = max(int(3 * sigma), 1)
    window = np.exp(-0.5 * (np.arange(-half, half + 1) / max(sigma, 0.5)) ** 2)
    return np.convolve(np.pad(values, half, "reflect"), window / window.sum(), "valid")
