"""The matched subspace filter: how much of the observation each cell's paths could explain."""

import logging
from typing import Annotated

import numpy as np
from msgspec import Meta
from scipy import fft

from edge.methods.nlos.cells import Cells
from edge.methods.nlos.signals import Likelihoods, Observation
from edge.methods.nlos.tracer import Paths, round_trips, trace_legs
from edge.scene.geometry import Scene
from edge.scene.signals import Tick
from hal.errors import InputError
from hal.jit import C64x1, C64x2, C64x3, C128x1, C128x2, F64x1, I32x1, I32x2, kernel
from hal.sensor import LIGHT_M_PER_S, Sensor
from hal.settings import Positive, Settings

_STEPS_PER_BIN = 16
_MOST_LEGS = 8
_MOST_PATHS = 16
_LEAST_NEW = 0.05  # Of a path's energy, outside the span of those before it.
_MOST_RECEIVERS = 16

log = logging.getLogger(__name__)


@kernel
def _orthogonalise(
    overlap: C128x1, delay: I32x2, steering: C64x3, rank: I32x1, lower: C128x2, factor: C64x2
) -> None:
    """Each cell's Cholesky factor of R^H R in Pham (16), row after row, with the diagonal inverted.

    A path that adds too little would make it singular, and is dropped; the rest move up.
    """
    for cell in range(len(delay)):
        kept = entry = 0
        for m in range(rank[cell]):
            new = 1.0
            for k in range(kept):
                across = 0j
                for q in range(steering.shape[2]):
                    across += steering[cell, m, q].conjugate() * steering[cell, k, q]
                value = across * overlap[(delay[cell, m] - delay[cell, k]) % len(overlap)]
                for j in range(k):
                    value -= lower[kept, j] * lower[k, j].conjugate()
                lower[kept, k] = value / lower[k, k].real
                new -= abs(lower[kept, k]) ** 2
            if new > _LEAST_NEW:
                lower[kept, kept] = new**0.5
                delay[cell, kept] = delay[cell, m]
                for q in range(steering.shape[2]):
                    steering[cell, kept, q] = steering[cell, m, q]
                for k in range(kept):
                    factor[cell, entry + k] = lower[kept, k]
                factor[cell, entry + kept] = new**-0.5
                kept += 1
                entry += kept
        rank[cell] = kept


@kernel
def _project(
    matched: C64x2, delay: I32x2, steering: C64x3, rank: I32x1, factor: C64x2, work: C64x1, energy: F64x1
) -> None:
    """|R alpha|^2 of Pham (16) and (17): R^H z is looked up, and whitened by forward substitution."""
    for cell in range(len(delay)):
        total, entry = 0.0, 0
        for m in range(rank[cell]):
            value = np.complex64(0)
            for q in range(steering.shape[2]):
                value += steering[cell, m, q].conjugate() * matched[delay[cell, m], q]
            for k in range(m):
                value -= factor[cell, entry + k] * work[k]
            work[m] = value * factor[cell, entry + m]
            total += work[m].real ** 2 + work[m].imag ** 2
            entry += m + 1
        energy[cell] = total


class SubspaceOptions(Settings, frozen=True):
    cell_m: Annotated[float, Meta(ge=0.01, le=5)] = 0.16
    bounces: Annotated[int, Meta(ge=0, le=4)] = 2
    threshold_sigmas: Positive = 4.5


