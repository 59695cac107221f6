"""Echoes move the room's walls, but not to where someone walks."""

import pytest

from edge.people.room import BACK, LEFT, RIGHT, RoomPlan
from edge.scene.geometry import Scene
from hal.jit import compile_kernels
from hal.sensor import Sensor

MODULES = ((-0.5, 0.0), (0.5, 0.0))
WALLS = [(LEFT, -2.0, (-3.0, 2.0)), (RIGHT, 2.0, (3.0, 2.0)), (BACK, 3.0, (0.0, 5.0))]


@pytest.fixture
def room():
    compile_kernels()
    return RoomPlan(Scene(Sensor(MODULES, MODULES, 24.0, None, area_m=(-6.0, 0.2, 6.0, 11.0))))


@pytest.mark.parametrize("wall, place_m, beyond_xy", WALLS)
def test_a_wall_that_someone_walks_through_is_gone_and_stays_gone(room, wall, place_m, beyond_xy):
    room.vote(wall, place_m, 10)
    assert room.inside_m(*beyond_xy) < 0
    room.note_walker(*beyond_xy, 0.25)
    room.vote(wall, place_m, 10)
    assert room.walls_m.tolist() == [-6, 6, 11]


@pytest.mark.parametrize("wall, place_m, _", WALLS)
def test_a_walker_inside_leaves_it_standing(room, wall, place_m, _):
    room.vote(wall, place_m, 10)
    room.note_walker(0.5, 2.0, 0.25)
    assert room.walls_m[wall] == pytest.approx(place_m)
