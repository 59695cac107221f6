"""Band-pass to an analytic signal, mixed to baseband and decimated, in one pass.

A short FIR filter rather than an FFT, whose wrap-around would smear the crosstalk over the far end.
"""

import numpy as np

from edge.scene.geometry import RangeAxis, Scene
from edge.scene.signals import Profiles, Scans, Tick
from hal.jit import C64x2, C128x1, F32x1, F32x2, kernel
from hal.sensor import LIGHT_M_PER_S, Sampling
from hal.settings import Settings

_HALF_LENGTH_CELLS = 2.5
_SKIRT = 0.35  # How far the pass band's foot reaches beyond each edge, as a share of the band.


@kernel
def _filter(
    scans: F32x2,
    taps_re: F32x1,
    taps_im: F32x1,
    stride: int,
    lead: int,
    mixer: C64x2,
    padded: F32x1,
    out: C64x2,
) -> None:
    """Rows are floats; complex input is interleaved, with taps to match. The ends are continued flat."""
    length = scans.shape[1]
    pair = 2 - len(taps_re) % 2  # Real taps come in odd numbers.
    for m in range(len(scans)):
        for i in range(lead):
            padded[i] = scans[m, i % pair]
        for i in range(length):
            padded[lead + i] = scans[m, i]
        for i in range(len(padded) - lead - length):
            padded[lead + length + i] = scans[m, length - pair + i % pair]
        for b in range(out.shape[1]):
            window = padded[b * stride :]
            re = im = np.float32(0)
            for k in range(len(taps_re)):
                re += taps_re[k] * window[k]
                im += taps_im[k] * window[k]
            out[m, b] = complex(re, im) * mixer[m, b]


def design_taps(sampling: Sampling, axis: RangeAxis) -> C128x1:
    """Correlation taps with a rounded pass band, close to matched, and gain 1 at its centre."""
    low_hz, high_hz = axis.band_hz
    width_hz = high_hz - low_hz
    half = int(_HALF_LENGTH_CELLS * sampling.rate_hz / width_hz)
    if sampling.carrier_hz and width_hz > sampling.rate_hz / 3:
        half = 0  # The radar's own down-converter has done the job.
    frequency_hz = np.linspace(max(low_hz - _SKIRT * width_hz, 0), high_hz + _SKIRT * width_hz, 129)
    time_s = np.arange(-half, half + 1) / sampling.rate_hz
    shift_hz = sampling.carrier_hz or 0.0
    taps = np.exp(-2j * np.pi * np.outer(time_s, frequency_hz - shift_hz)) @ np.hanning(len(frequency_hz))
    window = np.kaiser(len(taps), 3)
    taps *= window
    if not sampling.carrier_hz:
        taps -= window * taps.sum() / window.sum()  # No response at all to a DC offset.
    gain = abs(taps @ np.exp(2j * np.pi * (axis.centre_hz - shift_hz) * time_s))
    return taps / gain * (1 if sampling.carrier_hz else 2)


class BandPass:
    options = Settings
    takes = Scans
    gives = Profiles

    def __init__(self, options: Settings, scene: Scene) -> None:
        sampling, axis = scene.sensor.sampling, scene.axis
        assert sampling is not None
        taps = design_taps(sampling, axis)
        floats = 2 if sampling.carrier_hz else 1
        self._lead = len(taps) // 2 * floats
        if sampling.carrier_hz:
            taps = np.column_stack([taps, 1j * taps]).ravel()
        self._taps_re, self._taps_im = taps.real.astype(np.float32), taps.imag.astype(np.float32)
        self._stride = axis.decimation * floats
        range_m = axis.start_m[:, None] + np.arange(axis.bins) * axis.step_m
        mix_hz = axis.centre_hz - (sampling.carrier_hz or 0.0)
        self._mixer = np.exp(-4j * np.pi * mix_hz / LIGHT_M_PER_S * range_m).astype(np.complex64)
        self._padded = np.zeros(sampling.samples * floats + len(taps), np.float32)
        self._out = Profiles(np.zeros((scene.modules, axis.bins), np.complex64))

    def step(self, signal: Scans, tick: Tick) -> Profiles:
        floats, out = signal.samples.view(np.float32), self._out.samples
        _filter(
            floats, self._taps_re, self._taps_im, self._stride, self._lead, self._mixer, self._padded, out
        )
        return self._out
