"""A B-scan, whichever kind of file it came from."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.wall.response import envelope
from hal.errors import InputError
from hal.files import gprmax, hdf5
from hal.files.recognise import open_recording
from hal.jit import F64x1, F64x2
from hal.sensor import MAX_EXTENT_M, ArraySettings, Sampling, Sensor
from hal.source import frames
from hal.text import read_head

MIN_POSITIONS = 3
_SAME_SPACING_M = 0.02


@dataclass(frozen=True)
class BScan:
    traces: F64x2
    """Positions x samples, with I and Q side by side if there is a carrier. NaN is a missing sample."""
    sensor: Sensor
    """Its modules are the positions."""

    @property
    def sampling(self) -> Sampling:
        assert self.sensor.sampling is not None
        return self.sensor.sampling

    @property
    def has_one_source(self) -> bool:
        """Whether only the receiver moves, so that the wall's echo differs from trace to trace."""
        return len(set(self.sensor.tx_xy)) == 1

    def signal(self, rows: F64x2) -> NDArray[np.float64] | NDArray[np.complex128]:
        """Rows laid out like `traces`, as real RF or complex baseband."""
        return np.ascontiguousarray(rows).view(complex) if self.sampling.carrier_hz else rows


def read_bscan(
    paths: Sequence[Path], array: ArraySettings, line: tuple[float, float, float] | None = None
) -> BScan:
    """`line` is the first x, the step in x, and y: it places the traces of a gprMax file."""
    if paths[0].is_file() and read_head(paths[0], len(hdf5.MAGIC)) == hdf5.MAGIC:
        scan = _from_gprmax(paths, array, line)
    elif line:
        raise InputError(f"{paths[0]}: --line is for gprMax files; give array.tx_xy instead")
    else:
        scan = _from_recording(paths, array)
    live = (np.fmax.reduce(scan.traces, axis=1) > np.fmin.reduce(scan.traces, axis=1)).nonzero()[0]
    places = {scan.sensor.tx_xy[i] + scan.sensor.rx_xy[i] for i in live}
    if len(places) < MIN_POSITIONS:
        raise InputError(
            f"{paths[0]}: has echoes from {len(places)} position(s); imaging needs at least {MIN_POSITIONS}"
        )
    scan.traces[np.setdiff1d(np.arange(len(scan.traces)), live)] = np.nan
    return scan


def mean_trace(traces: F64x2) -> F64x1:
    """Over the samples that are there; zero where none is."""
    return np.nansum(traces, axis=0) / np.maximum(np.isfinite(traces).sum(axis=0), 1)


def crosstalk_sample(traces: F64x2) -> float:
    """The middle of the first strong arrival."""
    mean = mean_trace(traces)
    height = envelope(mean - np.median(mean))
    first = int(np.argmax(height > height.max() / 2))
    lobe = np.arange(first, first + 1 + int(np.argmin(height[first:] > 0.4 * height.max())))
    return float(np.average(lobe, weights=np.maximum(height[lobe] - height.max() / 2, 0) ** 2 + 1e-300))


def _from_gprmax(
    paths: Sequence[Path], array: ArraySettings, line: tuple[float, float, float] | None
) -> BScan:
    stored = gprmax.read_gprmax(paths)
    traces = np.where(np.isfinite(stored.traces), stored.traces, np.nan)
    count = len(traces)
    tx_xy, rx_xy = stored.tx_xy, stored.rx_xy
    if line:
        tx_xy = rx_xy = np.column_stack([line[0] + line[1] * np.arange(count), np.full(count, line[2])])
    elif array.tx_xy:
        tx_xy, rx_xy = np.array(array.tx_xy), np.array(array.rx_xy or array.tx_xy)
    if tx_xy is None or rx_xy is None or len(tx_xy) != count:
        raise InputError(f"{paths[0]}: the positions of its {count} traces are unknown; give --line X,STEP,Y")
    if max(np.abs(tx_xy).max(), np.abs(rx_xy).max()) > MAX_EXTENT_M:
        raise InputError(f"{paths[0]}: a position is beyond the limit of {MAX_EXTENT_M:g} m")
    axis = Sampling(traces.shape[1], stored.sample_rate_hz, ())
    offset_m = array.range_offset_m
    if offset_m is None:
        spacing_m = np.hypot(*(tx_xy - rx_xy).T)
        closest = spacing_m <= spacing_m.min() + _SAME_SPACING_M
        offset_m = float(spacing_m[closest][0]) / 2 - crosstalk_sample(traces[closest]) * axis.step_m
    if np.size(offset_m) not in (1, count):
        raise InputError(f"array.range_offset_m needs one value, or one for each of {count} traces")
    sampling = Sampling(axis.samples, axis.rate_hz, tuple(np.broadcast_to(offset_m, count).tolist()))
    tx, rx = (tuple((x_m, y_m) for x_m, y_m in xy.tolist()) for xy in (tx_xy, rx_xy))
    return BScan(traces, Sensor(tx, rx, 1.0, sampling))


def _from_recording(paths: Sequence[Path], array: ArraySettings) -> BScan:
    """The scene is still, so the frames are averaged."""
    with closing(open_recording(paths, array)) as source:
        sensor = source.sensor
        if sensor.sampling is None:
            raise InputError(f"{paths[0]}: holds no impulse scans; give a scan file or gprMax output")
        total = np.zeros((sensor.modules, sensor.sampling.samples * (2 if sensor.sampling.carrier_hz else 1)))
        counts = np.zeros_like(total)
        for frame in frames(source):
            assert frame.scans is not None
            there = np.isfinite(frame.scans)
            there[list(frame.faults)] = False
            total += np.where(there, frame.scans, 0).view(np.float32)
            counts += there.repeat(total.shape[1] // there.shape[1], axis=1)
    return BScan(total / np.where(counts > 0, counts, np.nan), sensor)
