"""Points that move by centimetres, at 7.3 GHz, where an echo is far from linear in its motion."""

import numpy as np
import pytest
from scipy import ndimage

from edge.people.unison import compare

PERIOD_S, RAD_PER_M, NOISE = 0.125, 306.0, 1e-4
TIMES_S = PERIOD_S * np.arange(160)


def motion_m(seed):
    sway_m = ndimage.gaussian_filter1d(np.random.default_rng(seed).normal(0, 0.02, len(TIMES_S)), 6)
    return sway_m + 0.003 * np.sin(2 * np.pi * (0.2 + 0.037 * seed % 0.2) * TIMES_S + seed)


def echo(moved_m, gain=1.0, seed=0):
    noise = np.random.default_rng([seed, 1]).normal(0, (NOISE / 2) ** 0.5, (len(moved_m), 6)).view(complex)
    return (gain * np.exp(1j * RAD_PER_M * moved_m)[:, None] + noise).astype(np.complex64)


def test_a_path_that_sees_the_same_motion_at_a_slant_is_in_unison_and_someone_else_is_not():
    def together(seed, moved_m):
        return compare(echo(moved_m, 0.5, 1), [echo(motion_m(seed))], NOISE, PERIOD_S).together

    assert np.median([together(seed, 0.6 * motion_m(seed)) for seed in range(20)]) > 0.5
    assert abs(np.median([together(seed, motion_m(seed + 7)) for seed in range(20)])) < 0.15


def test_a_copy_at_half_the_voltage_is_6_db_quieter():
    unison = compare(echo(motion_m(3), 0.5, 1), [echo(motion_m(3))], NOISE, PERIOD_S)
    assert unison.loudest_db == pytest.approx(-6.02, abs=0.3)


def test_someone_quieter_is_the_louder_while_the_other_rests():
    resting = motion_m(2)[np.minimum(np.arange(len(TIMES_S)), 100)]
    assert compare(echo(motion_m(5), 0.4, 1), [echo(resting)], NOISE, PERIOD_S).loudest_db > 10


def test_places_that_hold_nothing_at_all_give_numbers():
    nothing = np.zeros((24, 3), np.complex64)
    assert np.isfinite(compare(nothing, [nothing], 1e-30, PERIOD_S)).all()
