"""Pham's preprocessing: cancel what stands still, and reduce a frame of chirps to one range profile."""

import numpy as np
from scipy import fft

from edge.methods.nlos.signals import Observation
from edge.scene.geometry import Scene
from edge.scene.signals import Beats, Tick
from hal.errors import InputError
from hal.jit import C64x2, C64x3, kernel
from hal.sensor import LIGHT_M_PER_S
from hal.settings import Positive, Settings

_MIN_SAMPLES = 16


@kernel
def _strongest_doppler(spectrum: C64x3, out: C64x2) -> None:
    """Pham IV-A3. All receivers take the same Doppler bin, or the phase across the array would be lost."""
    receivers, dopplers, bins = spectrum.shape
    for b in range(bins):
        best, most = 0, -1.0
        for d in range(dopplers):
            power = 0.0
            for q in range(receivers):
                power += spectrum[q, d, b].real ** 2 + spectrum[q, d, b].imag ** 2
            if power > most:
                best, most = d, power
        for q in range(receivers):
            out[q, b] = spectrum[q, best, b]


class DopplerOptions(Settings, frozen=True):
    fastest_m_per_s: Positive = 3.0


class ZeroDoppler:
    """The middle of the frame, without what is still or too fast. Linear, but with little gain over noise."""

    options = DopplerOptions
    takes = Beats
    gives = Observation

    def __init__(self, options: DopplerOptions, scene: Scene) -> None:
        chirp = scene.sensor.chirp
        assert chirp is not None
        if chirp.chirps < 2 or chirp.samples < _MIN_SAMPLES:
            raise InputError(f"an FMCW frame needs at least 2 chirps of at least {_MIN_SAMPLES} samples")
        self._shape = scene.modules, chirp.chirps, chirp.samples
        speed = np.abs(np.fft.fftfreq(chirp.chirps, chirp.interval_s)) * LIGHT_M_PER_S / chirp.carrier_hz / 2
        self._moving = np.flatnonzero((speed > 0) & (speed <= max(options.fastest_m_per_s, speed[1])))
        self._out = Observation(np.zeros((scene.modules, chirp.samples), np.complex64))

    def step(self, signal: Beats, tick: Tick) -> Observation:
        doppler = fft.fft(signal.samples.reshape(self._shape), axis=1)[:, self._moving]
        out = self._out.samples
        median_to_mean = self._reduce(doppler, max(int(tick.usable.sum()), 1), out)
        power = np.abs(out[tick.usable], dtype=float) ** 2
        noise = np.median(power.mean(axis=0)) * median_to_mean if power.size else 0.0
        out *= noise**-0.5 if noise > 0 else 0.0
        return self._out

    def _reduce(self, doppler: C64x3, receivers: int, out: C64x2) -> float:
        """Fills `out`, and gives the ratio of the mean to the median of a noise bin's power."""
        middle = np.where(self._moving % 2, -1, 1).astype(np.float32)
        out[:] = fft.ifft((doppler * middle[:, None]).sum(axis=1))
        return 1 / (1 - 1 / (9 * receivers)) ** 3


class RangeDoppler(ZeroDoppler):
    """Each range bin's strongest Doppler bin, other than zero."""

    def _reduce(self, doppler: C64x3, receivers: int, out: C64x2) -> float:
        _strongest_doppler(np.ascontiguousarray(fft.ifft(doppler)), out)
        return 1.0
