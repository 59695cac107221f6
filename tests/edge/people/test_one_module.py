"""One module has no bearing and no phase to prove a body by."""

import pytest
from msgspec.structs import replace

from hal.sim.random_rooms import random_room
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Person
from tests.support import people


@pytest.mark.parametrize(
    "seed, by_s", [(40107, 16), (40001, 22)], ids=["12 dB under the noise", "matched by the rig's flicker"]
)
def test_a_faint_person_with_no_rhythm_is_found_by_moving_what_stands_there(seed, by_s):
    assert people.in_random_room(seed, "single", until_s=by_s + 4).score(by_s).detection_pct > 93


def test_a_jerk_that_slides_along_a_bodys_tail_is_no_walk():
    person = Person(xy=(0.3, 2.2), trail_m=0.9, sway_m=0.01, jerks_per_min=12.0, fidgets_per_min=8.0)
    scenario = replace(random_room(40019, rig="single"), people=(person,), fans=())
    run = people.follow(ScanSimulator(scenario), 18)
    assert run.ids(6) and all(track.motion == "still" for track in run.tracks(6))
    assert run.reports[-1].listened_s > 15
