"""Delay-and-sum: an image of the search area from every module's motion."""

import math
from typing import Literal

import numpy as np
from msgspec.structs import replace

from edge.methods.detect.noise_units import Decibels, NoiseUnits
from edge.methods.locate.grid import CellSize, Grid, Image
from edge.scene.geometry import Scene
from edge.scene.paths import Paths
from edge.scene.signals import Motion, Tick
from hal.jit import C64x1, C64x2, F32x1, F32x2, kernel
from hal.settings import Settings

_RAYLEIGH_MEAN = math.sqrt(math.pi) / 2
_RAYLEIGH_SPREAD = math.sqrt(1 - math.pi / 4)


@kernel
def _sum_waves(motion: C64x2, places: F32x2, phasors: C64x2, scale: float, total: C64x1, out: F32x1) -> None:
    """Yoo (7) and Liu (4). `places` is each cell's bin, with its fraction; `phasors` restore the carrier."""
    for cell in range(len(out)):
        total[cell] = 0
    for m in range(len(motion)):
        row, place, phasor = motion[m], places[m], phasors[m]
        for cell in range(len(out)):
            b = np.uint32(place[cell])
            part = place[cell] - np.float32(b)
            total[cell] += phasor[cell] * (row[b] + part * (row[b + 1] - row[b]))
    for cell in range(len(out)):
        out[cell] = np.float32(scale) * np.sqrt(total[cell].real ** 2 + total[cell].imag ** 2)


@kernel
def _sum_envelopes(motion: C64x2, places: F32x2, mean: float, scale: float, row: F32x1, out: F32x1) -> None:
    """Kocur, section 3.3, less the `mean` that noise alone would give."""
    for cell in range(len(out)):
        out[cell] = -mean * scale
    for m in range(len(motion)):
        place = places[m]
        for b in range(len(row)):
            row[b] = scale * abs(motion[m, b])
        for cell in range(len(out)):
            low = np.uint32(place[cell])
            out[cell] += row[low] + (place[cell] - np.float32(low)) * (row[low + 1] - row[low])


class ImageOptions(Settings, frozen=True):
    cell_m: CellSize = 0.04
    wall: Literal["refract", "offset"] = "refract"
    least_snr_db: Decibels = 14.0


class DelayAndSumOptions(ImageOptions, frozen=True):
    coherent: bool = True


class Imager:
    """Images are in units of their own noise."""

    def __init__(self, options: ImageOptions, scene: Scene, coherent: bool) -> None:
        axis, wall = scene.axis, scene.sensor.wall
        grid = self.grid = Grid(scene, options.cell_m, "detect.cell_m")
        range_m = grid.range_m.astype(float)
        if wall and options.wall == "offset":
            # Liu (15), (16): image as if in free space, where everything seems this much deeper.
            offset_m = wall.thickness_m * (math.sqrt(wall.permittivity) - 1)
            free_space = Paths(replace(scene.sensor, wall=None))
            range_m = free_space.ranges_m(grid.xy_m + np.array([0, offset_m])).T
        places = (range_m - axis.start_m[:, None]) / axis.step_m
        places[(places < 0) | (places > axis.bins)] = axis.bins  # The first of two spare bins of zero.
        self._places = np.ascontiguousarray(places, np.float32)
        self._phasors = None
        if coherent:
            self._phasors = np.ascontiguousarray(np.exp(1j * axis.phase_rad_per_m * range_m), np.complex64)
        self._noise = NoiseUnits(scene, spare_bins=2)
        self._row = np.zeros(axis.bins + 2, np.float32)
        self._total = np.zeros(len(grid), np.complex64)
        self._values = np.zeros(len(grid), np.float32)

    def form(self, signal: Motion, tick: Tick) -> F32x1:
        motion, modules = self._noise.of(signal, tick), max(int(np.count_nonzero(tick.usable)), 1)
        scale = 1 / math.sqrt(modules)
        if self._phasors is not None:
            _sum_waves(motion, self._places, self._phasors, scale, self._total, self._values)
        else:
            mean = modules * _RAYLEIGH_MEAN
            _sum_envelopes(motion, self._places, mean, scale / _RAYLEIGH_SPREAD, self._row, self._values)
        return self._values


class DelayAndSum:
    options = DelayAndSumOptions
    takes = Motion
    gives = Image

    def __init__(self, options: DelayAndSumOptions, scene: Scene) -> None:
        self._imager = Imager(options, scene, options.coherent)
        self._least = 10 ** (options.least_snr_db / 20)

    def step(self, signal: Motion, tick: Tick) -> Image:
        values = self._imager.form(signal, tick)
        values *= values > self._least
        return Image(values, self._imager.grid)