class MatchedSubspace:
    options = SubspaceOptions
    takes = Observation
    gives = Likelihoods

    def __init__(self, options: SubspaceOptions, scene: Scene) -> None:
        sensor, chirp = scene.sensor, scene.sensor.chirp
        assert chirp is not None
        _check(sensor, LIGHT_M_PER_S / chirp.bandwidth_hz / 2)
        cells = Cells(scene.area_m, options.cell_m)
        self._steps = chirp.samples * _STEPS_PER_BIN
        step_m = LIGHT_M_PER_S / chirp.bandwidth_hz / _STEPS_PER_BIN
        paths = cell_paths(sensor, cells, options.bounces, (self._steps - 1) * step_m)
        found = np.isfinite(paths.length_m)
        if not found.any():
            raise InputError("no path reaches site.area_m; check it, site.wall_segments_m and locate.bounces")
        log.info("%.0f%% of the area is within reach", 100 * found[:, 0].mean())
        delay = np.round(np.where(found, paths.length_m, 0) / step_m).astype(np.int32)
        nearer_m = paths.bearing @ (sensor.rx_xy - np.mean(sensor.rx_xy, axis=0)).T
        steering = np.exp(2j * np.pi * chirp.carrier_hz / LIGHT_M_PER_S * nearer_m) / np.sqrt(sensor.modules)
        most = found.shape[1]
        rank, factor = (
            found.sum(axis=1, dtype=np.int32),
            np.zeros((len(cells), most * (most + 1) // 2), np.complex64),
        )
        self._delay, self._steering, self._rank = delay, steering.astype(np.complex64), rank
        overlap = np.fft.ifft(np.ones(chirp.samples), self._steps) * _STEPS_PER_BIN
        _orthogonalise(overlap, delay, self._steering, rank, np.zeros((most, most), complex), factor)
        self._factor, self._work = factor, np.zeros(most, np.complex64)
        # Noise alone gives a gamma variate; this is its quantile, by Wilson and Hilferty.
        spread = 1 / (9 * np.maximum(rank, 1))
        self._threshold = np.maximum(rank, 1) * (1 - spread + options.threshold_sigmas * np.sqrt(spread)) ** 3
        self.energy = np.zeros(len(cells))
        self._out = Likelihoods(np.empty((0, 2)), cells, np.zeros(len(cells)), np.zeros(len(cells), bool))

    def step(self, signal: Observation, tick: Tick) -> Likelihoods:
        matched = fft.ifft(fft.fft(signal.samples), self._steps) * np.float32(_STEPS_PER_BIN)
        by_delay = np.ascontiguousarray(matched.T)
        _project(by_delay, self._delay, self._steering, self._rank, self._factor, self._work, self.energy)
        out = self._out
        # A cell with more paths gathers more noise, and would otherwise win on that alone.
        np.subtract(self.energy, self._rank, out=out.log_likelihood)
        np.greater(self.energy, self._threshold, out=out.detected)
        best = int(np.argmax(out.log_likelihood))
        out.xy_m = out.cells.xy_m[best : best + int(out.detected[best])].copy()
        return out


def cell_paths(sensor: Sensor, cells: Cells, bounces: int, longest_m: float) -> Paths:
    walls = np.array(sensor.wall_segments_m, float).reshape(-1, 4)
    tx_xy, rx_xy = np.array(sensor.tx_xy[0], float), np.mean(sensor.rx_xy, axis=0)
    out = trace_legs(tx_xy, cells.xy_m, walls, bounces, _MOST_LEGS)
    together = np.allclose(tx_xy, rx_xy, rtol=0, atol=1e-6)
    back = out if together else trace_legs(rx_xy, cells.xy_m, walls, bounces, _MOST_LEGS)
    return round_trips(out, back, longest_m, _MOST_PATHS)


def _check(sensor: Sensor, resolution_m: float) -> None:
    if sensor.area_m is None:
        raise InputError("locate.method 'subspace' needs site.area_m, the area to search: [x0, y0, x1, y1]")
    if len(set(sensor.tx_xy)) > 1 or sensor.modules > _MOST_RECEIVERS:
        raise InputError(
            f"locate.method 'subspace' needs one transmitter, repeated in array.tx_xy for each of at most "
            f"{_MOST_RECEIVERS} receivers"
        )
    if np.ptp(sensor.rx_xy, axis=0).max() > resolution_m:
        raise InputError(f"array.rx_xy: the receivers must lie within {resolution_m:.2f} m of each other")
    if any(segment[:2] == segment[2:] for segment in sensor.wall_segments_m):
        raise InputError("site.wall_segments_m: a segment's two ends must differ; write x0, y0, x1, y1")
    if not sensor.wall_segments_m:
        log.warning("site.wall_segments_m lists no walls, so only what is in plain sight can be placed")
