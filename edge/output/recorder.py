"""Records frames and reports, off the frame thread."""

from pathlib import Path

import msgspec

from edge.config import Config
from edge.export.viewable import ViewableWriter
from edge.output.outlet import Outlet
from edge.pipeline import Pipeline
from edge.report import Report
from hal.files.mcap_format import RunHeader
from hal.files.mcap_series import Series
from hal.frame import Frame
from hal.sensor import Sensor
from hal.source import Source

_BACKLOG_S = 10.0
_BACKLOG_BYTES = 64e6


class Recorder(Outlet[tuple[Frame, Report, Config, Sensor]]):
    """After a failure, such as a full disk, it goes on in a new file.

    Given the `pipeline`, it also starts a file for each new run of it. A `series` replaces `[record]`.
    """

    patience_s = 10.0

    def __init__(
        self,
        config: Config,
        source: Source,
        run: str,
        pipeline: Pipeline | None = None,
        series: Series | None = None,
    ) -> None:
        settings, sensor = config.record, source.sensor
        if series is None:
            assert settings.path is not None
            series = Series(Path(settings.path), settings.file_mb * 1e6, settings.quota_mb * 1e6)
        self._series = series
        self._source = source
        self._pipeline = pipeline
        self._run = run
        self._first = config, config.place(sensor)
        self._placed = self._first[1]
        self._writer: ViewableWriter | None = None
        samples = sensor.sampling.samples if sensor.sampling else 1
        if sensor.chirp:
            samples = sensor.chirp.samples * sensor.chirp.chirps
        frames = min(_BACKLOG_S * sensor.scan_rate_hz, _BACKLOG_BYTES / (8 * samples * sensor.modules))
        super().__init__(f"recording {series.path}", max(2, int(frames)))

    def send(self, frame: Frame, report: Report) -> None:
        if pipeline := self._pipeline:
            self.put((frame, report, pipeline.config, (pipeline.scene or pipeline).sensor))
        else:
            self.put((frame, report, *self._first))

    def _deliver(self, item: tuple[Frame, Report, Config, Sensor]) -> None:
        frame, report, config, self._placed = item
        if self._pipeline and report.run and report.run != self._run:
            self._release()
            self._run, self._writer = report.run, None
        if self._writer is None:
            calibration = getattr(self._source, "calibration", {})
            header = RunHeader(self._run, self._source.sensor, msgspec.to_builtins(config), calibration)
            self._writer = ViewableWriter(self._series, header, lambda: self._placed, config.site)
        self._writer.add(frame, report)

    def _release(self) -> None:
        if self._writer:
            self._writer.close_file()
