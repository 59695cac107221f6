"""People lie against walls, where flicker and echoes gather. The random rooms put nobody there."""

import pytest
from msgspec.structs import replace

from hal.sim.random_rooms import random_room
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Person
from tests.support import people

CALM = {"trail_m": 0.8, "rate_wander": 0.05}


def follow(seed, persons):
    scenario = replace(random_room(seed), people=tuple(persons), fans=())
    return people.follow(ScanSimulator(scenario), 16)


@pytest.mark.parametrize(
    "seed, xy",
    [(8108, (0.1, 0.44)), (8005, (-0.3, 0.4)), (8004, (0.15, 0.4))],
    ids=["a wall told too thick", "behind loud flicker", "behind faint flicker"],
)
def test_someone_against_the_far_face_is_found_on_their_own_side_of_it(seed, xy):
    run = follow(seed, [Person(xy=xy, **CALM)])
    assert run.score().detection_pct > 93
    assert min(track.y for track in run.tracks(10)) > 0.2


@pytest.mark.parametrize("seed", [8004, 8022, 8342])
def test_the_rigs_flicker_alone_is_nobody(seed):
    assert random_room(seed).radar.flicker and not follow(seed, []).ids()


@pytest.mark.parametrize("xy", [(1.5, 7.8), (-3.75, 5.0)], ids=["back", "side"])
def test_a_second_person_who_leans_on_the_rooms_wall_is_no_echo(xy):
    pair = [CALM | {"xy": [0.3, 2.5], "breaths_per_min": 13.0}, CALM | {"xy": xy, "breaths_per_min": 21.0}]
    score = people.watch(20, pair).score(14)
    assert score.detection_pct > 93 and score.false_frames_pct < 8, score


@pytest.mark.parametrize("seed", [8121, 8260], ids=["its lesser waveforms", "a walk inside the wall"])
def test_the_rigs_flicker_is_nobody_beside_someone_further_out(seed):
    tracks = people.in_random_room(seed, until_s=18).tracks()
    assert tracks and min(track.range_m for track in tracks) > 2
