import pytest
from msgspec.structs import replace

from edge.view.scorecard import Scorecard
from edge.view.terminal import draw_plan, headline
from hal.frame import Frame
from hal.truth import TruePerson, Truth
from tests.support.viewing import FAN, RANGE_ONLY, SENSOR, STILL, WALKER, report


def places(lines, mark):
    return [
        (row, line.plain.index(mark, 7) - 7) for row, line in enumerate(lines[:-1]) if mark in line.plain[7:]
    ]


def test_the_plan_is_to_scale():
    truth = Truth(0, [TruePerson(0, -4, 8)])
    lines = draw_plan(SENSOR, report(tracks=[STILL, WALKER], echoes=[FAN]), truth, 80, 22)
    row_m = 8.22 / 20
    assert places(lines, "+") == [(0, 0)]
    for mark, track in (("4", STILL), ("7", WALKER), ("o", FAN)):
        assert places(lines, mark) == [(round((8 - track.y) / row_m), round((track.x + 4) / row_m * 2))]
    assert (places(lines, "=")[0][0], places(lines, "^")[0][0]) == (19, 20)


@pytest.mark.parametrize(("columns", "rows"), [(80, 15), (30, 24), (200, 6)])
def test_the_plan_fits_whatever_is_in_it(columns, rows):
    tracks = [RANGE_ONLY, replace(WALKER, x=50.0), replace(STILL, id=1234, x=4.0)]
    lines = draw_plan(SENSOR, report(tracks=tracks), Truth(0, []), columns, rows)
    assert len(lines) <= rows
    assert max(map(len, lines)) <= columns
    assert places(lines, "1234")


def test_only_a_sound_sensor_says_nobody():
    assert headline(report(reach_m=4.2)) == "listening, nobody yet within 4.2 m"
    assert "WARNING disk full" in headline(report(warnings=["disk full"]))
    assert headline(report(status="starting")) == "starting"
    assert headline(report(status="fault", faults=["module 0: dead"])) == "fault, module 0: dead"


def test_the_score_is_measured_after_the_stated_warm_up():
    card = Scorecard(SENSOR, lambda t_s: Truth(t_s, [TruePerson(0, -1.3, 2.9, 15.0)]))
    for second in range(16):
        card.send(Frame(0), report(second, tracks=[STILL] * (second >= 8) + [WALKER] * (second in (2, 12))))
    text = " ".join(" ".join(card.lines()).split())
    assert "simulated scene, 15.0 s less a warm-up of 6.0 s" in text
    for figure in ("rate 80.0%", "alarms 10.0%", "error 0.50 m", "error 0.8 breaths", "within 8.0 s"):
        assert figure in text
