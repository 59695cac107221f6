"""A recording that Foxglove and Lichtblick can show: reports they can parse, and a scene for the 3D panel."""

from collections.abc import Callable

import msgspec

from edge.export.coverage import Coverage
from edge.export.drawing import draw_report, draw_site
from edge.export.placement import Placement
from edge.export.scene_update import SCHEMA_NAME, Time, scene_schema
from edge.export.viewer_schema import viewer_schema
from edge.report import Report, json_line
from hal.files.mcap_format import RunHeader
from hal.files.mcap_series import Series
from hal.files.mcap_writer import RunWriter, Views
from hal.frame import Frame
from hal.sensor import Sensor
from hal.shipped import shipped

SITE_TOPIC, FINDS_TOPIC = "/scene/site", "/scene/finds"
_PERIOD_S = 0.1


class ViewableWriter:
    """A `RunWriter` that draws. `placed` gives the sensor in its surroundings, which a survey may change."""

    def __init__(
        self, series: Series, header: RunHeader, placed: Callable[[], Sensor], placement: Placement
    ) -> None:
        schema = viewer_schema(msgspec.json.decode(shipped("config", "report.schema.json").read_bytes()))
        views = Views(SCHEMA_NAME, scene_schema(), (SITE_TOPIC, FINDS_TOPIC))
        self._writer = RunWriter(series, header, schema, views)
        self._placed = placed
        self._placement = placement
        self._drawn: tuple[Sensor, Coverage] | None = None
        self._drawn_s = float("-inf")
        self._owed_bytes = 0
        """The scene waits until as much else is written, so that it never outweighs small frames."""

    def add(self, frame: Frame, report: Report) -> None:
        report_json = json_line(report).rstrip()
        time = Time(*divmod(self._writer.now_ns(), 10**9))
        views = {}
        sensor = self._placed()
        if self._drawn is None or self._drawn[0] is not sensor:
            self._drawn = sensor, Coverage(sensor, self._placement)
            views[SITE_TOPIC] = msgspec.json.encode(draw_site(*self._drawn, time))
        self._owed_bytes -= len(report_json) + (0 if frame.scans is None else frame.scans.nbytes)
        if self._owed_bytes <= 0 and not 0 <= report.t - self._drawn_s < _PERIOD_S:
            views[FINDS_TOPIC] = msgspec.json.encode(draw_report(report, self._drawn[1], time))
            self._drawn_s, self._owed_bytes = report.t, len(views[FINDS_TOPIC])
        self._writer.add(report.seq, frame, report_json, views)

    def close_file(self) -> None:
        self._writer.close_file()
