"""What an echo could have bounced off, against paths that are traced forwards."""

import math

import numpy as np
import pytest

from edge.people.bounces import Furnishings, off_walls
from edge.people.placing import Place
from hal.sensor import Sampling
from tests.support import people
from tests.support.methods import distances_m, scene_of

SCENE = scene_of(sampling=Sampling(768, 9.75e9, (0.0,) * 4), band_hz=(0.7e9, 2.3e9))
AXIS, CENTRE = SCENE.axis, complex(*SCENE.centre_xy)
PERSON, CABINET = -1.5 + 4j, 2 + 3j


def static_of(*things):
    """Each thing is a point from the array's centre, and an amplitude."""
    echo = np.zeros((4, AXIS.bins), complex)
    for point, amplitude in things:
        read_m = distances_m(SCENE, ((point + CENTRE).real, (point + CENTRE).imag))[:, :1]
        later_m = AXIS.start_m[:, None] + np.arange(AXIS.bins) * AXIS.step_m - read_m
        echo += amplitude / abs(point) * np.exp(-((later_m / 0.08) ** 2) - 1j * AXIS.phase_rad_per_m * read_m)
    return echo.astype(np.complex64)


def heard_at(*path):
    """Out to the person directly, and back along `path`, which starts at them."""
    legs_m = np.abs(np.diff([*path, 0])).sum()
    sine = (path[0].real / abs(path[0]) + path[-1].real / abs(path[-1])) / 2
    return (abs(path[0]) + legs_m) / 2 * complex(sine, math.sqrt(1 - sine**2))


def place(point):
    return Place((point + CENTRE).real, (point + CENTRE).imag, abs(point), 0.02, 0.9, 4)


def bounces(seen, *things, phase_rad_per_m=AXIS.phase_rad_per_m):
    room = Furnishings(static_of((PERSON, 1.0), *things), SCENE, phase_rad_per_m)
    return room.bounces(place(seen), [place(PERSON)])


@pytest.mark.parametrize("cabinet", [CABINET, 0.5 + 7j, -2 + 2j])
def test_an_object_explains_the_echo_that_it_makes(cabinet):
    assert bounces(heard_at(PERSON, cabinet), (cabinet, 1.5)).by_object == 1


@pytest.mark.parametrize(
    "things", [[], [(CABINET, 0.2)], [(CABINET + 1.5j, 1.5)]], ids=["nothing", "too small", "elsewhere"]
)
def test_nothing_else_does(things):
    assert bounces(heard_at(PERSON, CABINET), *things).by_object == 0


def test_someones_own_body_is_not_what_they_bounced_off():
    behind = PERSON * 1.5
    assert bounces(behind, (behind, 1.0)).by_object == 0


def test_no_object_shows_without_phase_and_nothing_explains_what_is_nearer():
    assert bounces(heard_at(PERSON, CABINET), (CABINET, 1.5), phase_rad_per_m=0.0).by_object == 0
    assert bounces(PERSON / 2, (CABINET, 1.5)) == (0, 0, 0)


@pytest.mark.parametrize(
    "on_the_wall",
    [(-5.5 + 4j) * 3.5 / 5.5, (7.5 + 4j) * 3 / 7.5, (-1.5 + 12j) * 8 / 12],
    ids=["left", "right", "back"],
)
def test_any_wall_explains_its_own_echo_and_none_beside_it(on_the_wall):
    """Each point is where the ray to the person's mirror image meets the wall."""
    seen = heard_at(PERSON, on_the_wall)
    assert min(off_walls(PERSON, seen)) == pytest.approx(0, abs=1e-9)
    assert max(bounces(seen)) == 1 and max(bounces(seen * np.exp(0.15j))) == 0


def test_a_restless_persons_sharp_echo_off_furniture_is_nobody():
    assert people.in_random_room(6434).score().false_frames_pct < 5


def test_someone_in_line_with_a_nearer_person_is_found_if_no_wall_would_echo_there():
    assert people.in_random_room(5398).score().detection_pct > 90


def test_no_back_wall_stands_before_someone_who_is_heard():
    near, seen = place(-3 + 2j), place(heard_at(-3 + 2j, (-3 + 4j) * 3 / 4))
    room = Furnishings(static_of(), SCENE, 0.0)
    assert room.bounces(seen, [near]).by_back_wall == 1
    assert room.bounces(seen, [near, place(3.8j)]).by_back_wall == 0
