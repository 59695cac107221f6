import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from hal.sensor import Wall
from tests.support.methods import distances_m, ranges_of, scene_of, stage_of, tick_of

SCENE = scene_of()
SQUARE = scene_of(((-2, -2), (2, -2), (2, 2), (-2, 2)), area_m=(-2, -2, 2, 2))
BISTATIC = scene_of(((0, 0), (0, 0)), rx_xy=((-1, 0), (1, 0)))


def locate(stage, scene, rows, count=1, **tick):
    """Everything found in `count` like frames."""
    return np.concatenate([stage.step(ranges_of(rows), tick_of(scene, k, **tick)).xy_m for k in range(count)])


def test_the_grid_is_yoos_equations_8_and_9():
    grid = stage_of(SCENE, "locate", "likelihood-grid", speed_m_per_s=0, restart_m2=0, cell_m=0.2, floor=0.5)
    range_m, belief = distances_m(SCENE, *grid.grid.xy_m), 1.0
    for rows in [[3.0, 5.0], [3.1], [], [3.2]], [[]] * 4, [[3.0], [3.1, 6.0], [3.1], [3.2]]:
        locate(grid, SCENE, rows)
        misses_m = np.array([range_m[module] - z for module, row in enumerate(rows) for z in row])
        belief = belief * (0.5 + np.exp(-0.5 * misses_m**2 / (0.04**2 + 0.2**2 / 12)).sum(axis=0))
    np.testing.assert_allclose(grid.belief, belief / belief.sum(), rtol=0.06)


def test_the_grid_starts_again_once_it_has_collapsed():
    rows = distances_m(SCENE, (1, 3))
    collapsing = stage_of(SCENE, "locate", "likelihood-grid", restart_m2=0, speed_m_per_s=0)
    locate(collapsing, SCENE, rows, 20)
    assert 1 / np.sum(collapsing.belief**2) < 10
    grid, flat = stage_of(SCENE, "locate", "likelihood-grid"), 0
    for _ in range(20):
        locate(grid, SCENE, rows)
        flat += np.ptp(grid.belief) == 0
    assert 3 <= flat <= 10


def test_the_grids_threshold_adapts_to_five_people():
    people = np.array([(-3, 2), (-2, 5), (0, 7.5), (2, 6), (1, 2)])
    found = locate(stage_of(SCENE, "locate", "likelihood-grid"), SCENE, distances_m(SCENE, *people), 12)
    apart_m = np.linalg.norm(found[:, None] - people, axis=2)
    assert apart_m.min(axis=0).max() < 0.15
    assert apart_m.min(axis=1).max() < 0.3


@pytest.mark.parametrize("method", ["likelihood-grid", "trilateration"])
@pytest.mark.parametrize("rows", [[[]] * 4, [[1.0], [], [], []], [[1e300, -5.0]] * 4])
def test_no_position_comes_of_nothing_a_lone_range_or_absurd_ones(method, rows):
    assert not len(locate(stage_of(SCENE, "locate", method), SCENE, rows, 10))


@pytest.mark.parametrize("method", ["likelihood-grid", "trilateration"])
def test_two_modules_of_four_are_enough_when_the_rest_are_down(method):
    exact_m = distances_m(SCENE, (1, 3))
    found = locate(
        stage_of(SCENE, "locate", method), SCENE, [exact_m[0], [], [], exact_m[3]], 8, unusable=[1, 2]
    )
    assert found[-1] == pytest.approx((1, 3), abs=0.1)


@given(
    st.sampled_from([SCENE, SQUARE, BISTATIC]), st.floats(-1.5, 1.5), st.floats(1, 1.7), st.integers(0, 99)
)
def test_trilateration_is_least_squares(scene, x_m, y_m, seed):
    range_m = distances_m(scene, (x_m, y_m)) + np.random.default_rng(seed).normal(
        0, 0.015, (scene.modules, 1)
    )
    best = least_squares(lambda xy: (distances_m(scene, xy) - range_m).ravel(), (x_m, y_m)).x
    np.testing.assert_allclose(
        locate(stage_of(scene, "locate", "trilateration"), scene, range_m), [best], atol=1e-3
    )


def test_trilateration_sorts_out_people_misses_and_false_ranges_behind_a_wall():
    scene, people = scene_of(wall=Wall(0, 0.3, 6)), np.array([(-2.5, 3.0), (0.5, 6.0), (2.5, 3.2)])
    rows = scene.paths.ranges_m(people).T.tolist()
    rows[0].pop(1)
    rows[2] += [1.5, 7.7]
    found = locate(stage_of(scene, "locate", "trilateration"), scene, rows)
    np.testing.assert_allclose(sorted(found.tolist()), people, atol=1e-3)
