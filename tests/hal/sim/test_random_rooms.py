"""Random rooms hold every kind of case, and nobody who could not be found."""

import math
import re
from typing import get_args

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from hal.sensor import LIGHT_M_PER_S
from hal.settings import convert
from hal.sim.link_budget import LinkBudget
from hal.sim.pulse import pulse_spectrum
from hal.sim.random_rooms import Rig, random_room
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Scenario
from hal.sim.world import World
from tests.support.scenes import scenario


@pytest.fixture(scope="module")
def rooms():
    return [random_room(seed) for seed in range(100)]


def test_a_hundred_rooms_hold_every_kind(rooms):
    named = {name for room in rooms for name in re.split("[;,] ", room.description)}
    assert named >= {f"{kind} wall" for kind in ("solid", "cavity", "block", "rebar", "studs", "rubble")}
    assert named >= {"nobody", "calm", "shifting", "panting", "in bouts", "no rhythm", "waving", "tapping"}
    assert named >= {"walks", "walks then calm", "fan"}
    assert named >= {"radio", "shaken", "noise bands", "near flicker", "far drift", "garbage"}


def test_nobody_is_inside_a_wall_or_behind_metal(rooms):
    for room in rooms:
        places = [row[-2:] for person in room.people for row in person.path or [person.xy]]
        assert all(y_m > sum(layer.thickness_m for layer in room.wall.layers) for _, y_m in places)
        assert not (places and any(layer.metal for layer in room.wall.layers))


@pytest.mark.parametrize("rig", get_args(Rig))
def test_a_room_is_seeded_and_within_a_scenario_files_limits(rig):
    for seed in range(3):
        room = random_room(seed, known=bool(seed), rig=rig)
        assert convert(msgspec.to_builtins(room), Scenario, "test") == random_room(seed, bool(seed), rig)
        assert np.isfinite(ScanSimulator(room).read(1.0).scans).all()


def test_the_budget_of_a_breath_is_its_phase_swing_times_the_chests_echo():
    take = scenario(people=[{"xy": [0.0, 3.8], "breath_m": 0.001, "sway_m": 0.0}])
    world = World(take)
    _, y_m, extra_m, amplitude, _ = np.array([world.scatterers(t_s)[0] for t_s in np.arange(0, 12, 0.05)]).T
    hz = np.linspace(1e6, 8e9, 2000)
    mean_hz = np.average(hz, weights=pulse_spectrum(hz, take.radar.band_hz))
    swing_rad = 4 * math.pi * mean_hz / LIGHT_M_PER_S * extra_m.std()
    expected = amplitude[0] / (y_m[0] + 0.2) ** 2 * swing_rad / 2**0.5
    assert LinkBudget(take).motion_rms(0, 0, 12) == pytest.approx(expected, rel=0.1)


def test_the_weakest_person_stands_over_the_noise_in_the_scans_as_described(rooms):
    described = [int(found[1]) for room in rooms if (found := re.search(r"weakest (\S+)", room.description))]
    assert -13 <= min(described) < -6 and 0 <= np.median(described) <= 8
    plain = [
        room
        for room in rooms
        if re.fullmatch(r"\w+ wall; (calm|panting); weakest \+\d+ dB", room.description)
    ]
    assert len(plain) >= 2
    for room in plain:
        simulator = ScanSimulator(replace(room, people=(replace(room.people[0], sway_m=0.0),), shadow=0.0))
        variance = np.var([simulator.read(t_s).scans[:, 80:] for t_s in np.arange(0, 10, 0.07)], axis=0)
        measured_db = 10 * np.log10(variance.max(axis=1).mean() / room.radar.noise_rms**2 - 1)
        assert measured_db == pytest.approx(int(room.description.split()[-2]), abs=3)
