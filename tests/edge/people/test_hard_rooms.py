"""Random rooms in which one cause each could hide someone, or add a ghost."""

import pytest
from msgspec.structs import replace

from hal.sim.random_rooms import random_room
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Gesture, Person
from tests.support import people

ROOMS = {
    "loose rubble, whose faint faces are no heavy wall": (279, "line", 70),
    "a steady panter with no sway, who is no motor": (72, "single", 90),
    "a panter whose first few breaths are alike": (1356, "line", 85),
    "a panter in a band of noise, which is no machine's flicker": (1012, "uncalibrated", 85),
    "a faint and uneven panter": (149, "single", 70),
    "a panter who is barely over the threshold, but makes a line": (9431, "line", 85),
    "a walker who is too faint for any one frame": (134, "high-band", 60),
    "two walkers behind rebar, one in the other's smear": (261, "line", 80),
    "a faint waver, whose sway and body both focus": (1464, "line", 90),
    "a walker who goes away through their own tail, at a short wavelength": (88, "high-band", 90),
    "two behind someone whose jerks are no walk": (288, "line", 60),
    "someone who creeps on a little, and is no echo of the place that they left": (3208, "single", 95),
    "a faint sway that hides its breath from one module": (3041, "single", 80),
    "someone in a wake, known by the echoes that trail them": (3772, "line", 90),
    "someone who sets off crosswise, and is no echo of the place that they left": (3446, "line", 90),
    "a far panter, in a room so busy that each pass is slow": (8338, "line", 95),
    "someone behind a fan, whose sway a walker masks": (7005, "line", 90),
    "two proven people by a fan, when garbage starts the sieve": (7291, "line", 90),
}


@pytest.mark.parametrize("name", ROOMS)
def test_they_are_found(name):
    seed, rig, least_pct = ROOMS[name]
    assert people.in_random_room(seed, rig).score().detection_by_range_pct > least_pct


def test_someone_faint_whose_motion_focuses_is_found_though_clutter_blurs_their_static_echo():
    assert people.in_random_room(6095, cluttered=True).score().detection_pct > 85


def test_someone_keeps_their_track_while_a_walker_passes_close_by():
    score = people.in_random_room(246).score()
    assert score.detection_pct > 97 and score.id_switches == 0, score


def test_a_walkers_echo_in_the_back_wall_is_nobody_to_one_module():
    assert people.in_random_room(90, "single").score().false_frames_pct < 8


def test_radio_bursts_that_ring_at_the_scans_end_are_nobody():
    assert not people.in_random_room(1479, known=False).ids(10)


def test_a_body_close_behind_a_light_wall_is_not_its_far_face_nor_too_strong_for_it():
    scenario = random_room(20350, False, "single")
    waver = replace(scenario.people[0], xy=(-0.2, 1.4), gesture=Gesture(0.24, 0.9))
    radar = replace(scenario.radar, noise_rms=1e-3, radios=())
    run = people.follow(ScanSimulator(replace(scenario, people=(waver,), radar=radar)), 10)
    assert "near-side" not in {echo.reason for report in run.reports for echo in report.echoes}
    assert run.score(7).detection_pct > 90


@pytest.mark.parametrize("seed", [8231, 9929])
def test_a_faint_echo_just_behind_a_stud_wall_does_not_make_it_heavy_and_hide_who_is_there(seed):
    scenario = replace(random_room(seed, rig="single"), people=(Person(xy=(0.0, 2.5), sway_m=0.01),), fans=())
    run = people.follow(ScanSimulator(scenario), 10)
    assert "near-side" not in {echo.reason for report in run.reports for echo in report.echoes}
    assert run.score(7).detection_pct > 90


def test_a_shaken_rig_is_nobody_to_one_module():
    assert not people.in_random_room(3047, "high-band").ids(10)


def test_garbage_in_one_module_is_no_walker():
    assert not people.in_random_room(1366).ids(10)


def test_a_walker_is_followed_beyond_a_wall_that_echoes_had_suggested():
    assert people.in_random_room(1225, known=False).score().detection_pct > 80


@pytest.mark.parametrize("seed", [141, 256, 1428])
def test_those_who_shift_in_place_are_not_walking(seed):
    assert "walking" not in {track.evidence for track in people.in_random_room(seed).tracks(10)}


@pytest.mark.parametrize("seed", [95, 1026, 1202])
def test_a_faint_fan_is_nobody(seed):
    assert people.in_random_room(seed).score().false_frames_pct < 15


def test_a_fan_with_a_lone_line_is_nobody():
    assert not people.in_random_room(8281, until_s=20).ids(12)


def test_a_known_fan_stays_a_machine_while_a_walker_masks_its_hum():
    assert people.in_random_room(8231).score(22).false_frames_pct == 0


def test_someone_who_taps_is_never_machinery():
    run = people.in_random_room(1067, known=False)
    assert not [echo for report in run.between(10) for echo in report.echoes if echo.reason == "machinery"]


@pytest.mark.parametrize("seed", [64, 278])
def test_a_walker_who_passes_a_wall_or_furniture_stays_one_person_with_one_id(seed):
    score = people.in_random_room(seed).score()
    assert score.false_frames_pct < 8 and score.id_switches == 0, score
