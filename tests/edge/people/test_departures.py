"""Random rooms in which someone sets off, or is lost, and must leave no track behind."""

import math

import pytest

from tests.support import people

ROOMS = {
    "the place of someone who sets off, among two who stay": (8068, 18, 27),
    "the place of someone who sets off through rubble": (8104, 18, 26),
    "a walker's track, once it has lost them": (8261, 21, 26),
}


@pytest.mark.parametrize("name", ROOMS)
def test_nobody_is_left_behind(name):
    seed, from_s, until_s = ROOMS[name]
    score = people.in_random_room(seed, until_s=until_s).score(from_s)
    assert score.false_frames_pct < 20 and score.detection_pct > 85, score


def test_a_panter_whose_echo_still_stands_is_kept_while_a_walker_masks_them():
    reports = people.in_random_room(8191, until_s=24).between(10)
    stayed = [{k.id for k in report.tracks if math.dist((k.x, k.y), (-1.7, 3.2)) < 0.3} for report in reports]
    assert set.intersection(*stayed)
