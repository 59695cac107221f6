"""Runs the searches that the page asks for, beside the loop, and keeps them.

Three threads meet here: a request's, the frame loop's, and a clerk's, which waits for the disk.
"""

import logging
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from msgspec import Meta
from msgspec.structs import replace

from edge.config import WallChoice
from edge.export.placement import Placement
from edge.output.recorder import Recorder
from edge.pipeline import Pipeline
from edge.report import Report
from edge.search.record import Label, Record, best_time
from edge.search.search import Search, scan_end_m
from edge.search.settings import ListenSeconds
from edge.search.store import Store, searches_folder
from edge.wall.materials import MaterialName, NamedWall, Thickness
from hal.errors import InputError
from hal.files.mcap_series import Series
from hal.frame import Frame
from hal.sensor import Sensor, Wall
from hal.source import Source

LONGER_S = 30.0
_SAVE_EVERY_S = 5.0
_YEAR_2020_S, _YEAR_2200_S = 1.58e9, 7.26e9
log = logging.getLogger(__name__)


class Order(Label, frozen=True):
    wall: Literal[MaterialName, "measure", "configured"] = "configured"
    thickness_m: Thickness | None = None
    listen_s: ListenSeconds | None = None
    phone_time_s: Annotated[float, Meta(ge=0)] | None = None


class OutOfTurn(Exception):
    """The request makes no sense in this phase of a search."""


@dataclass
class _Job:
    search: Search
    recorder: Recorder
    number: int
    saved: tuple[int, int] = (-1, 0)
    """When its record was last saved, in periods, and with how many people."""
    lost: str | None = None
    closed: bool = False
    """Its verdict is on file."""


