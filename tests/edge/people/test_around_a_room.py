"""Modules that stand around the room, and not together."""

import math

import numpy as np
import pytest

from edge.people.placing import Placer
from hal.jit import compile_kernels
from tests.support import people
from tests.support.methods import distances_m, echoes, scene_of

CORNERS = (-2.0, 0.0), (2.0, 0.0), (-2.0, 4.0), (2.0, 4.0)
SCENE = scene_of(CORNERS, area_m=(-2, 0, 2, 4))
PERSON, OTHER = (0.7, 1.2), (-1.2, 3.0)


def placed(echo):
    compile_kernels()
    edge_bin = int((distances_m(SCENE, PERSON).min() - 0.15) / SCENE.axis.step_m)
    return Placer(SCENE, use_phase=True).place_waveform(echo, edge_bin)


def test_a_point_is_placed_where_the_circles_meet_and_ranged_from_the_nearest_module():
    place = placed(echoes(SCENE, distances_m(SCENE, PERSON), [100]))
    assert place[:2] == pytest.approx(PERSON, abs=0.1) and place.modules == 4
    assert place.range_m == pytest.approx(math.dist(PERSON, CORNERS[1]), abs=0.1)


def test_a_chance_match_with_someone_nearer_to_other_modules_does_not_move_it():
    place = placed(echoes(SCENE, distances_m(SCENE, PERSON, OTHER), [100, 30]))
    assert place[:2] == pytest.approx(PERSON, abs=0.2)


def test_noise_in_the_other_modules_confirms_nothing():
    echo = echoes(SCENE, distances_m(SCENE, PERSON), [0]) * np.float32(2**0.5)
    echo[1] = echoes(SCENE, distances_m(SCENE, PERSON), [100])[1]
    assert placed(echo).modules == 1


@pytest.mark.parametrize("seed", [3044, 8302])
def test_flicker_at_the_antennas_is_nobody(seed):
    assert not people.in_random_room(seed, "corners").ids(10)


ROOMS = {
    "a faint breath that only the nearest module hears": 3105,
    "two who are still, by a fan": 3099,
    "one who stays, one who sets off and one who walks": 3083,
    "a calm breather, while someone walks": 8147,
    "a panter and one who breathes in bouts, while someone walks": 8076,
    "one who taps, while someone walks": 8149,
}


@pytest.mark.parametrize("name", ROOMS)
def test_they_are_found_where_they_are(name):
    score = people.in_random_room(ROOMS[name], "corners").score()
    assert score.detection_pct > 85 and score.false_frames_pct < 20, score
