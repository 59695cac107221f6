"""The pattern of someone's motion picks their own share out of the static echo."""

import numpy as np
import pytest

from edge.people.describe import Estimate
from edge.people.signatures import Signature
from tests.support.methods import distances_m, echoes, history_of, scene_of

SCENE = scene_of()
PLACE = Estimate(-1.5, 3.7, 0, 0, 0.1, 0.1, 4.2)
THEIRS_M = distances_m(SCENE, PLACE[:2])
BOTH_M = distances_m(SCENE, PLACE[:2], (-PLACE.x, PLACE.y))
EVERY_MODULE = np.ones(4, bool)


def remains_of(own, neighbours, usable=EVERY_MODULE):
    """Each is an echo's height before 6 s, and after."""
    signature = Signature()
    signature.note(echoes(SCENE, THEIRS_M, [1e4]), 0.0)
    history = history_of(SCENE, BOTH_M, lambda t_s: [own[t_s >= 6], neighbours[t_s >= 6]], 8)
    return signature.remains(PLACE, 3, history, usable, SCENE)


@pytest.mark.parametrize("after", [1, 0, 0.5, 1j, 2])
def test_what_is_kept_is_the_ratio_of_powers_whatever_the_phase(after):
    remains = remains_of((30, 30 * after), (0, 0))
    assert remains == pytest.approx((abs(after) ** 2,) * 2, rel=0.03, abs=0.01)
    assert (remains.is_there, remains.is_gone) == (abs(after) == 1, after == 0)


def test_of_two_at_one_range_it_tells_which_has_gone():
    assert remains_of((30, 30), (30, 0)).is_there
    assert remains_of((30, 0), (30, 30)).is_gone


def test_nothing_is_said_under_strong_clutter_nor_without_a_module():
    assert remains_of((3, 0), (300, 300)) is None
    assert remains_of((30, 0), (0, 0), ~EVERY_MODULE) is None


def test_the_motion_of_a_departure_does_not_at_once_replace_the_pattern():
    signature, (calm, leaving) = Signature(), np.eye(2, dtype=np.complex64)[:, None]
    for t_s in range(10):
        signature.note(calm if t_s < 8 else leaving, t_s)
    assert np.array_equal(signature.pattern, calm)