class Desk:
    """A sink, which must come last. `note` says that the scene is not real."""

    def __init__(self, source: Source, pipeline: Pipeline, note: str | None = None) -> None:
        self.settings = pipeline.config.search
        self.store = Store(searches_folder(self.settings), self.settings.quota_mb * 1e6)
        self._source = source
        self._pipeline = pipeline
        self.configured_wall = pipeline.config.wall
        self.usual_wall = pipeline.sensor.wall
        """What the site file or the source gives."""
        self._simulated = note is not None
        self._job: _Job | None = None
        self._crowded: str | None = None
        self._frame_bytes = 0
        self._lock = threading.Lock()
        self._starting = threading.Lock()
        self._clerk = ThreadPoolExecutor(1, "searches")

    @property
    def warning(self) -> str | None:
        job = self._job
        lost = job.recorder.warning if job and not job.closed else None
        return lost or self.store.warning or self._crowded

    @property
    def placement(self) -> Placement:
        return self._pipeline.config.site.changed({})

    def state(self) -> dict[str, Any] | None:
        """The latest search, for anyone who watches: it leaves out the name and the note."""
        if (job := self._job) is None:
            return None
        search, record = job.search, self.store.summary(job.number) if job.closed else None
        return {
            "number": job.number,
            "phase": "done" if record else "countdown" if search.phase == "countdown" else "listening",
            "countdown_left_s": math.ceil(search.countdown_left_s),
            "elapsed_s": round(search.elapsed_s, 1),
            "listen_s": search.listen_s,
            "result": record and record.result,
        }

    def start(self, order: Order) -> int:
        """Returns its number. Raises InputError if the stages cannot work behind this wall."""
        with self._starting:
            if self._job and not self._job.closed:
                raise OutOfTurn("a search is under way; stop it first")
            config = replace(self._pipeline.config, wall=self._wall(order))
            # A trial build refuses now what the loop could not survive.
            _check_depth(Pipeline(config, self._source.sensor).sensor)
            listen_s, countdown_s = order.listen_s or self.settings.listen_s, self.settings.countdown_s
            search = Search(self._pipeline, listen_s, config, countdown_s)
            self._crowded = self.store.make_room(
                listen_s * self._source.sensor.scan_rate_hz * self._frame_bytes
            )
            number = self.store.reserve()
            phone_s = order.phone_time_s
            when, clock = best_time(
                phone_s if _YEAR_2020_S < (phone_s or 0) < _YEAR_2200_S else None, countdown_s
            )
            labels = {"name": order.name.strip(), "note": order.note.strip(), "simulated": self._simulated}
            self.store.save(search.record(number=number, started_utc=when, clock=clock, **labels))
            series = Series(self.store.recording_path(number), math.inf, math.inf)
            recorder = Recorder(config, self._source, search.run or "", self._pipeline, series)
            self._job = _Job(search, recorder, number)
            return number

    def lengthen(self) -> None:
        with self._lock:
            self._running().search.lengthen(LONGER_S)

    def stop(self) -> None:
        with self._lock:
            job = self._running()
            job.search.stop()
            self._clerk.submit(self._file, job)

    def place(self, keys: dict[str, Any]) -> None:
        """Put the rig on the map, for as long as this process runs: after a restart it may be elsewhere."""
        with self._lock:
            config = self._pipeline.config
            placement = config.site.changed(keys, "place")
            site = replace(config.site, **{key: getattr(placement, key) for key in keys})
            self._pipeline.config = replace(config, site=site)

    def delete_recording(self, number: int) -> None:
        if self.is_running(number):
            raise OutOfTurn("that search is under way")
        self.store.delete_recording(number, "deleted from the page")
        self._crowded = None

    def is_running(self, number: int) -> bool:
        job = self._job
        return bool(job and job.number == number and not job.closed)

    def send(self, frame: Frame, report: Report) -> None:
        self._frame_bytes = self._frame_bytes if frame.scans is None else frame.scans.nbytes
        with self._lock:
            job = self._job
            if job is None or job.search.phase == "done":
                return
            search = job.search
            if search.phase == "listening":
                job.recorder.send(frame, report)
                job.lost = job.lost or job.recorder.fault
            search.add(report)
            progress = int(search.elapsed_s / _SAVE_EVERY_S), max(len(report.tracks), job.saved[1])
            if search.phase == "done":
                self._clerk.submit(self._file, job)
            elif search.elapsed_s and progress != job.saved:
                job.saved = progress
                self._clerk.submit(self._keep, job.number, search.record())

    @property
    def backlogged(self) -> bool:
        return bool(self._job and self._job.recorder.backlogged)

    def close(self) -> None:
        with suppress(OutOfTurn):
            self.stop()
        self._clerk.shutdown()

    def _running(self) -> _Job:
        if self._job is None or self._job.search.phase == "done":
            raise OutOfTurn("no search is under way")
        return self._job

    def _wall(self, order: Order) -> WallChoice:
        if order.wall == "configured":
            return self.configured_wall
        if order.wall == "measure":
            return "auto"
        y_m = self.configured_wall.y_m if isinstance(self.configured_wall, Wall | NamedWall) else None
        return NamedWall(order.wall, order.thickness_m, y_m)

    def _keep(self, number: int, record: Record) -> None:
        """The rest of the record is the user's, who may be editing it."""
        heard = ("sensor", "placement", "result", "finished", "breathing")
        self.store.change(number, **{key: getattr(record, key) for key in heard})

    def _file(self, job: _Job) -> None:
        try:
            if job.search.elapsed_s:
                record = job.search.record()
                self._keep(job.number, record)  # First: closing a recording can take seconds.
                log.info("search %d: %s", job.number, record.result.verdict)
            job.recorder.close()
            if not job.search.elapsed_s:
                self.store.discard(job.number)
                self._job = None
            elif lost := job.lost or job.recorder.fault or (job.recorder.dropped and "the disk was too slow"):
                self.store.change(job.number, recording_problem=f"incomplete: {lost}")
        except Exception:  # The pool would swallow it.
            log.exception("search %d: its verdict was not filed", job.number)
        finally:
            job.closed = True


def _check_depth(sensor: Sensor) -> None:
    if (wall := sensor.wall) and wall.thickness_m * wall.permittivity**0.5 >= scan_end_m(sensor):
        raise InputError(
            f"the scans end at {scan_end_m(sensor):.1f} m, inside this wall; check its thickness"
        )
