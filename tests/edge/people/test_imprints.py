"""The static echo's word on who has come and gone."""

import numpy as np
import pytest

from edge.people.describe import Estimate
from edge.people.imprints import imprint_at
from tests.support import people
from tests.support.methods import distances_m, history_of, scene_of

SCENE = scene_of()
PLACE = Estimate(0.5, 4.0, 0, 0, 0.1, 0.1, 4.25)
READ_M = distances_m(SCENE, PLACE[:2])
HEIGHT = 30.0
# A Gaussian pulse's energy, spread over the bins that are compared.
BODY_POWER = (
    HEIGHT**2
    * np.pi**0.5
    * 0.65
    * SCENE.axis.resolution_m
    / SCENE.axis.step_m
    / (2 * SCENE.axis.bins_in(0.3) + 1)
)
EVERY_MODULE = np.ones(4, bool)


def imprint_of(height_at, duration_s=8, usable=EVERY_MODULE):
    return imprint_at(PLACE, 3, history_of(SCENE, READ_M, height_at, duration_s), usable, SCENE)


@pytest.mark.parametrize(
    "before, after, power, growth",
    [(0, 1, 1, 1), (1, 0, 1, -1), (1, 1j, 2, 0)],
    ids=["comes", "goes", "shifts"],
)
def test_a_step_gives_its_power_and_growth(before, after, power, growth):
    imprint = imprint_of(lambda t_s: HEIGHT * (before if t_s < 6 else after))
    assert imprint.power == pytest.approx(power * BODY_POWER, rel=0.05)
    assert imprint.growth == pytest.approx(growth, abs=0.05)
    assert imprint.has_lost(-0.75, 0.5) == (after == 0)


def test_a_walkers_turning_echo_leaves_little():
    assert imprint_of(lambda t_s: HEIGHT * np.exp(2j * np.pi * 5 * t_s) * (t_s > 6)).power < 0.02 * BODY_POWER


def test_nothing_is_said_without_a_past_or_a_module():
    assert imprint_of(lambda t_s: HEIGHT, 3.5) is None
    assert imprint_of(lambda t_s: HEIGHT, usable=~EVERY_MODULE) is None


ROOMS = {
    "a track that has lost one of two walkers": (3416, 10, 2),
    "the place of someone who sets off across the view behind rebar": (3341, 14, 1),
}


@pytest.mark.parametrize("name", ROOMS)
def test_a_place_with_no_body_is_soon_given_up(name):
    seed, most_pct, walkers = ROOMS[name]
    run = people.in_random_room(seed)
    score = run.score()
    assert score.false_frames_pct < most_pct and score.detection_pct > 85, score
    assert len({track.id for track in run.tracks(28) if track.evidence == "walking"}) == walkers


def test_someone_keeps_their_track_when_another_at_their_range_walks_off():
    assert people.in_random_room(3144).score().detection_pct > 88
