"""A placed rig, and independent readers of what is sent to maps."""

import math
import re

import pymap3d
import takproto
from lxml import etree

from edge.export.placement import Placement
from edge.report import Track
from hal.sensor import YOO_ARRAY_XY, Sampling, Sensor, Wall

EAST_FACING = Placement(latitude_deg=46.0, longitude_deg=7.0, heading_deg=90.0)
SITE_FLAGS = ["--set=site.latitude_deg=46", "--set=site.longitude_deg=7", "--set=site.heading_deg=90"]
BEHIND_WALL = Sensor(YOO_ARRAY_XY, YOO_ARRAY_XY, 24.0, area_m=(-4, 0.2, 4, 9), wall=Wall(0.0, 0.2, 4.0))
ONE_MODULE = Sensor(((0.0, 0.0),), ((0.0, 0.0),), 24.0, Sampling(512, 7.5e9, (0.0,)))
RANGE_ONLY = Track(4, None, None, None, None, None, None, 2.5, "moving", None)
AWKWARD_TEXT = "<b>Åsa & \"Bo\"</b> ]]> 'x' \\ =1+1 救"


def east_north_m(latitude_deg, longitude_deg, origin=EAST_FACING):
    east_m, north_m, _ = pymap3d.geodetic2enu(
        latitude_deg, longitude_deg, 0, origin.latitude_deg, origin.longitude_deg, 0
    )
    return float(east_m), float(north_m)


def parsed_event(datagram):
    """Holds it to the rules of MITRE's schema, some of which no parser checks."""
    assert datagram.startswith(b'<?xml version="1.0" encoding="UTF-8"?>\n<event ')
    assert datagram.endswith(b"</event>")
    event = etree.fromstring(datagram)
    assert set(event.attrib) == {"version", "uid", "type", "how", "time", "start", "stale"}
    assert [child.tag for child in event] == ["point", "detail"]
    assert re.fullmatch(r"\w(-\w+)+", event.get("type")) and re.fullmatch(r"m-[fcs]", event.get("how"))
    point = event[0].attrib
    assert set(point) == {"lat", "lon", "hae", "ce", "le"}
    assert all(re.fullmatch(r"-?\d+(\.\d+)?", value) for value in point.values())
    assert abs(float(point["lat"])) <= 90 and abs(float(point["lon"])) <= 180
    theirs = takproto.parse_proto(takproto.xml2proto(datagram.decode())).cotEvent
    assert theirs.uid == event.get("uid") and theirs.sendTime == theirs.startTime < theirs.staleTime
    assert math.isclose(theirs.lat, float(point["lat"]))
    return event
