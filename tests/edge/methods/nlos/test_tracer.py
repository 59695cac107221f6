import numpy as np
import pytest

from edge.methods.nlos.tracer import round_trips, trace_legs
from hal.errors import InputError
from hal.sim.fmcw_rays import rays


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_the_simulators_rays_among_random_walls(seed):
    rng = np.random.default_rng(seed)
    antenna, points, walls = rng.uniform(-3, 3, 2), rng.uniform(-6, 6, (25, 2)), rng.uniform(-10, 10, (4, 4))
    legs = trace_legs(antenna, points, walls, 3, 99)
    assert (legs.bounces[np.isfinite(legs.length_m)] > 0).any()
    for row, point in enumerate(points):
        shot = rays(complex(*antenna), complex(*point), walls.view(complex).tolist(), 3)
        expected = sorted((ray.bounces, ray.length_m, ray.leaving.real, ray.leaving.imag) for ray in shot)
        found = np.column_stack([legs.bounces[row], legs.length_m[row], legs.bearing[row]])
        assert found[np.isfinite(found[:, 1])] == pytest.approx(np.reshape(expected, (-1, 4)))


def test_mixed_round_trips_share_a_delay_and_differ_in_arrival():
    legs = trace_legs(np.zeros(2), np.array([[8.0, 0.0]]), np.array([[-10.0, 3, 10, 3]]), 1, 8)
    trips = round_trips(legs, legs, 19.0, 16)
    assert trips.length_m[0] == pytest.approx([16, 18, 18])
    assert trips.bearing[0] == pytest.approx(np.array([[1, 0], [0.8, 0.6], [1, 0]]))


def test_too_much_tracing_is_refused():
    with pytest.raises(InputError, match="fewer bounces"):
        trace_legs(np.zeros(2), np.ones((6000, 2)), np.random.default_rng(1).random((100, 4)), 3, 8)
