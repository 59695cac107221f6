"""An echo's outline, against closed forms."""

import numpy as np
import pytest

from edge.people.outlines import Outline, Viewpoint
from hal.sensor import Sampling
from tests.support.methods import distances_m, scene_of

SCENE = scene_of(sampling=Sampling(512, 9.75e9, (0.0,) * 4), band_hz=(0.7e9, 2.3e9))
AXIS = SCENE.axis
READ_M = distances_m(SCENE, (1.5, 4.0))[:, 0]
LATER_M = AXIS.start_m[:, None] + np.arange(AXIS.bins) * AXIS.step_m - READ_M[:, None]
IN_PHASE = np.exp(-1j * AXIS.phase_rad_per_m * READ_M)[:, None]
VIEW = Viewpoint(READ_M, SCENE, AXIS.phase_rad_per_m)
ALTERNATE = np.array([[1], [-1], [1], [-1]])


def body(turns=1):
    """Amplitudes of 1 before it, 10 in its front and 5 behind."""
    steps = np.select([LATER_M < -0.34, LATER_M < 0.26], [1.0, 10.0], 5.0)
    return (steps * IN_PHASE * turns).astype(np.complex64)


def test_lead_and_trail_are_the_powers_before_and_behind_over_the_fronts():
    outline = VIEW.outline(body())
    assert outline == pytest.approx((1, 100, 25) * 2, rel=0.1)
    assert (outline.lead, outline.trail, outline.focus) == pytest.approx((0.01, 0.25, 1), rel=0.1)


def test_modules_out_of_phase_focus_to_nothing_unless_phase_is_not_used():
    assert VIEW.outline(body(ALTERNATE)).focus < 1e-3
    assert Viewpoint(READ_M, SCENE, 0.0).outline(body(ALTERNATE)).focus == 1


def test_a_lost_module_changes_no_power():
    assert VIEW.outline(body(np.array([[1], [0], [1], [1]]))) == pytest.approx(VIEW.outline(body()), rel=0.05)


@pytest.mark.parametrize(
    "turns, share", [(3j, 1.0), (ALTERNATE, 0.0), (np.array([[1], [1], [1], [-1]]), 0.25), (0, 0.0)]
)
def test_likeness_is_a_squared_cosine(turns, share):
    assert VIEW.likeness(body(), body(turns)) == pytest.approx(share, abs=0.02)


@pytest.mark.parametrize("off_m", [-30.0, 30.0])
def test_a_place_beyond_the_scan_or_a_silent_echo_gives_finite_figures(off_m):
    view = Viewpoint(READ_M + off_m, SCENE, AXIS.phase_rad_per_m)
    for outline in view.outline(body()), view.outline(body(0)):
        assert np.isfinite([*outline, outline.focus, outline.focused_lead, outline.focused_trail]).all()


def test_taking_the_noise_away_leaves_a_lead_that_is_small_but_never_nothing():
    outline = Outline(*(1.5, 102.0, 27.0) * 2).less_noise(2.0)
    assert outline[1:3] == (100, 25) and 0 < outline.lead < 0.002
