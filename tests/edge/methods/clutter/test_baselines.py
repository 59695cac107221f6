import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from edge.scene.signals import Profiles
from tests.support.methods import RATE_HZ, noise, scene_of, stage_of, tick_of

SCENE = scene_of()


def profiles(count):
    rng = np.random.default_rng(1)
    return 1000 * noise(rng, 4, SCENE.axis.bins) + noise(rng, count, 4, SCENE.axis.bins)


def run(method, scans, **keys):
    stage = stage_of(SCENE, "clutter", method, **keys)
    return np.array(
        [stage.step(Profiles(scan), tick_of(SCENE, k)).samples.copy() for k, scan in enumerate(scans)]
    )


def test_mti_is_yoos_recursion():
    scans, alpha = profiles(40), 0.9
    clutter, motion, expected = scans[0].astype(complex) / (1 - alpha), 0, []
    for scan in scans:
        clutter = clutter + motion
        motion = scan - (1 - alpha) * clutter
        expected.append(motion)
    np.testing.assert_allclose(
        run("mti", scans, memory_s=float(-1 / RATE_HZ / np.log(alpha)), mean_start=False), expected, atol=2e-3
    )


def test_mti_starts_as_a_plain_mean():
    scans = profiles(30)
    np.testing.assert_allclose(
        run("mti", scans, memory_s=5)[-1], scans[-1] - scans[:-1].mean(axis=0), atol=2e-3
    )


def test_kalman_removal_matches_filterpy():
    scans = profiles(60)
    series = scans[:, 2, 100].real
    twin = KalmanFilter(1, 1)
    twin.x, twin.H, twin.Q = series[:1].astype(float), np.eye(1), np.eye(1) * (1 / RATE_HZ / 0.5) ** 2
    estimates = twin.batch_filter(series[1:])[0].ravel()
    np.testing.assert_allclose(
        run("kalman", scans, memory_s=0.5)[1:, 2, 100].real, series[1:] - estimates, atol=2e-3
    )


@pytest.mark.parametrize(
    ("keys", "kept"),
    [({}, slice(1, None)), ({"target_rank": 1}, slice(1, 2)), ({"clutter_rank": 2}, slice(2, None))],
)
def test_svd_removal_matches_numpy(keys, kept):
    scans = profiles(25)
    left, strengths, right = np.linalg.svd(scans[-10:, 1].T.astype(complex), full_matrices=False)
    expected = (left[:, kept] * strengths[kept]) @ right[kept, -1]
    np.testing.assert_allclose(run("svd", scans, window_s=0.5, **keys)[-1, 1], expected, atol=2e-3)


def test_a_long_svd_window_keeps_every_nth_frame_and_the_newest():
    scans = profiles(80)
    window = scans[[*range(18, 80, 2), 79], 0].T.astype(complex)
    clutter = np.linalg.svd(window, full_matrices=False)[0][:, 0]
    expected = window[:, -1] - clutter * (clutter.conj() @ window[:, -1])
    np.testing.assert_allclose(run("svd", scans, window_s=64 / RATE_HZ)[-1, 0], expected, atol=2e-3)


@pytest.mark.parametrize("method", ["mti", "kalman", "svd"])
def test_relearning_forgets_one_module_only(method):
    stage, scans = stage_of(SCENE, "clutter", method), profiles(16)
    scans[12:] = np.roll(scans[12:], 5, axis=2)
    for index, scan in enumerate(scans):
        tick = tick_of(SCENE, index, relearn=[1] if index == 12 else [])
        power = np.mean(np.abs(stage.step(Profiles(scan), tick).samples) ** 2, axis=1)
    assert power[1] < 3
    assert power[[0, 2, 3]].min() > 1e4
