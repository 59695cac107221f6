"""A body's motion is heard again behind it. Flicker, drift and someone else's motion are not so."""

from types import SimpleNamespace

import numpy as np
import pytest

from edge.people.trails import has_trail
from tests.support.methods import scene_of

AXIS = scene_of().axis
EDGE = AXIS.bins_in(0.8)


def trails(front=400, trail=40, before=1, others=0, margin=6.0):
    """Each is a power over the noise. `others` is what another waveform adds behind."""
    own, behind = np.ones(AXIS.bins), slice(EDGE + AXIS.bins_in(0.5), EDGE + AXIS.bins_in(1.6))
    own[:3], own[EDGE : EDGE + AXIS.bins_in(0.45)], own[behind] = before, front, trail
    whole = own.copy()
    whole[behind] += others
    waveform = SimpleNamespace(edge_bin=EDGE, echo=np.sqrt([2 * own] * 4), margin=margin, rows=[0])
    return has_trail(waveform, SimpleNamespace(modules=4, noise=1.0, all_power=whole[None]), AXIS)


def test_a_body_trails_and_a_loud_one_may_match_the_rigs_flicker_by_chance():
    assert trails() and trails(before=300, margin=50.0)


@pytest.mark.parametrize(
    "change",
    [{"trail": 1}, {"front": 1e6}, {"before": 300}, {"others": 400}, {"trail": 4000}, {"margin": 2.8}],
    ids=["flicker", "a skirt", "a module's gain", "someone else", "someone louder", "too faint to tell"],
)
def test_nothing_else_does(change):
    assert not trails(**change)
