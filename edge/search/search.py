"""One search, from its countdown to its verdict. It keeps time by the reports, and does no I/O."""

import math
from typing import Any, Literal

from msgspec.structs import replace

from edge.config import Config
from edge.export.coverage import Coverage
from edge.export.placement import Placement
from edge.pipeline import Pipeline
from edge.report import Report, new_run
from edge.scene.signals import Profiles
from edge.search.breathing import RecentProfiles
from edge.search.record import Record
from edge.search.settings import LONGEST_LISTEN_S
from edge.search.verdict import Tally, Verdict
from edge.wall.materials import NamedWall
from hal.sensor import References, Sensor

Phase = Literal["countdown", "listening", "done"]

_BEYOND_AREA_M = 1.5  # An image reads short by the wall's delay, and tracks may stray outside the area.


def scan_end_m(sensor: Sensor) -> float:
    scan = sensor.sampling
    return max(scan.range_offset_m) + scan.samples * scan.step_m if scan else math.inf


def stand_back_m(sensor: Sensor) -> int:
    """The wall's face mirrors the crew into the room, so they must be beyond all that is searched."""
    return math.ceil(min(Coverage(sensor, Placement()).farthest_m + _BEYOND_AREA_M, scan_end_m(sensor)))


class Search:
    """Listening starts on a fresh pipeline, which has forgotten the walk away and knows this wall.

    Without a `config`, the pipeline must be fresh already, and there is no countdown.
    """

    def __init__(
        self, pipeline: Pipeline, listen_s: float, config: Config | None = None, countdown_s: float = 0.0
    ) -> None:
        self.phase: Phase = "countdown" if config else "listening"
        self.config = config or pipeline.config
        self.run = new_run() if config else pipeline.run
        self.listen_s = listen_s
        self.countdown_left_s = countdown_s
        self._pipeline = pipeline
        self._period_s = 1 / pipeline.sensor.scan_rate_hz
        self._tally = Tally(self._period_s)
        self._profiles = RecentProfiles()
        self._scene = None if config else pipeline.scene
        self._wall_loss = None if config else pipeline.wall_loss
        self._listen_at_s: float | None = None

    @property
    def elapsed_s(self) -> float:
        return self._tally.elapsed_s

    def add(self, report: Report) -> None:
        """Call it last for each frame, since it may restart the pipeline."""
        pipeline = self._pipeline
        if self.phase == "countdown":
            if self._listen_at_s is None:
                self._listen_at_s = report.t + self.countdown_left_s
            self.countdown_left_s = self._listen_at_s - report.t
            if self.countdown_left_s <= 0:
                # The rig may have been placed on the map since this search was asked for.
                pipeline.restart(replace(self.config, site=pipeline.config.site), self.run)
                self.phase = "listening"
        elif self.phase == "listening":
            self._tally.add(report)
            self._scene, self._wall_loss = pipeline.scene, pipeline.wall_loss
            if isinstance(profiles := pipeline.signals.get("condition"), Profiles):
                self._profiles.add(self.elapsed_s, profiles.samples)
            if self.elapsed_s > self.listen_s - self._period_s / 2:
                self.phase = "done"

    def lengthen(self, more_s: float) -> None:
        self.listen_s = min(self.listen_s + more_s, LONGEST_LISTEN_S)

    def stop(self) -> None:
        self.phase = "done"

    def verdict(self) -> Verdict:
        """From what has been heard so far."""
        return self._tally.verdict(self._wall_loss)

    def record(self, **labels: Any) -> Record:
        """`labels` are the record's other fields. Once done, this takes longer than a frame may."""
        scene, wall, result, done = self._scene, self.config.wall, self.verdict(), self.phase == "done"
        sensor = scene.sensor if scene else self.config.place(self._pipeline.source_sensor)
        return Record(
            material=wall.material if isinstance(wall, NamedWall) else None,
            sensor=replace(sensor, references=References()),
            placement=self._pipeline.config.site.changed({}),
            result=result,
            finished=done,
            breathing=self._profiles.breathing(result.people, scene) if done and scene else [],
            **labels,
        )
