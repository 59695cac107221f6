"""Reports as Cursor-on-Target events, which ATAK and its kin show as markers."""

import math
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element, SubElement, tostring

from edge.export.coverage import XY, Coverage
from edge.export.placement import Placement
from edge.export.words import about, about_reach, reach_of, titled, utc_text, writable
from edge.report import Report, Track
from hal.sensor import Sensor

Detail = dict[str, dict[str, str]]

_PERSON, _CIRCLE, _RADAR, _REMOVAL = "a-u-G", "u-d-c-c", "a-f-G-E-S", "t-x-d-d"
_UNKNOWN = "9999999"
_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'
_FRESH = timedelta(seconds=10)
_REMOVALS = 3  # A datagram can be lost, and the marker would then linger for minutes.
_MAX_REMARK_CHARS = 500  # Keeps an event to about one Ethernet frame.
_STATUS_RGB = {"ok": (0, 0.7, 0.3), "starting": (0.6, 0.6, 0.6), "degraded": (1, 0.6, 0)}
_BLIND_RGB = (1, 0, 0)
_RED_ARGB = str(0xFFFF0000 - 2**32)


class Markers:
    """Remembers what is on the map, so that it can take off what has ended. It reads no clock."""

    def __init__(self, sensor: Sensor, simulated: bool) -> None:
        self._sensor = sensor
        self._simulated = simulated
        self._radar_uid = ""
        """Kept when a search starts a new run, so that the map shows one radar."""
        self._shown: dict[str, str] = {}
        """Each person's uid, and its type."""
        self._ended: dict[str, tuple[str, int]] = {}
        """The same, with how many more times to say so."""

    def update(self, report: Report, placement: Placement, now: datetime, last: bool = False) -> list[bytes]:
        """One event a datagram. The `last` of a run removes everyone, and says that the radar has stopped."""
        coverage = Coverage(self._sensor, placement)
        # Track ids start again with each run, and two rigs may share a callsign.
        run = f"wallsight-{report.run or 'replay'}"
        self._radar_uid = self._radar_uid or f"{run}-sensor"
        people = [] if last else report.tracks
        events = [self._person(f"{run}-{track.id}", track, placement, coverage) for track in people]
        shown = {event.attrib["uid"]: event.attrib["type"] for event in events}
        ended = self._ended | {uid: (kind, _REMOVALS) for uid, kind in self._shown.items()}
        ended = {uid: rest for uid, rest in ended.items() if uid not in shown}
        events += [self._removal(uid, kind, placement, coverage) for uid, (kind, _) in ended.items()]
        self._shown = shown
        self._ended = {uid: (kind, times - 1) for uid, (kind, times) in ended.items() if times > 1}
        events.append(self._radar(self._radar_uid, report, last, placement, coverage))
        times = {"time": utc_text(now), "start": utc_text(now), "stale": utc_text(now + _FRESH)}
        for event in events:
            event.attrib.update(times)
        return [_DECLARATION + tostring(event, "unicode").encode() for event in events]

    def _person(self, uid: str, track: Track, placement: Placement, coverage: Coverage) -> Element:
        title = f"Person {track.id}"
        if track.x is not None and track.y is not None:
            event = self._event(uid, _PERSON, placement, (track.x, track.y), placement.track_error_m(track))
            return self._labelled(event, title, about(track), {})
        # The point is only the circle's centre. `ce` tells as much to a client that draws no shapes.
        error_m = placement.error_m(*coverage.centre_xy, track.range_m)
        event = self._event(uid, _CIRCLE, placement, coverage.centre_xy, error_m)
        radius = f"{max(track.range_m, 0.01):.2f}"
        SubElement(SubElement(event[1], "shape"), "ellipse", major=radius, minor=radius, angle="360")
        style = {"strokeColor": {"value": _RED_ARGB}, "fillColor": {"value": "0"}}
        return self._labelled(event, f"{title}, somewhere on this circle", about(track), style)

    def _removal(self, uid: str, kind: str, placement: Placement, coverage: Coverage) -> Element:
        event = self._event(f"{uid}-end", _REMOVAL, placement, coverage.centre_xy, float(_UNKNOWN))
        SubElement(event[1], "link", uid=uid, relation="none", type=kind)
        SubElement(event[1], "__forcedelete")
        return event

    def _radar(
        self, uid: str, report: Report, stopped: bool, placement: Placement, coverage: Coverage
    ) -> Element:
        status = "stopped" if stopped else report.status
        reach_m = reach_of(report)
        parts = [status, *(report.faults or ())]
        if status in _STATUS_RGB:
            parts.append(about_reach(reach_m))
        else:
            reach_m = 0.0
            parts.append("nothing is being searched")
        if report.listened_s is not None:
            parts.append(f"listened {report.listened_s:.0f} s")
        parts.append(f"people{' at the end' if stopped else ''}: {len(report.tracks)}")
        if report.echoes:
            parts.append(f"set aside as echoes: {len(report.echoes)}")
        assert placement.heading_deg is not None
        red, green, blue = _STATUS_RGB.get(status, _BLIND_RGB)
        view = {
            "azimuth": round(placement.heading_deg, 1) % 360,
            "fov": min(coverage.view_deg, 359),  # ATAK takes less than a full turn.
            "range": coverage.farthest_m if reach_m is None else min(reach_m, coverage.farthest_m),
            "fovRed": red,
            "fovGreen": green,
            "fovBlue": blue,
            "fovAlpha": 0 if reach_m is None else 0.3,  # Only what is in reach is shaded.
        }
        detail = {"sensor": {key: f"{value:.1f}" for key, value in view.items()}}
        error_m = placement.error_m(*coverage.centre_xy)
        event = self._event(uid, _RADAR, placement, coverage.centre_xy, error_m, "m-c")
        remarks = "; ".join([*parts, *(report.warnings or ())])
        return self._labelled(event, f"{placement.callsign}: {status}", remarks, detail)

    def _event(
        self, uid: str, kind: str, placement: Placement, xy: XY, error_m: float, how: str = "m-f"
    ) -> Element:
        """Its children are the point and an empty detail."""
        event = Element("event", version="2.0", uid=uid, type=kind, how="m-s" if self._simulated else how)
        latitude, longitude = (f"{degrees:.7f}" for degrees in placement.on_earth(*xy))
        error = f"{math.ceil(error_m * 100) / 100:.2f}"
        SubElement(event, "point", lat=latitude, lon=longitude, hae=_UNKNOWN, ce=error, le=_UNKNOWN)
        SubElement(event, "detail")
        return event

    def _labelled(self, event: Element, title: str, remarks: str, more: Detail) -> Element:
        detail = event[1]
        SubElement(detail, "contact", callsign=writable(titled(title, self._simulated)))
        for tag, attributes in more.items():
            SubElement(detail, tag, attributes)
        remarks = f"Simulated, not a real find. {remarks}" if self._simulated else remarks
        SubElement(detail, "remarks").text = writable(remarks[:_MAX_REMARK_CHARS])
        return event
