"""Harsh nuisances are nobody and hide nobody, and nor does a mover's own loudness."""

import pytest
from msgspec.structs import replace

from hal.sim.random_rooms import random_room
from hal.sim.scans import ScanSimulator
from tests.support import people

ONE_MODULE = {"tx_xy": [[0.0, -0.22]]}
BODY = {"xy": [0.6, 3.0], "trail_m": 0.8, "rate_wander": 0.05}


def assert_found(run, warm_up_s=10):
    score = run.score(warm_up_s)
    assert score.detection_by_range_pct >= 93 and score.false_frames_by_range_pct <= 8, score


def test_furniture_before_a_shaking_rig_is_nobody():
    scenario = random_room(98505, known=False, scan_rate_hz=17.0)
    radar = replace(scenario.radar, shake_m=0.001, noise_rms=1.5e-4, garbage=())
    assert not people.follow(ScanSimulator(replace(scenario, people=(), radar=radar)), 18).ids(8)


@pytest.mark.parametrize("seed, shake_m", [(8010, 3.3e-4), (8016, 3e-4), (8112, 3.95e-4)])
def test_clutter_before_a_shaking_rig_is_nobody(seed, shake_m):
    room = random_room(seed, cluttered=True)
    empty = replace(room, people=(), fans=(), radar=replace(room.radar, shake_m=shake_m))
    assert not people.follow(ScanSimulator(empty), 22).ids()


@pytest.mark.parametrize("radar", [ONE_MODULE, {}], ids=["one module", "four modules"])
def test_a_radio_that_never_stops_is_nobody_and_hides_nobody(radar):
    radio = {"centre_hz": 1.3e9, "amplitude": 0.0006, "width_hz": 20e6, "duty": 1.0}
    assert_found(people.watch(20, [BODY], radar | {"radios": [radio]}))


def test_the_step_where_garbage_began_does_not_stay_a_person():
    garbage = [{"from_m": 5.0, "to_m": 6.0, "amplitude": 0.006, "start_s": 5.0}]
    run = people.watch(22, [], {"garbage": garbage})
    assert not run.ids(17) and {report.status for report in run.between(17)} <= {"degraded", "fault"}


@pytest.mark.parametrize(
    "seed", [2099, 2094], ids=["garbage in one module", "a louder person behind, heard at every range"]
)
def test_two_who_stay_are_both_found(seed):
    assert_found(people.follow(ScanSimulator(random_room(seed)), 20), 12)


@pytest.mark.parametrize("xy, amplitude", [([-1.2, 2.9], 6.0), ([-2.0, 2.3], 15.0)])
def test_a_shallow_uneven_breather_is_heard_at_the_range_of_large_metal(xy, amplitude):
    breather = BODY | {"irregularity": 1.0, "breath_m": 0.001, "sway_m": 0.002}
    run = people.watch(18, [breather], furniture=[{"xy": xy, "amplitude": amplitude}], seed=1)
    assert run.score().detection_by_range_pct >= 93


PANTERS = {
    "loud, and filling the band that noise is taken from": (190.0, 1.0, 0.0015, 3e-4, 5),
    "as shallow as flicker": (120.0, 0.8, 2.5e-4, 0.0, 2),
    "with an overtone quicker than any limb": (190.0, 0.45, 0.002, 5e-4, 1),
}


@pytest.mark.parametrize("name", PANTERS)
def test_one_module_finds_a_panter(name):
    *values, seed = PANTERS[name]
    panter = BODY | dict(zip(("breaths_per_min", "irregularity", "breath_m", "sway_m"), values, strict=True))
    run = people.watch(16, [panter], ONE_MODULE | {"noise_rms": 2e-5}, seed=seed)
    assert_found(run)
    assert "machinery" not in {echo.reason for report in run.between(10) for echo in report.echoes}


@pytest.mark.parametrize("breaths_per_min, breath_m", [(3.5, 0.002), (4.0, 0.001)])
def test_a_breath_as_slow_as_drift_is_known_by_its_trail(breaths_per_min, breath_m):
    breath = {"breaths_per_min": breaths_per_min, "breath_m": breath_m, "irregularity": 0.0}
    assert_found(
        people.watch(24, [BODY | breath | {"sway_m": 0.0}], ONE_MODULE | {"noise_rms": breath_m / 10}), 16
    )
