"""A static echo's own flicker has its shape. Someone beside it has another."""

import numpy as np
import pytest

from edge.people.static_echo import share_like_static

RANGE_M = np.arange(64) * 0.03
FIRST, END = 10, 50
NOISE = np.ones((4, len(RANGE_M)), np.float32)


def echo_at(range_m):
    one = np.exp(-0.5 * ((RANGE_M - range_m) / 0.08) ** 2 - 60j * range_m)
    return np.outer([1, 0.8j, -1.1, 0.9], one).astype(np.complex64)


@pytest.mark.parametrize("seed", range(3))
def test_the_share_is_a_least_squares_fit(seed):
    rng = np.random.default_rng(seed)
    echo, static = (10 * rng.normal(size=(2, *NOISE.shape, 2)) @ [1, 1j]).astype(np.complex64)
    noise = rng.uniform(0.5, 2, NOISE.shape).astype(np.float32)
    shapes = (np.array([static, np.gradient(static, axis=1)]) / np.sqrt(noise))[..., FIRST:END]
    near = echo[:, FIRST:END]
    fits = [
        one @ np.linalg.lstsq(one, near[m], rcond=None)[0] for m, one in enumerate(shapes.transpose(1, 2, 0))
    ]
    expected = np.sum(np.abs(fits) ** 2) / np.sum(np.abs(near) ** 2 - 2)
    assert share_like_static(echo, static, noise, FIRST, END) == pytest.approx(expected, rel=1e-3)


MOTIONS = {
    "its gain wanders": (echo_at(0.9), 1),
    "it is shaken": (10 * (echo_at(0.902) - echo_at(0.9)), 1),
    "someone is 0.35 m behind it": (echo_at(1.25), 0),
}


@pytest.mark.parametrize("name", MOTIONS)
def test_only_its_own_flicker_is_like_it(name):
    motion, share = MOTIONS[name]
    found = share_like_static(100 * motion, 1e4 * echo_at(0.9), NOISE, FIRST, END)
    assert found == pytest.approx(share, abs=0.05)
