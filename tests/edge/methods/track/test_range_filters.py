import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import ExtendedKalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter

from tests.support.methods import RATE_HZ, distances_m, ranges_of, scene_of, stage_of, tick_of

RADARS = np.array([(2.0, 0.0), (0.0, 2.0)])
SCENE = scene_of(tuple(map(tuple, RADARS)), area_m=(1, 1, 7, 7))
TRANSITION = np.eye(4) + np.eye(4, k=2) / RATE_HZ
NOISE = Q_continuous_white_noise(2, 1 / RATE_HZ, 0.3, block_size=2, order_by_dim=False)
START, SPREAD = np.array([2.3, 1.8, 0, 0]), np.array([[0.5, 0.2], [0.2, 0.3]])


def distance(state, radar):
    return np.array([np.linalg.norm(state[:2] - radar)])


def slope(state, radar):
    return np.array([[*(state[:2] - radar) / distance(state, radar), 0, 0]])


def extended():
    twin = ExtendedKalmanFilter(4, 1)
    twin.F = TRANSITION
    return twin, lambda z, radar: twin.update(z, slope, distance, args=(radar,), hx_args=(radar,))


def unscented():
    points = MerweScaledSigmaPoints(4, alpha=1, beta=2, kappa=0)
    twin = UnscentedKalmanFilter(4, 1, 1, distance, lambda state, dt: TRANSITION @ state, points)

    def update(z, radar):
        twin.sigmas_f = points.sigma_points(twin.x, twin.P)
        twin.update(z, radar=radar)

    return twin, update


@pytest.mark.parametrize(("method", "build"), [("ekf", extended), ("ukf", unscented)])
def test_the_filter_matches_filterpy(method, build):
    stage, (twin, update) = stage_of(SCENE, "track", method, gate_sigmas=6), build()
    stage.roster.start(START[:2], SPREAD, 0.0)
    twin.x, twin.P[:2, :2], twin.Q, twin.R = START.copy(), SPREAD, NOISE, np.eye(1) * 0.04**2
    rng = np.random.default_rng(0)
    for index in range(40):
        range_m = distances_m(SCENE, (2 + 0.03 * index, 2 + 0.02 * index)) + rng.normal(0, 0.03, (2, 1))
        stage.step(ranges_of(range_m), tick_of(SCENE, index))
        twin.predict()
        for z, radar in zip(range_m, RADARS, strict=True):
            update(z, radar)
        np.testing.assert_allclose(stage.roster.bank.mean, [twin.x], atol=1e-8)
        np.testing.assert_allclose(stage.roster.bank.covariance, [twin.P], atol=1e-8)


@pytest.mark.parametrize("method", ["ekf", "ukf"])
def test_one_radar_alone_does_not_keep_a_track_alive(method):
    stage, range_m = stage_of(SCENE, "track", method), distances_m(SCENE, (3, 4))
    counts = [
        len(stage.step(ranges_of(range_m if k < 20 else [range_m[0], []]), tick_of(SCENE, k)).tracks)
        for k in range(45)
    ]
    assert (counts[19], counts[-1]) == (1, 0)
