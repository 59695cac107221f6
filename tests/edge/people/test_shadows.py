"""What is left of a wave while no walker is in line, and the static echo under it."""

import numpy as np
import pytest

from edge.people.shadows import unshadowed_shares
from edge.people.stirs import now_and_before, static_echoes
from hal.jit import compile_kernels

TIMES_S = np.arange(40.0)
NOISE = np.full(40, 1e-4)
BREATH = np.where(np.arange(40) % 2, 1.0, -1.0)
SINE, RANGE_M = 0.2, 6.0


@pytest.fixture(autouse=True, scope="module")
def compiled():
    compile_kernels()


def shares(wave, x_m, range_m):
    """With a walker there for the first quarter of the time."""
    steps = np.array([(t_s, x_m, range_m) for t_s in TIMES_S[:10]])
    return unshadowed_shares(wave, NOISE, TIMES_S, steps, SINE, RANGE_M)


@pytest.mark.parametrize("x_m", [0.8, 1.6], ids=["on the line of sight", "at twice its sine"])
def test_a_shadow_moves_only_while_a_walker_is_in_line_and_a_breath_goes_on(x_m):
    assert shares(BREATH * (TIMES_S < 10), x_m, 4.0) == pytest.approx((0.75, 0), abs=1e-3)
    assert shares(BREATH, x_m, 4.0) == pytest.approx((0.75, 1), abs=1e-3)


@pytest.mark.parametrize("x_m, range_m", [(-2.0, 4.0), (1.4, 7.0)], ids=["aside", "beyond"])
def test_a_walker_elsewhere_casts_no_shadow(x_m, range_m):
    assert shares(BREATH * (TIMES_S < 10), x_m, range_m) == pytest.approx((1, 1), abs=1e-3)


def test_the_echo_before_and_after_a_step():
    wave = np.where(TIMES_S < 15, 1.0, -1.0)
    pattern, mean = np.random.default_rng(0).normal(size=(2, 4, 20)).astype(np.float32)
    values = (pattern[:, None] * wave[:, None]).astype(np.float32)
    weights, echoes = np.empty((2, 40), np.float32), np.zeros((2, 4, 20), np.float32)
    now_and_before(wave, NOISE, 0.375, weights)
    static_echoes(values, mean, weights, 2, 7, echoes)
    assert echoes[:, :, 4:14] == pytest.approx(
        np.array([mean - pattern, mean + pattern])[:, :, 4:14], abs=1e-4
    )
    assert not echoes[:, :, :4].any() and not echoes[:, :, 14:].any()
