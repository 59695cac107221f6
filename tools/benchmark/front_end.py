"""Band-pass, clutter removal and CFAR: the kernels, and a vectorised NumPy and SciPy twin."""

import math

import numpy as np
from scipy import fft, ndimage

from edge.condition.band_pass import BandPass, design_taps
from edge.methods.clutter.mti import MtiOptions, RecursiveMti
from edge.methods.detect.cfar import CellAveraging, CfarOptions
from edge.scene.geometry import Scene
from edge.scene.signals import Scans, Tick
from hal.jit import F32x2
from hal.settings import Settings

_MTI = MtiOptions(mean_start=False)
_CFAR = CfarOptions()


class Kernels:
    """These go on to pick ranges from the hits, which the twin is spared."""

    def __init__(self, scene: Scene) -> None:
        self._stages = BandPass(Settings(), scene), RecursiveMti(_MTI, scene), CellAveraging(_CFAR, scene)
        modules = scene.modules
        usable = np.ones(modules, bool)
        self._tick = Tick(0.0, 1 / scene.sensor.scan_rate_hz, usable, ~usable, np.zeros(modules))

    def step(self, scans: F32x2) -> F32x2:
        band_pass, mti, cfar = self._stages
        cfar.step(mti.step(band_pass.step(Scans(scans), self._tick), self._tick), self._tick)
        return cfar.hits


class Twin:
    """Single precision, all modules at once, with every table made beforehand.

    It filters by FFT and decimates by folding the spectrum, so that the inverse transform is short.
    """

    def __init__(self, scene: Scene) -> None:
        axis, sampling = scene.axis, scene.sensor.sampling
        assert sampling is not None
        taps = design_taps(sampling, axis)
        self._half, self._bins = len(taps) // 2, axis.bins
        self._short = fft.next_fast_len(axis.bins + len(taps) // axis.decimation + 2)
        self._size = self._short * axis.decimation
        response = np.fft.ifft(taps, self._size)[: self._size // 2 + 1] * self._short
        self._response = response[: len(response) // self._short * self._short].astype(np.complex64)
        self._gain = np.float32(1 - math.exp(-1 / scene.sensor.scan_rate_hz / _MTI.memory_s))
        self._background = np.zeros((scene.modules, axis.bins), np.complex64)
        spacing = math.ceil(1.2 * axis.resolution_m / axis.step_m)
        cells = axis.bins_in(_CFAR.training_m) // spacing
        side = np.zeros(axis.bins_in(_CFAR.guard_m) + spacing * cells, np.float32)
        side[: spacing * cells : spacing] = _CFAR.false_alarm_rate ** (-1 / (2 * cells)) - 1
        self._window = np.concatenate([side, [0], side[::-1]])

    def step(self, scans: F32x2) -> F32x2:
        padded = np.pad(scans, ((0, 0), (self._half, self._half)), "edge")
        spectrum = fft.rfft(padded, self._size)[:, : len(self._response)] * self._response
        profiles = fft.ifft(spectrum.reshape(len(scans), -1, self._short).sum(axis=1))[:, : self._bins]
        motion = profiles - self._background
        self._background += self._gain * motion
        power = motion.real**2 + motion.imag**2
        return power * (power > ndimage.correlate1d(power, self._window, mode="constant"))
