"""One module has no bearing and no phase to prove a body by."""

import pytest
from msgspec.structs import replace

from hal.sim.link_budget import LinkBudget
from hal.sim.random_rooms import random_room
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Person
from tests.support import people


@pytest.mark.parametrize(
    "seed, by_s", [(40107, 16), (40001, 22)], ids=["12 dB under the noise", "matched by the rig's flicker"]
)
def test_a_faint_person_with_no_rhythm_is_found_by_moving_what_stands_there(seed, by_s):
    assert people.in_random_room(seed, "single", until_s=by_s + 4).score(by_s).detection_pct > 93


@pytest.mark.parametrize("seed", [7, 15, 17])
def test_a_stir_of_under_a_millimetre_with_no_rhythm_is_no_shake_of_the_rig(seed):
    person = Person(xy=(0.3, 3.0), breath_m=0.0, sway_m=0.0, restless_m=0.0008)
    room = replace(random_room(seed, rig="single"), people=(person,), fans=())
    noise_rms = LinkBudget(room).motion_rms(0, 0, 10) * 10 ** (2 / 20)
    radar = replace(room.radar, noise_rms=noise_rms, radios=(), garbage=(), flicker=(), shake_m=0.0)
    assert people.follow(ScanSimulator(replace(room, radar=radar)), 20).score().detection_pct > 99


def test_a_jerk_that_slides_along_a_bodys_tail_is_no_walk():
    person = Person(xy=(0.3, 2.2), trail_m=0.9, sway_m=0.01, jerks_per_min=12.0, fidgets_per_min=8.0)
    scenario = replace(random_room(40019, rig="single"), people=(person,), fans=())
    run = people.follow(ScanSimulator(scenario), 18)
    assert run.ids(6) and all(track.motion == "still" for track in run.tracks(6))
    assert run.reports[-1].listened_s > 15


@pytest.mark.parametrize("seed, rig", [(8095, "single"), (8070, "high-band"), (8119, "high-band")])
def test_deep_flicker_just_past_the_antennas_is_nobody(seed, rig):
    assert not people.in_random_room(seed, rig).ids(10)


def test_a_faint_panter_in_the_antennas_flicker_is_found_by_their_line():
    room = random_room(8002, rig="high-band")
    scenario = replace(room, people=(replace(room.people[0], xy=(0.0, 0.3)),), fans=())
    assert people.follow(ScanSimulator(scenario), 16).score().detection_pct > 93


@pytest.mark.parametrize("seed", [8003, 8054, 8057, 8079, 8106, 8192])
def test_at_a_short_wavelength_a_swaying_persons_echo_is_nobody_and_a_second_person_is_kept(seed):
    score = people.in_random_room(seed, "high-band").score()
    assert score.detection_pct > 93 and score.false_frames_pct < 8, score


@pytest.mark.parametrize("seed", [59, 64])
def test_at_a_short_wavelength_a_torso_behind_a_hand_is_no_second_person(seed):
    hand = Person(xy=(0.0, 1.1), amplitude=0.2, breath_m=0.0, sway_m=0.002)
    torso = Person(xy=(0.0, 1.5), sway_m=0.005)
    room = replace(random_room(seed, rig="high-band"), people=(hand, torso), fans=(), furniture=())
    run = people.follow(ScanSimulator(room), 16)
    assert {sum(track.range_m < 2.5 for track in report.tracks) for report in run.between(6)} == {1}


def test_a_faint_sway_behind_someone_is_a_person_if_it_is_plainly_no_echo():
    near, far = Person(xy=(0.0, 2.0), sway_m=0.002), Person(xy=(0.3, 3.6), breath_m=0.0, sway_m=0.004)
    room = replace(random_room(25, rig="high-band"), people=(near, far), fans=(), furniture=())
    noise_rms = LinkBudget(room).motion_rms(0, 0, 10) / 10 ** (14 / 20)
    radar = replace(room.radar, noise_rms=noise_rms, radios=(), garbage=(), flicker=(), shake_m=0.0)
    score = people.follow(ScanSimulator(replace(room, radar=radar)), 24).score(14)
    assert score.detection_pct > 99 and score.false_frames_pct == 0, score


@pytest.mark.parametrize("seed", [8435, 9497])
def test_a_lively_breath_beside_a_strong_echo_is_no_shake_of_the_rig(seed):
    assert people.in_random_room(seed, "single", until_s=20).score(12).detection_pct > 99


@pytest.mark.parametrize("seed", [8353, 8566], ids=["still", "walking"])
def test_an_echo_that_does_not_begin_as_a_body_does_is_nobody(seed):
    score = people.in_random_room(seed, "single").score()
    assert score.detection_pct > 93 and score.false_frames_pct < 8, score


def test_someone_who_creeps_on_a_little_keeps_their_track():
    score = people.in_random_room(3208, "single", until_s=18).score()
    assert score.detection_pct == 100 and score.id_switches == 0, score
