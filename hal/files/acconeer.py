"""Acconeer A121 recordings, as the Exploration Tool's `H5Recorder` writes them."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray

from hal.errors import InputError
from hal.files.hdf5 import MAX_BLOCK_BYTES, Hdf5
from hal.files.stored import BLOCK_BYTES
from hal.files.take import Take, check_size, rate_of, warn_cut
from hal.sensor import LIGHT_M_PER_S
from hal.settings import Count, Positive

_CARRIER_HZ = 60.5e9
_RATE_TOLERANCE = 0.02
_Record = TypeVar("_Record")

log = logging.getLogger(__name__)


class _Subsweep(msgspec.Struct):
    start_point: int
    num_points: Count
    step_length: Count


class _SensorConfig(msgspec.Struct):
    subsweeps: list[_Subsweep]
    frame_rate: Positive | None = None


class _SessionConfig(msgspec.Struct):
    groups: list[dict[int, _SensorConfig]]
    update_rate: Positive | None = None


class _Metadata(msgspec.Struct):
    base_step_length_m: Positive


class _ServerInfo(msgspec.Struct):
    ticks_per_second: Positive


def read_acconeer(path: Path, files: ExitStack) -> Take:
    """The first group of the first session. Each of its sensors is a module."""
    file = Hdf5(path, files)
    with file.reading():
        session = _first_session(file)
        config = _decoded(file, session, "session_config", _SessionConfig)
        if len(config.groups) > 1:
            log.warning("%s: reading the first of %d groups", path, len(config.groups))
        entries = [_member(file, session, f"group_0/entry_{index}") for index in range(len(config.groups[0]))]
        sensors = [config.groups[0][int(_values(file, entry, "sensor_id"))] for entry in entries]
        unit_m = _decoded(file, entries[0], "metadata", _Metadata).base_step_length_m
        starts, steps, counts = zip(*(_range_axis(path, sensor, unit_m) for sensor in sensors), strict=True)
        if len({*zip(steps, counts, strict=True)}) > 1:
            raise InputError(f"{path}: its sensors differ in step_length or num_points; record them alike")
        stored = [file.checked(_member(file, entry, "result/frame")) for entry in entries]
        for dataset in stored:
            if dataset.ndim != 3 or dataset.shape[2] != counts[0] or dataset.dtype.names != ("real", "imag"):
                raise InputError(
                    f"{path}: {dataset.name} must be frames x sweeps x {counts[0]} complex points"
                )
        ticks = _values(file, entries[0], "result/tick")
        lengths = [len(ticks), *map(len, stored)]
        frames = min(lengths)
        check_size(path, frames, len(entries), counts[0])
        if frames < max(lengths):
            warn_cut(path, frames)
        ticks_per_s = _decoded(file, file.root, "server_info", _ServerInfo).ticks_per_second
        time_s = (ticks[:frames].astype(float) - float(ticks[0])) / ticks_per_s
        if clipped := max(np.count_nonzero(_values(file, e, "result/data_saturated")) for e in entries):
            log.warning("%s: the receiver was saturated in %d frames; lower receiver_gain", path, clipped)
    says = {
        "scan_rate_hz": _scan_rate_hz(sensors[0].frame_rate or config.update_rate, rate_of(time_s)),
        "sample_rate_hz": LIGHT_M_PER_S / (2 * steps[0] * unit_m),
        "range_offset_m": [start * unit_m for start in starts],
        "carrier_hz": _CARRIER_HZ,
    }
    rows = zip(range(frames), *(_mean_sweeps(file, dataset) for dataset in stored), strict=False)
    scans = (np.array(row[1:]) for row in rows)
    return Take(str(path), "Acconeer A121", frames, len(entries), counts[0], scans, True, says, time_s=time_s)


def _first_session(file: Hdf5) -> Any:
    """Early recorders wrote one session, under another name."""
    if (sessions := file.member(file.root, "sessions")) is not None:
        if len(sessions) > 1:
            log.warning("%s: reading the first of %d sessions", file.path, len(sessions))
        return _member(file, sessions, "session_0")
    if (session := file.member(file.root, "session")) is not None:
        return session
    if "dt" in file.root.attrs:
        raise InputError(f"{file.path}: gprMax output is a still scene; give it to `wallsight image`")
    if "session_info" in file.root:
        raise InputError(f"{file.path}: an Acconeer A111 recording; only the A121's can be read")
    raise InputError(f"{file.path}: HDF5, but no Acconeer A121 recording; save its scans as .npy or .mat")


def _range_axis(path: Path, sensor: _SensorConfig, unit_m: float) -> tuple[int, int, int]:
    """Start, step and count, in the radar's points. Subsweeps must join into one even axis."""
    parts = sensor.subsweeps
    steps = {part.step_length for part in parts if part.num_points > 1}
    for one, two in pairwise(parts):
        steps.add(two.start_point - one.start_point - (one.num_points - 1) * one.step_length)
    if len(steps) > 1 or min(steps, default=1) < 1:
        listed = ", ".join(f"{step * unit_m:.3f}" for step in sorted(steps))
        raise InputError(
            f"{path}: its range steps are uneven: {listed} m, over {len(parts)} subsweeps; "
            "record with one subsweep (in the presence detector, turn automatic_subsweeps off)"
        )
    return parts[0].start_point, min(steps, default=1), sum(part.num_points for part in parts)


def _scan_rate_hz(asked_hz: float | None, measured_hz: float | None) -> float | None:
    """The radar may not have kept up with what was asked."""
    kept_up = asked_hz and (not measured_hz or abs(measured_hz / asked_hz - 1) < _RATE_TOLERANCE)
    return asked_hz if kept_up else measured_hz


def _mean_sweeps(file: Hdf5, dataset: Any) -> Iterator[NDArray[np.complex128]]:
    with file.reading():
        for block in file.blocks(dataset):
            yield from block["real"].mean(axis=1) + 1j * block["imag"].mean(axis=1)


def _member(file: Hdf5, group: Any, name: str) -> Any:
    found = file.member(group, name)
    if found is None:
        raise InputError(f"{file.path}: {group.name.rstrip('/')}/{name} is missing; record it again")
    return found


def _values(file: Hdf5, group: Any, name: str) -> Any:
    return file.checked(_member(file, group, name), MAX_BLOCK_BYTES)[()]


def _decoded(file: Hdf5, group: Any, name: str, kind: type[_Record]) -> _Record:
    try:
        return msgspec.json.decode(file.checked(_member(file, group, name), BLOCK_BYTES)[()], type=kind)
    except msgspec.DecodeError as error:
        raise InputError(f"{file.path}: {name} is not as an A121 recording has it: {error}") from error
