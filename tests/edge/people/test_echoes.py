import numpy as np
import pytest

from edge.people.evidence import FACTS
from edge.people.forest import FOREST_FILE, shipped_forest
from edge.people.mirrors import BY_SIDE, BY_WALLS, SIDE_X, fit_echoes
from tools.train_judge import examples, grow


def test_the_shipped_trees_were_grown_on_todays_facts():
    with np.load(FOREST_FILE) as stored:
        assert stored["fact_names"].tolist() == list(FACTS), "run python -m tools.train_judge"


def test_the_trees_hold_on_a_room_they_never_saw():
    table = examples(shipped_forest(), seed=0)
    verdicts = shipped_forest().log_odds(table[:, :-1].astype(float)) > 0
    assert all(np.mean(verdicts[table[:, -1] == label] == label) > 0.85 for label in (0, 1))


def test_grown_trees_learn_a_rule():
    table = np.random.default_rng(0).random((2000, len(FACTS) + 1), np.float32)
    table[:, -1] = table[:, list(FACTS).index("evidence")] > 0.5
    assert np.mean((grow(table).log_odds(table[:, :-1].astype(float)) > 0) == table[:, -1]) > 0.98


def test_a_side_walls_echo_is_placed_by_its_mirror_image():
    person, image = np.array([1.0, 4.0]), np.array([5.0, 4.0])
    ranges_m = np.hypot(*person), np.hypot(*image)
    sine = (person[0] / ranges_m[0] + image[0] / ranges_m[1]) / 2
    ghost = np.mean(ranges_m) * np.array([sine, np.sqrt(1 - sine**2)])
    states, fits = np.pad([person, ghost, [-2.0, 5.0]], ((0, 0), (0, 2))), np.empty((3, 3, 6))
    fit_echoes(states, np.full(3, 0.03), np.array([-4.0, 3.0, 9.0]), np.zeros(6, complex), fits)
    assert fits[1, 0, [BY_WALLS, BY_SIDE, SIDE_X]] == pytest.approx([0, 0, 3], abs=1e-6)
    assert fits[2, 0, BY_WALLS] > 20 and fits[0, 1, BY_WALLS] > 20
