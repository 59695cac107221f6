"""Walls that scatter or block, and the rig's own side of the wall, against closed forms."""

import math

import numpy as np
import pytest

from hal.sensor import Wall
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Layer, LayeredWall, Scattering
from hal.sim.walls import WallModel
from hal.sim.world import World
from tests.support.scenes import SLAB, STEP_M, WALL, peak_near, point_echo, point_signal, scenario

FOIL = {"thickness_m": 0.001, "permittivity": 1.0, "metal": True}
ROOM = {"left_x_m": -3.0, "right_x_m": 3.0, "back_y_m": 6.0}


def test_foil_lets_nothing_through_and_echoes_as_a_plate():
    wall = {"layers": [SLAB, FOIL], "scattering": {"share": 0.5}}
    assert not point_echo(0, 3.8, wall=wall, room=ROOM, furniture=[{"xy": [1.0, 3.0]}]).any()
    echo = World(scenario(wall=wall)).echo(0, np.empty((0, 5)), 0, STEP_M, 2000)
    assert echo[800].real == pytest.approx(-8 / 9 / 1.6, rel=0.01)


def test_someone_behind_the_rig_shows_by_the_back_lobe_and_by_the_walls_near_face():
    radar = {"tx_xy": [[0, -0.5]], "back_lobe_db": -20.0}
    envelope = point_echo(0, -2.5, radar=radar, wall={"layers": [SLAB | {"thickness_m": 2.0}]}, room=ROOM)
    back_lobe, image = 0.1 / 2, 1 / 3 / 3
    assert peak_near(envelope, 2) == pytest.approx((2, back_lobe**2), rel=0.01)
    assert peak_near(envelope, 2.5) == pytest.approx((2.5, 2 * back_lobe * image), rel=0.01)
    assert peak_near(envelope, 3) == pytest.approx((3, image**2), rel=0.01)
    assert not point_echo(0, -2.5, radar=radar, wall=WALL, room=ROOM)[4600:].any()


def test_a_wall_behind_the_rig_is_a_plane_in_the_back_lobe():
    world = World(scenario({"back_lobe_db": -20.0}, room=ROOM | {"behind_y_m": -2.2}))
    envelope = np.abs(world.echo(0, np.empty((0, 5)), 0, STEP_M, 3000))
    assert peak_near(envelope, 2) == pytest.approx((2, 0.4 * 0.1**2 / 4), rel=0.01)


def test_a_wall_that_focuses_spreads_a_wave_over_its_apparent_depth():
    wall = WALL | {"focuses": True}
    envelope = point_echo(0, 3.8, wall=wall)
    assert peak_near(envelope, 4.3) == pytest.approx((4.3, (8 / 9 / 3.85) ** 2), rel=0.01)
    assert peak_near(envelope, 4.9) == pytest.approx((4.9, 2 * (8 / 9) ** 2 / 9 / 3.85 / 4.15), rel=0.02)
    faces = World(scenario(wall=wall)).echo(0, np.empty((0, 5)), 0, STEP_M, 2000)
    assert faces[800].real == pytest.approx(8 / 9 / 3 / (2 * 0.35), rel=0.01)


def test_the_sensor_is_told_the_guess_and_the_echo_obeys_the_truth():
    wall = WALL | {"told": {"thickness_m": 0.2, "permittivity": 5.0}}
    assert ScanSimulator(scenario(wall=wall)).sensor.wall == Wall(0.0, 0.2, 5.0)
    assert point_echo(0, 3.8, wall=wall).argmax() * STEP_M == pytest.approx(4.3, abs=0.002)


@pytest.mark.parametrize("pitch_m", [None, 0.2])
def test_scattering_moves_its_share_of_the_power_to_later_paths(pitch_m):
    wall = LayeredWall((Layer(0.3, 4.0),), scattering=Scattering(0.64, 0.1, pitch_m))
    straight, detours = WallModel(wall, np.random.default_rng(0)).ways_through((0.0, -0.2))
    assert (straight**2, (detours[:, 3] ** 2).sum()) == pytest.approx((0.36, 0.64))
    assert (detours[:, 2] > 0.2 + 0.3 * 2).all()
    table = {"share": 0.64, "delay_m": 2.0, "pitch_m": 0.2}
    envelope = point_echo(0, 3.8, wall=WALL | {"scattering": table})
    assert peak_near(envelope, 4.3) == pytest.approx((4.3, 0.36 * (8 / 9 / 4.3) ** 2), rel=0.01)


def test_a_grating_has_a_lobe_where_neighbours_are_a_wavelength_apart():
    wall = LayeredWall((Layer(0.1, 4.0),), scattering=Scattering(1.0, 0.1, 0.25))
    _, detours = WallModel(wall, np.random.default_rng(0)).ways_through((0.0, -30.0))
    wavelength_m, sine = 0.15, np.linspace(0.2, 0.95, 500)
    path_m = detours[:, 2] - np.outer(sine, detours[:, 0])
    pattern = np.abs(np.exp(2j * np.pi * path_m / wavelength_m) @ detours[:, 3])
    assert sine[pattern.argmax()] == pytest.approx(wavelength_m / 0.25, abs=0.01)


def likeness(a, b):
    return abs(np.vdot(a, b)) / np.linalg.norm(a) / np.linalg.norm(b)


@pytest.mark.parametrize(
    "scattering, least, most",
    [({"share": 0.0}, 0.99, 1.01), ({"share": 0.7, "pitch_m": 0.19}, 0, 0.8), ({"share": 0.9}, 0, 0.6)],
)
def test_scattering_makes_echoes_differ_by_module_and_by_place(scattering, least, most):
    def signal(x_m, module, seed):
        radar = {"tx_xy": [[-0.33, -0.2], [0.33, -0.2]]}
        return point_signal(x_m, 3.0, module, radar=radar, wall=WALL | {"scattering": scattering}, seed=seed)

    # Each pair is at one range and mirrored, so that a plain slab gives the same echo twice.
    by_module = [likeness(signal(0.0, 0, seed), signal(0.0, 1, seed)) for seed in range(6)]
    by_place = [likeness(signal(0.33 - math.e, 1, seed), signal(0.33 + math.e, 1, seed)) for seed in range(6)]
    assert least < np.mean(by_module) < most and least < np.mean(by_place) < most
