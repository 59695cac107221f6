from datetime import datetime, timedelta, timezone

import pytest
import takproto
from msgspec.structs import astuple, replace

from edge.export.cot import Markers
from edge.report import Echo
from tests.support.live import TRACK, report
from tests.support.maps import (
    AWKWARD_TEXT,
    BEHIND_WALL,
    EAST_FACING,
    ONE_MODULE,
    RANGE_ONLY,
    east_north_m,
    parsed_event,
)

NOW = datetime(2026, 1, 5, 11, 0, tzinfo=timezone(timedelta(hours=1)))


def events(one, markers=None, placement=EAST_FACING, last=False):
    markers = markers or Markers(BEHIND_WALL, simulated=False)
    return [parsed_event(datagram) for datagram in markers.update(one, placement, NOW, last)]


def place_m(event):
    return east_north_m(float(event[0].get("lat")), float(event[0].get("lon")))


def removed(found):
    removals = [event for event in found if event.get("type") == "t-x-d-d"]
    assert all(event.find("detail/__forcedelete") is not None for event in removals)
    return [dict(event.find("detail/link").attrib) for event in removals]


def test_a_person_and_the_radar():
    one = replace(
        report(1, echoes=[Echo(9, *astuple(TRACK)[1:10], "side wall")]), reach_m=7.5, listened_s=30.0
    )
    person, radar = events(one)
    assert (person.get("type"), person.get("how")) == ("a-u-G", "m-f")
    assert (person.get("time"), person.get("stale")) == (
        "2026-01-05T10:00:00.000Z",
        "2026-01-05T10:00:10.000Z",
    )
    assert place_m(person) == pytest.approx((TRACK.y, -TRACK.x), abs=0.01)
    assert float(person[0].get("ce")) == pytest.approx((0.08**2 + 5**2 + 1.04**2) ** 0.5, abs=0.011)
    assert (
        person.findtext("detail/remarks")
        == "still, 6.2 m from the radar, within about 0.1 m relative to it, 15 breaths/min"
    )
    assert place_m(radar) == pytest.approx((-0.22, -0.01), abs=0.01)
    view = radar.find("detail/sensor")
    assert [float(view.get(key)) for key in ("azimuth", "fov", "range")] == [90, 90, 7.5]
    assert (
        radar.findtext("detail/remarks")
        == "ok; reach 7.5 m; listened 30 s; people: 1; set aside as echoes: 1"
    )


def test_a_second_parser_reads_the_same():
    datagram, _ = Markers(BEHIND_WALL, simulated=False).update(report(1), EAST_FACING, NOW)
    theirs = takproto.parse_proto(takproto.xml2proto(datagram.decode())).cotEvent
    assert (theirs.uid, theirs.detail.contact.callsign) == ("wallsight-0123abcd-3", "Person 3")
    assert east_north_m(theirs.lat, theirs.lon) == pytest.approx((TRACK.y, -TRACK.x), abs=0.01)
    assert theirs.staleTime - theirs.sendTime == 10_000


def test_an_ended_track_is_removed_thrice_unless_it_comes_back():
    markers = Markers(BEHIND_WALL, simulated=False)
    seen = [[TRACK], [], [TRACK], [], [], [], []]
    found = [removed(events(report(1, tracks), markers)) for tracks in seen]
    link = [{"uid": "wallsight-0123abcd-3", "relation": "none", "type": "a-u-G"}]
    assert found == [[], link, [], link, link, link, []]


def test_a_new_run_replaces_the_people_and_keeps_the_radar():
    markers = Markers(BEHIND_WALL, simulated=False)
    before, after = events(report(1), markers), events(replace(report(0), run="next"), markers)
    assert [link["uid"] for link in removed(after)] == [before[0].get("uid")] != [after[0].get("uid")]
    assert before[-1].get("uid") == after[-1].get("uid")


def test_a_blind_or_stopped_radar_covers_nothing():
    blind = events(replace(report(1, [], "fault", ["all dead"]), reach_m=7.5))[-1]
    stopped = events(replace(report(1), reach_m=7.5), last=True)[-1]
    for radar, status in ((blind, "fault"), (stopped, "stopped")):
        assert radar.find("detail/contact").get("callsign") == f"Wallsight: {status}"
        assert float(radar.find("detail/sensor").get("range")) == 0
    assert "all dead" in blind.findtext("detail/remarks")
    assert float(events(report(1))[-1].find("detail/sensor").get("fovAlpha")) == 0  # Its reach is unknown.


def test_one_module_gives_a_circle():
    circle, _ = events(report(1, [RANGE_ONLY]), Markers(ONE_MODULE, simulated=False))
    assert circle.get("type") == "u-d-c-c" and place_m(circle) == pytest.approx((0, 0), abs=0.01)
    assert dict(circle.find("detail/shape/ellipse").attrib) == {
        "major": "2.50",
        "minor": "2.50",
        "angle": "360",
    }
    assert float(circle[0].get("ce")) == pytest.approx((2.5**2 + 5**2) ** 0.5, abs=0.011)


def test_simulated_people_say_so():
    for event in events(report(1), Markers(BEHIND_WALL, simulated=True)):
        assert event.get("how") == "m-s"
        assert event.find("detail/contact").get("callsign").startswith("SIMULATED ")


def test_text_stays_text_and_numbers_plain():
    placement = EAST_FACING.changed(
        {"callsign": AWKWARD_TEXT, "latitude_deg": 7e-7, "heading_deg": -0.01, "field_of_view_deg": 360}
    )
    radar = events(report(1, [], "degraded", [f"{AWKWARD_TEXT}\x00\udc80"]), placement=placement)[-1]
    assert radar.find("detail/contact").get("callsign") == f"{AWKWARD_TEXT}: degraded"
    assert f"{AWKWARD_TEXT}\ufffd\ufffd" in radar.findtext("detail/remarks")
    assert [float(radar.find("detail/sensor").get(key)) for key in ("azimuth", "fov")] == [0, 359]
