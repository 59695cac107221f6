"""What the live view shows. The frame thread only copies into it; viewers' threads do the rest."""

import base64
import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from edge.export.coverage import Coverage
from edge.pipeline import Pipeline
from edge.report import Report, Track
from edge.scene.geometry import search_area_m
from edge.search.desk import Desk
from edge.search.search import stand_back_m
from edge.view.shapes import arc_of, searched
from edge.view.words import headline_of, lines_of
from hal.frame import Frame
from hal.sensor import Sensor

STEP_S = 0.1
HISTORY_S = 15.0
SPAN_DB = 40.0
_STRIP_CELLS = 128


@dataclass(frozen=True)
class _Moment:
    number: int
    report: Report
    motion: NDArray[np.complex64] | None
    ranges_m: Sequence[Sequence[float]]
    module_faults: dict[int, str]
    span_m: float

    @cached_property
    def row(self) -> dict[str, Any]:
        """Its part in the trails and the radargrams."""
        return {
            "t": self.report.t,
            "places": [(track.id, track.x, track.y) for track in self.report.tracks],
            "strips": [base64.b64encode(strip.tobytes()).decode() for strip in self._strips()],
            "down": list(self.module_faults),
        }

    def _strips(self) -> NDArray[np.uint8]:
        if self.motion is not None:
            return _levels(self.motion)
        strips = np.zeros((len(self.ranges_m), _STRIP_CELLS // 2), np.uint8)
        for strip, found_m in zip(strips, self.ranges_m, strict=True):
            strip[[int(r / self.span_m * len(strip)) for r in found_m if 0 <= r < self.span_m]] = 255
        return strips


def _levels(motion: NDArray[np.complex64]) -> NDArray[np.uint8]:
    """0 to 255 for 0 to SPAN_DB over each module's quiet bins. A cell shows the strongest of its bins."""
    cells = min(motion.shape[1], _STRIP_CELLS)
    peaks = np.maximum.reduceat(np.abs(motion), np.arange(cells) * motion.shape[1] // cells, axis=1)
    with np.errstate(all="ignore"):
        over_db = 20 * np.log10(peaks / np.sort(peaks)[:, [cells // 3]])
    return (255 * np.clip(np.nan_to_num(over_db) / SPAN_DB, 0, 1)).astype(np.uint8)


class Feed:
    def __init__(self, pipeline: Pipeline, note: str | None, desk: Desk | None = None) -> None:
        self._pipeline = pipeline
        self._desk = desk
        self._note = note
        x0, y0, x1, y1 = search_area_m(pipeline.sensor)
        x_m, y_m = pipeline.sensor.centre_xy
        self._span_m = math.hypot(max(x_m - x0, x1 - x_m), max(y_m - y0, y1 - y_m))
        self._history: deque[_Moment] = deque(maxlen=round(HISTORY_S / STEP_S))
        self._latest: tuple[_Moment, float] | None = None
        self._slot: float | None = None
        self._frames = 0

    def add(self, frame: Frame, report: Report) -> None:
        pipeline = self._pipeline
        slot = report.t // STEP_S
        kept = slot != self._slot
        motion = None
        if kept and pipeline.sensor.sampling and (signal := pipeline.signals.get("clutter")):
            motion = signal.samples.copy()
        self._frames += 1
        faults = dict(pipeline.health.module_faults)
        moment = _Moment(self._frames, report, motion, frame.ranges_m or (), faults, self._span_m)
        if kept:
            self._slot = slot
            self._history.append(moment)
        self._latest = moment, time.monotonic()

    def message(self, after: int) -> tuple[bytes, int]:
        """One line of JSON with the history since moment `after`, and the value to ask with next."""
        moments = [moment for moment in self._history.copy() if moment.number > after]
        sensor = (self._pipeline.scene or self._pipeline).sensor
        message: dict[str, Any] = {"site": self._site(sensor), "rows": [moment.row for moment in moments]}
        if self._latest:
            latest, added_s = self._latest
            message["report"], message["module_faults"] = latest.report, latest.module_faults
            message["age_s"] = round(time.monotonic() - added_s, 2)
            report = latest.report
            message["shapes"] = self._shapes(sensor, [*report.tracks, *report.echoes], report.reach_m)
        if self._desk and (search := self._desk.state()):
            if result := search["result"]:
                reach_m = None if result.verdict == "inconclusive" else result.reach_m
                search["shapes"] = self._shapes(sensor, [*result.people, *result.echoes], reach_m)
                search["headline"], search["lines"] = headline_of(result), lines_of(result)
            message["search"] = search
        encoded = msgspec.json.encode(message, enc_hook=lambda value: value.item())
        return encoded + b"\n", moments[-1].number if moments else after

    def _shapes(self, sensor: Sensor, tracks: list[Track], reach_m: object) -> dict[str, Any]:
        coverage = Coverage(sensor, self._pipeline.config.site)
        return {
            "arcs": {track.id: arc for track in tracks if (arc := arc_of(track, coverage.centre_xy))},
            "searched": searched(coverage, reach_m),
        }

    def _site(self, sensor: Sensor) -> dict[str, Any]:
        spans_m = None if sensor.chirp else [(0.0, self._span_m)] * sensor.modules
        if sampling := sensor.sampling:
            spans_m = [(near, near + sampling.samples * sampling.step_m) for near in sampling.range_offset_m]
        return {
            "note": self._note,
            "area_m": search_area_m(sensor),
            "can_search": self._desk is not None,
            "stand_back_m": stand_back_m(sensor),
            "wall": sensor.wall,
            "wall_segments_m": sensor.wall_segments_m,
            "tx_xy": sensor.tx_xy,
            "rx_xy": sensor.rx_xy,
            "centre_xy": sensor.centre_xy.tolist(),
            "scan_rate_hz": sensor.scan_rate_hz,
            "spans_m": spans_m,
            "history_s": HISTORY_S,
        }
