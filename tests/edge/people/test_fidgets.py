"""A shift of pose can pass for a few steps. It must not cost the search what it has heard."""

import pytest
from msgspec.structs import replace

from hal.sim.random_rooms import random_room
from hal.sim.scans import ScanSimulator
from tests.support import people


@pytest.mark.parametrize("seed", [8009, 8022])
def test_listening_goes_on_through_a_fidget(seed):
    room = random_room(seed)
    standing = tuple(one if one.xy else replace(one, xy=one.path[0][1:], path=None) for one in room.people)
    run = people.follow(ScanSimulator(replace(room, people=standing)), 20)
    assert run.reports[-1].listened_s > 18


def test_someone_who_sets_off_restarts_it_and_leaves_no_track_behind():
    run = people.in_random_room(8051, until_s=24)
    assert run.between(16, 17)[0].listened_s > 8 and run.reports[-1].listened_s < 1
    assert run.score().false_frames_pct < 8
