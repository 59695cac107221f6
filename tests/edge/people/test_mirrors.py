import numpy as np
import pytest

from edge.people.mirrors import BY_SIDE, BY_WALLS, SIDE_X, fit_echoes


def test_a_side_walls_echo_is_placed_by_its_mirror_image():
    person, image = np.array([1.0, 4.0]), np.array([5.0, 4.0])
    ranges_m = np.hypot(*person), np.hypot(*image)
    sine = (person[0] / ranges_m[0] + image[0] / ranges_m[1]) / 2
    ghost = np.mean(ranges_m) * np.array([sine, np.sqrt(1 - sine**2)])
    states, fits = np.pad([person, ghost, [-2.0, 5.0]], ((0, 0), (0, 2))), np.empty((3, 3, 6))
    fit_echoes(states, np.full(3, 0.03), np.array([-4.0, 3.0, 9.0]), np.zeros(6, complex), fits)
    assert fits[1, 0, [BY_WALLS, BY_SIDE, SIDE_X]] == pytest.approx([0, 0, 3], abs=1e-6)
    assert fits[2, 0, BY_WALLS] > 20 and fits[0, 1, BY_WALLS] > 20
