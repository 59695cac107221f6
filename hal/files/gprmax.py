"""A B-scan from gprMax (HDF5): one merged file, one file a trace, or one run with a line of receivers."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hal.errors import InputError
from hal.jit import F64x2
from hal.optional import require

MAX_TRACES = 1024
MAX_VALUES = 1 << 23
_MIN_SAMPLES = 8
_FIELDS = ("Ez", "Ex", "Ey")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class GprMaxScan:
    traces: F64x2
    """Traces x samples, from the start of the simulation. NaN is a missing sample."""
    sample_rate_hz: float
    tx_xy: F64x2 | None
    rx_xy: F64x2 | None
    """None in merged files from before version 4."""


def read_gprmax(paths: Sequence[Path]) -> GprMaxScan:
    """The strongest electric field. Of several runs, only the first receiver is read, in order of x."""
    if len(paths) > MAX_TRACES:
        raise InputError(f"{len(paths)} files are more than the limit of {MAX_TRACES} traces")
    parts: list[GprMaxScan] = []
    for path in paths:
        part = _read_file(path, MAX_VALUES // len(paths), is_alone=len(paths) == 1)
        if len(paths) == 1:
            return part
        if len(part.traces) > 1 or part.tx_xy is None:
            raise InputError(f"{path}: is merged, or has no positions; give it alone, or only single traces")
        first = parts[0] if parts else part
        if (part.traces.shape, part.sample_rate_hz) != (first.traces.shape, first.sample_rate_hz):
            raise InputError(f"{path}: is not sampled like {paths[0]}; give the traces of one run")
        parts.append(part)
    traces, tx_xy, rx_xy = (
        np.concatenate([getattr(part, key) for part in parts]) for key in ("traces", "tx_xy", "rx_xy")
    )
    order = np.argsort(tx_xy[:, 0] + rx_xy[:, 0], kind="stable")
    return GprMaxScan(traces[order], parts[0].sample_rate_hz, tx_xy[order], rx_xy[order])


def _read_file(path: Path, most_values: int, is_alone: bool) -> GprMaxScan:
    h5py = require("h5py")
    try:
        with h5py.File(path, "r") as file:
            if "dt" not in file.attrs or "rxs/rx1" not in file:
                raise InputError(
                    f"{path}: not gprMax output, which has the attribute dt and the group rxs/rx1"
                )
            interval_s = float(file.attrs["dt"])
            if not 1e-14 <= interval_s <= 1e-7:
                raise InputError(f"{path}: dt is {interval_s}; it must be from 1e-14 to 1e-7 seconds")
            traces = _strongest_field(path, [file["rxs/rx1"]], most_values)
            runs, names = len(traces), ["rxs/rx1"]
            if is_alone and runs == 1:
                names = [f"rxs/rx{number + 1}" for number in range(len(file["rxs"]))]
                traces = _strongest_field(path, [file[name] for name in names], most_values)
                if len(names) > 1 and len(file.get("srcs", ())) > 1:
                    raise InputError(f"{path}: several sources fire at once; imaging needs one a run")
            elif len(file["rxs"]) > 1:
                log.warning("%s: reading the first of %d receivers", path, len(file["rxs"]))
            source_xy, *receivers_xy = (_positions(path, file, name, runs) for name in ("srcs/src1", *names))
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise InputError(
            f"{path}: not readable as gprMax output ({error}); copy or merge it again"
        ) from error
    placed_xy = [xy for xy in receivers_xy if xy is not None]
    if source_xy is None or len(placed_xy) < len(names):
        return GprMaxScan(traces, 1 / interval_s, None, None)
    return GprMaxScan(traces, 1 / interval_s, np.tile(source_xy, (len(names), 1)), np.vstack(placed_xy))


def _strongest_field(path: Path, receivers: list[Any], most_values: int) -> F64x2:
    names = [name for name in _FIELDS if all(name in receiver for receiver in receivers)]
    if not names:
        raise InputError(f"{path}: rxs holds none of Ex, Ey and Ez in every receiver; have them store one")
    for field in (receiver[name] for name in names for receiver in receivers):
        if field.dtype.kind not in "fiu" or field.ndim not in (1, 2) or field.shape[0] < _MIN_SAMPLES:
            raise InputError(f"{path}: {field.name} must be real samples, or samples x traces")
        size = field.size * len(receivers)
        if not 0 < size <= most_values or size // field.shape[0] > MAX_TRACES:
            raise InputError(
                f"{path}: {field.name} is {field.shape}; the limits are 1 to {MAX_TRACES} traces and "
                f"{MAX_VALUES} samples in all"
            )
    waves = (np.vstack([receiver[name][()].T for receiver in receivers], dtype=float) for name in names)
    return np.ascontiguousarray(max(waves, key=lambda wave: np.abs(wave[np.isfinite(wave)]).max(initial=0)))


def _positions(path: Path, file: Any, name: str, traces: int) -> F64x2 | None:
    if (key := f"trace_metadata/{name}/Position") in file:
        stored = file[key]
    elif traces == 1 and name in file and "Position" in file[name].attrs:
        stored = np.atleast_2d(file[name].attrs["Position"])
    else:
        return None
    if stored.shape != (traces, 3) or not np.isfinite(stored[()]).all():
        raise InputError(
            f"{path}: the Position of {name} must be a finite x, y, z for each of {traces} traces"
        )
    return np.array(stored[()], float)[:, :2]
