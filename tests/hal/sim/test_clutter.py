"""Small things that never move."""

import numpy as np
import pytest
from msgspec.structs import replace

from hal.errors import InputError
from hal.sensor import LIGHT_M_PER_S
from hal.sim.random_rooms import random_room
from hal.sim.scans import ScanSimulator
from tests.support.scenes import WALL, scenario

STEP_M = 0.01
RADAR = {"sample_rate_hz": LIGHT_M_PER_S / 2 / STEP_M, "samples": 800}
ROOM = {"left_x_m": -1.0, "right_x_m": 1.0, "back_y_m": 5.0}


def scans(clutter):
    simulator = ScanSimulator(scenario(RADAR, wall=WALL, room=ROOM | {"clutter": clutter}))
    return np.array([simulator.read(t_s).scans[0].copy() for t_s in (0.0, 7.0)])


def test_clutter_echoes_from_all_over_the_floor_and_never_moves():
    first, later = scans(100) - scans(0)
    by_metre = np.abs(first).reshape(-1, round(1 / STEP_M)).max(axis=1)
    assert by_metre[1:5].min() > 100 * by_metre[0]
    assert np.array_equal(first, later)


def test_too_much_clutter_is_refused():
    with pytest.raises(InputError, match=r"room\.clutter"):
        scans(1001)


def test_a_cluttered_random_room_is_otherwise_the_bare_one():
    bare, cluttered = random_room(3), random_room(3, cluttered=True)
    assert cluttered.room.clutter > 50
    assert replace(cluttered, room=replace(cluttered.room, clutter=0)) == bare
