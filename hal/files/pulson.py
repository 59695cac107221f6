"""PulsON P410 and P440 logs: the MRM software's CSV, and the struct array MATLAB makes of it."""

import logging
from array import array
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hal.errors import InputError
from hal.files.delimited import Row, Table
from hal.files.stored import StoredArray, spool
from hal.files.take import Take, check_size, rate_of, warn_cut

STRUCT_FIELDS = ("T", "Tstmp", "srcID", "Tstrt", "Nbin", "Nfilt", "scn")

_KIND = "MrmFullScanInfo"
_BIN_S = 61.035e-12 / 32
_RAW = 1
# Radar id, clock, scan start, step, filter and sample count: in MRM's log, and in its sample app's.
_COLUMNS = ((3, 4, 9, 11, 12, 15), (3, 4, 5, 7, 8, 10))
_CLOCK_BLOCK_SCANS = 2000

log = logging.getLogger(__name__)


class _Scan(NamedTuple):
    host_s: float
    radar: float
    clock_ms: float
    start_ps: float
    step_bins: float
    filtering: float
    samples: NDArray[Any]


def is_pulson(text: str) -> bool:
    return _KIND in text or "MrmControlRequest" in text


def read_pulson_csv(path: Path, files: ExitStack) -> Take:
    return _take(path, "PulsON MRM log (CSV)", _csv_scans(Table(path)), files)


def read_pulson_records(path: Path, records: Iterator[dict[str, NDArray[Any]]], files: ExitStack) -> Take:
    return _take(path, "PulsON MRM log (MAT)", _struct_scans(path, records), files)


def _csv_scans(table: Table) -> Iterator[_Scan]:
    broken: Row | None = None
    for row in table.rows():
        if row.cells[1:2] != [_KIND] or row.cells[0] == "Timestamp":
            if not row.ended and _KIND.startswith("".join(row.cells[1:2])):
                broken = row
            continue
        if broken:
            log.warning("%s: line %d is not a whole scan, and is passed over", table.path, broken.line)
        broken = row
        for *columns, count in _COLUMNS:
            if len(row.cells) > count + 1 and table.number(row.cells[count]) == len(row.cells) - count - 1:
                if row.ended or table.number(row.cells[-1]) is not None:
                    values = table.numbers(row._replace(cells=[row.cells[0], "", *row.cells[2:]])).real
                    radar, clock_ms, start_ps, step_bins, filtering = values[columns]
                    yield _Scan(
                        values[0], radar, clock_ms, start_ps, step_bins, filtering, values[count + 1 :]
                    )
                    broken = None
                break
    if broken:
        raise EOFError


def _struct_scans(path: Path, records: Iterator[dict[str, NDArray[Any]]]) -> Iterator[_Scan]:
    for record in records:
        if absent := [field for field in ("T", "Nbin", "scn") if not len(record.get(field, ()))]:
            raise InputError(f"{path}: the struct is not a PulsON log: a scan has no {', '.join(absent)}")
        one = {field: float(values[0]) for field, values in record.items() if len(values)}
        radar, clock_ms, start_ps = (one.get(field, 0.0) for field in ("srcID", "Tstmp", "Tstrt"))
        yield _Scan(
            one["T"] / 1e3, radar, clock_ms, start_ps, one["Nbin"], one.get("Nfilt", _RAW), record["scn"]
        )


def _take(path: Path, kind: str, scans: Iterator[_Scan], files: ExitStack) -> Take:
    first: list[_Scan] = []
    stamps = array("d")

    def raw_scans() -> Iterator[bytes]:
        try:
            for scan in scans:
                if scan.filtering == _RAW:
                    first[:] = first or [scan]
                    _check_alike(path, first[0], scan, len(stamps) // 2)
                    stamps.extend((scan.host_s, scan.clock_ms / 1e3))
                    with np.errstate(invalid="ignore"):
                        samples = scan.samples.astype(float)
                    yield samples.tobytes()
        except EOFError:
            warn_cut(path, len(stamps) // 2)

    file, size = spool(raw_scans(), path, files)
    if not first:
        raise InputError(
            f"{path}: holds no raw scans (MrmFullScanInfo with filter {_RAW}); "
            "log the raw scans, not only filtered ones"
        )
    frames, samples = len(stamps) // 2, len(first[0].samples)
    check_size(path, frames, 1, samples)
    time_s = _steady_time_s(*np.array(stamps).reshape(frames, 2).T)
    says = {"scan_rate_hz": rate_of(time_s), "sample_rate_hz": 1 / (float(first[0].step_bins) * _BIN_S)}
    stored = StoredArray(file, 0, np.dtype(float), (frames, 1, samples), size)
    kind = f"{kind}, radar {first[0].radar:g}"
    return Take(
        str(path), kind, frames, 1, samples, stored.slices(0), says=says, time_s=time_s, on_host_clock=True
    )


def _check_alike(path: Path, first: _Scan, scan: _Scan, index: int) -> None:
    if not (abs(scan.host_s) < 1e12 and abs(scan.clock_ms) < 1e15 and 1 <= scan.step_bins <= 1e6):
        raise InputError(f"{path}: scan {index + 1} has an impossible time or step; the file is damaged")
    if scan.radar != first.radar:
        raise InputError(f"{path}: holds radars {first.radar:g} and {scan.radar:g}; give one file a radar")
    if (scan.start_ps, scan.step_bins, len(scan.samples)) != (
        first.start_ps,
        first.step_bins,
        len(first.samples),
    ):
        raise InputError(f"{path}: the range window changes at scan {index + 1}; split the log there")


def _steady_time_s(host_s: NDArray[np.float64], clock_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """The radar's own even clock, set by the host's, whose stamps come in bursts or in whole seconds."""
    if (np.diff(clock_s) <= 0).any():
        return host_s
    blocks = -(-len(clock_s) // _CLOCK_BLOCK_SCANS)
    middle_s = [np.median(part) for part in np.array_split(clock_s, blocks)]
    ahead_s = [np.median(part) for part in np.array_split(host_s - clock_s, blocks)]
    return clock_s + np.interp(clock_s, middle_s, ahead_s)
