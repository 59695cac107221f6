"""An array that has lost some of its modules, or part of one, goes on with the rest."""

import pytest
from msgspec.structs import replace

from hal.sim.random_rooms import random_room
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Garbage
from tests.support import people


@pytest.mark.parametrize("seed", [8027, 8059], ids=["two who stay", "a walker"])
def test_the_last_module_finds_people_by_range(seed):
    run = people.follow(people.with_one_module_left(ScanSimulator(random_room(seed))), 20)
    assert run.score(14).detection_by_range_pct > 90


def test_walkers_are_followed_through_one_modules_blind_stretch_among_radio_bursts():
    scenario = random_room(8031)
    garbage = Garbage(2.5, 6.0, 300 * scenario.radar.noise_rms, 3.0, None, (3,))
    scenario = replace(scenario, radar=replace(scenario.radar, garbage=(garbage,)))
    score = people.follow(ScanSimulator(scenario), 25).score(18)
    assert score.detection_pct > 85 and score.false_frames_pct < 8, score
