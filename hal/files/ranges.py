"""The range file: a header line, then one line of unlabelled ranges a frame."""

import logging
import math
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Annotated, Any

import msgspec

from hal.errors import InputError
from hal.files.json_lines import json_records
from hal.files.slips import TimeWatch
from hal.files.take import rate_of
from hal.frame import MAX_RANGES_PER_MODULE, Frame
from hal.plausible import farthest_m
from hal.sensor import ArraySettings, Points, Sensor
from hal.settings import check_version, closest, convert, nearest

FORMAT_VERSION = 1

_RATE_FRAMES = 250
_HEADER_KEYS = ("modules", "area_m", "format_version")
_JUDGED_RANGES = 100
_USUAL_REACH_M = 20.0  # Without an area, nothing is looked for this far out.
_ABSURD_REACH_M = 60.0
_Range = Annotated[float, msgspec.Meta(ge=-1000, le=1000)]

log = logging.getLogger(__name__)


class _Line(msgspec.Struct, gc=False):
    t: float
    ranges: list[Annotated[list[_Range], msgspec.Meta(max_length=MAX_RANGES_PER_MODULE)]]


class RangeFile:
    def __init__(self, path: Path, array: ArraySettings) -> None:
        self._path = path
        header = _read_header(path)
        lines = json_records(path, _Line, skip=1)
        first = list(islice(lines, _RATE_FRAMES))
        if not first:
            raise InputError(f"{path}: no frames after the header line")
        # A lone frame has no rate, and needs none.
        rate_hz = array.scan_rate_hz or (rate_of([line.t for line in first]) if len(first) > 1 else 1.0)
        if rate_hz is None or not 0.1 <= rate_hz <= 10_000:
            raise InputError(
                f"{path}: 't' must be seconds, rising at 0.1 to 10000 frames a second; "
                f"it starts {first[0].t}, {first[1].t}"
            )
        tx_xy = array.tx_xy or convert(header["modules"], Points, str(path), "modules")
        table = {
            "tx_xy": tx_xy,
            "rx_xy": array.rx_xy or tx_xy,
            "scan_rate_hz": rate_hz,
            "area_m": header.get("area_m"),
        }
        self.sensor = convert(table, Sensor, str(path))
        self.frame_count: int | None = None
        self._modules = self.sensor.modules
        self._times = TimeWatch()
        self._unjudged_m: list[float] | None = []
        for line in first:
            self._gather(line)
        if len(first) < _RATE_FRAMES:
            self._judge_units()
        self._lines: Iterator[_Line] = chain(first, map(self._gather, lines))

    def read(self, t_s: float) -> Frame | None:
        line = next(self._lines, None)
        if line is None:
            self._judge_units()
            return None
        self._times.see(self._path, line.t)
        if len(line.ranges) != self._modules:
            raise InputError(
                f"{self._path}: 'ranges' at t = {line.t} has {len(line.ranges)} lists; "
                f"give one for each of {self._modules} modules"
            )
        return Frame(line.t, ranges_m=line.ranges)

    def close(self) -> None:
        self._lines = iter(())

    def _gather(self, line: _Line) -> _Line:
        """A file may start with an empty room, so its units are judged once it has shown enough ranges."""
        if self._unjudged_m is not None:
            self._unjudged_m += chain.from_iterable(line.ranges)
            if len(self._unjudged_m) >= _JUDGED_RANGES:
                self._judge_units()
        return line

    def _judge_units(self) -> None:
        ranges_m, self._unjudged_m = sorted(self._unjudged_m or ()), None
        if not ranges_m:
            return
        area_m, antennas = self.sensor.area_m, self.sensor.tx_xy + self.sensor.rx_xy
        reach_m = max(farthest_m(xy, area_m) for xy in antennas) if area_m else _USUAL_REACH_M
        low_m, middle_m = ranges_m[len(ranges_m) // 10], ranges_m[len(ranges_m) // 2]
        problem = (
            f"{self._path}: its first ranges are about {middle_m:.3g} m, and the search area ends within "
            f"{math.ceil(reach_m)} m; give 'ranges' in metres, not centimetres or inches, or widen 'area_m'"
        )
        if low_m > max(reach_m, _ABSURD_REACH_M):
            raise InputError(problem)
        if low_m > reach_m or middle_m > 2 * reach_m:
            log.warning("%s", problem)


def _read_header(path: Path) -> dict[str, Any]:
    header: dict[str, Any] = next(json_records(path, dict), {})
    check_version(path, "format_version", header.get("format_version"), FORMAT_VERSION)
    hints = {key: nearest(key, _HEADER_KEYS) for key in header if key not in _HEADER_KEYS}
    if header.get("modules") is None:
        if "people" in header or "tracks" in header:
            kind = "a recording's truth" if "people" in header else "reports"
            raise InputError(f"{path}: holds {kind}; give the recording itself")
        slip = next((f", not {key!r}" for key in hints if closest(key, ["modules"])), "")
        raise InputError(
            f'{path}: a range file starts with a line such as {{"modules": [[x, y], ...]}}{slip}'
        )
    for key, hint in islice(hints.items(), 10):
        log.warning("%s: the header's key %r is passed over; %s", path, key[:40], hint)
    return header
