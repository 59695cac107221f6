"""Against plain NumPy, and closed forms."""

import numpy as np
import pytest

from edge.people.semblance import semblance_of
from hal.jit import compile_kernels

STEP_M, BINS = 0.03, np.arange(80)
AT, TURN_RAD = np.array([20.3, 22.0, 24.9, 27.5]), np.array([0.0, 1.0, -2.0, 0.4])


def semblance(echo):
    compile_kernels()
    return semblance_of(echo.astype(np.complex64), AT, TURN_RAD, -0.09, 0.3, STEP_M)


def test_it_equals_its_numpy_twin():
    echo = np.random.default_rng(0).normal(size=(4, 80, 2)) @ [1, 1j]
    rows = np.array([np.interp(at + np.arange(-3, 10), BINS, row) for at, row in zip(AT, echo, strict=True)])
    rows *= np.exp(1j * TURN_RAD[:, None]) / np.linalg.norm(rows, axis=1, keepdims=True)
    assert semblance(echo) == pytest.approx(np.linalg.norm(rows.mean(axis=0)) ** 2, rel=1e-4)


@pytest.mark.parametrize(
    "gains, expected",
    [((1, 10, 0.1, 1), 1), ((1, 1, 0, 1), 1), ((1, 1, -1, 1), 1 / 4), ((1, -1, 1j, -1j), 0)],
    ids=["uneven", "one is dead", "one is inverted", "they cancel"],
)
def test_only_phase_counts_and_a_dead_module_does_not(gains, expected):
    pulses = np.exp(-0.5 * ((BINS - AT[:, None] - 3) / 4) ** 2 - 1j * TURN_RAD[:, None])
    assert semblance(np.array(gains)[:, None] * pulses) == pytest.approx(expected, abs=0.01)
