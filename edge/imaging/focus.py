"""Delay-and-sum along the refracted path."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from edge.imaging.bscan import BScan
from edge.scene.paths import Paths
from hal.errors import InputError
from hal.jit import C128x1, C128x2, F32x2, F64x1, F64x2, kernel
from hal.sensor import LIGHT_M_PER_S, Area

MAX_PIXEL_POSITIONS = 40_000_000
_PIXELS_PER_CELL = 4
_BINS_PER_CELL = 8
_EDGE_AMPLITUDE = 10 ** (-10 / 20)
_NEAREST_M = 0.3


@kernel
def _delay_and_sum(
    profiles: C128x2,
    start_m: F64x1,
    step_m: float,
    rad_per_m: float,
    range_m: F32x2,
    weight: F32x2,
    out: C128x1,
) -> None:
    """Liu (4), on baseband profiles, with each position weighted by the echo it should expect."""
    for pixel in range(len(range_m)):
        total = 0j
        for n in range(len(profiles)):
            place = (range_m[pixel, n] - start_m[n]) / step_m
            if 0 <= place < profiles.shape[1] - 1:
                b = int(place)
                value = profiles[n, b] + (place - b) * (profiles[n, b + 1] - profiles[n, b])
                total += weight[pixel, n] * value * cmath.rect(1.0, rad_per_m * range_m[pixel, n])
        out[pixel] = total


class Focuser:
    """The pixels of an area, and the range at which each position sees them."""

    def __init__(self, scan: BScan, band_hz: tuple[float, float], area_m: Area) -> None:
        self._scan, self._band_hz = scan, band_hz
        self.resolution_m = LIGHT_M_PER_S / (2 * (band_hz[1] - band_hz[0]))
        self.rad_per_m = 2 * math.pi * sum(band_hz) / LIGHT_M_PER_S
        self.start_m = np.array(scan.sampling.range_offset_m, float)
        self.paths = Paths(scan.sensor)
        self.pixel_m = pixel_m = min(self.resolution_m, 4 * math.pi / self.rad_per_m) / _PIXELS_PER_CELL
        columns, rows = (max(3, round((area_m[i + 2] - area_m[i]) / pixel_m) + 1) for i in (0, 1))
        if columns * rows * len(scan.traces) > MAX_PIXEL_POSITIONS:
            raise InputError(
                f"{columns} x {rows} pixels from {len(scan.traces)} positions pass the limit of "
                f"{MAX_PIXEL_POSITIONS} in all; give a smaller site.area_m"
            )
        self.x_m: F64x1 = area_m[0] + pixel_m * np.arange(columns, dtype=float)
        self.y_m: F64x1 = area_m[1] + pixel_m * np.arange(rows, dtype=float)
        self._range_m, self._weight = np.empty((2, rows * columns, len(scan.traces)), np.float32)
        for row, y_m in enumerate(self.y_m):
            traced = self.paths.trace(np.column_stack([self.x_m, np.full(columns, y_m)]))
            weight = np.maximum(np.abs(traced[:, :, 2]), 0.1) / np.maximum(traced[:, :, 0], _NEAREST_M)
            pixels = slice(row * columns, (row + 1) * columns)
            self._range_m[pixels] = traced[:, :, 0]
            # Unit norm leaves the noise level the same in every pixel.
            self._weight[pixels] = weight / np.linalg.norm(weight, axis=1, keepdims=True)
        self.step_m = self.resolution_m / _BINS_PER_CELL

    def profiles(self, echoes: F64x2) -> C128x2:
        """Matched-filtered baseband in bins of `step_m`. An echo from R has the phase -R x `rad_per_m`."""
        sampling = self._scan.sampling
        size = 2 * sampling.samples
        carrier_hz = sampling.carrier_hz or 0.0
        centre_hz, half_hz = sum(self._band_hz) / 2, (self._band_hz[1] - self._band_hz[0]) / 2
        frequency_hz = np.fft.fftfreq(size, 1 / sampling.rate_hz) + carrier_hz
        gain = _EDGE_AMPLITUDE ** (((frequency_hz - centre_hz) / half_hz) ** 2) * (frequency_hz > 0)
        filtered = np.fft.ifft(np.fft.fft(self._scan.signal(echoes), size) * gain)[:, : sampling.samples]
        raw_m = np.arange(sampling.samples) * sampling.step_m
        mix_rad_per_m = self.rad_per_m - 4 * math.pi * carrier_hz / LIGHT_M_PER_S
        filtered *= np.exp(-1j * mix_rad_per_m * raw_m) * np.exp(-1j * mix_rad_per_m * self.start_m)[:, None]
        bins_m = np.arange(0, raw_m[-1], self.step_m)
        return np.array([np.interp(bins_m, raw_m, row) for row in filtered])

    def image(self, profiles: C128x2) -> NDArray[np.float64]:
        """Amplitude, rows of y by columns of x."""
        out = np.empty(len(self._range_m), complex)
        _delay_and_sum(profiles, self.start_m, self.step_m, self.rad_per_m, self._range_m, self._weight, out)
        return np.abs(out).reshape(len(self.y_m), len(self.x_m))
