"""One set of defaults on very different radars."""

import pytest

from tests.support.live import cheap_simulator
from tests.support.people import follow, watch, with_one_module_left

STILL = {"xy": [0.3, 2.5], "breaths_per_min": 16.0, "sway_m": 0.002}
WALKER = {"path": [[0, -2.0, 3.0], [10, 2.0, 6.0]]}
UNSTEADY = [
    {"range_m": 0.4, "amplitude": 4e-3, "memory_s": 0.3, "steady": 0.3, "spread_m": 0.4},
    {"range_m": 5.0, "amplitude": 2e-3, "memory_s": 15.0, "smooth": True, "steady": 0.03, "spread_m": 1.5},
]
ONE = {"tx_xy": [[0.0, -0.22]], "flicker": UNSTEADY}
HIGH = ONE | {"band_hz": [6.5e9, 8.1e9], "scan_rate_hz": 25.0}
LOW = ONE | {"band_hz": [0.3e9, 2.2e9], "scan_rate_hz": 17.0}
LONE_RADARS = {
    "7 GHz RF": HIGH | {"sample_rate_hz": 23.328e9, "samples": 1000},
    "7 GHz baseband": HIGH | {"carrier_hz": 7.29e9, "sample_rate_hz": 2.916e9, "samples": 128},
    "M-sequence": LOW | {"sample_rate_hz": 4.5e9, "samples": 256},
}


@pytest.mark.parametrize("name", LONE_RADARS)
def test_one_module_gives_range_and_breathing(name):
    run = watch(30, [STILL], LONE_RADARS[name], wall=None)
    score = run.score()
    assert score.detection_pct >= 98 and score.false_frames_pct <= 2 and score.breath_error_per_min < 1, score
    [track] = run.reports[-1].tracks
    assert track.range_m == pytest.approx(2.74, abs=0.15)
    assert (track.x, track.y, track.vx, track.vy, track.sigma_x, track.sigma_y) == (None,) * 6


@pytest.mark.parametrize("name", LONE_RADARS)
def test_flicker_and_drift_are_nobody(name):
    assert not watch(90, [], LONE_RADARS[name], wall=None).ids()


@pytest.mark.parametrize("rate_hz", [2.0, 5.0, 100.0])
@pytest.mark.parametrize("person, warm_up_s", [(STILL, 10), (WALKER, 4)], ids=["still", "walking"])
def test_any_frame_rate(rate_hz, person, warm_up_s):
    score = watch(warm_up_s + 6, [person], {"scan_rate_hz": rate_hz}).score(warm_up_s)
    assert score.detection_pct >= 95 and score.false_frames_pct <= 5 and score.id_switches == 0, score


@pytest.mark.parametrize("person, warm_up_s", [(STILL, 10), (WALKER, 4)], ids=["still", "walking"])
def test_modules_around_a_room(person, warm_up_s):
    corners = {
        "tx_xy": [[-3.5, 0.5], [3.5, 0.5], [-3.5, 7.5], [3.5, 7.5]],
        "boresight_deg": [45, -45, 135, -135],
    }
    score = watch(warm_up_s + 6, [person], corners, wall=None).score(warm_up_s)
    assert score.detection_pct >= 95 and score.false_frames_pct <= 5 and score.squared_error_m2 < 0.03, score


def test_a_line_array_on_complex_baseband():
    score = watch(10, [WALKER], {"carrier_hz": 1.8e9, "sample_rate_hz": 4e9, "samples": 256}).score(3)
    assert score.detection_pct >= 98 and score.false_frames_pct <= 2 and score.squared_error_m2 < 0.03, score


@pytest.mark.parametrize(
    "person",
    [{"xy": [0.3, 2.0], "amplitude": 3.0}, {"path": [[0, -1.0, 2.0], [9, 1.0, 6.0], [18, -1.0, 2.0]]}],
    ids=["still", "walking"],
)
def test_what_the_last_working_module_hears_is_not_taken_for_its_own_garbage(person):
    simulator = cheap_simulator(radar={"samples": 640}, people=[person])
    run = follow(with_one_module_left(simulator), 18)
    assert run.reports[-1].status == "degraded" and run.score().detection_by_range_pct >= 93
