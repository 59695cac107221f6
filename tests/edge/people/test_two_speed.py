import numpy as np
import pytest
from scipy.fft import dct

from edge.people.history import History
from edge.scene.signals import Profiles
from tests.support.methods import RATE_HZ, noise, scene_of, stage_of, tick_of


def history_of(wave, seconds=8):
    history = History(1, 4, 24.0, 1)
    for index in range(24 * seconds):
        history.add(np.full((1, 4), wave(index / 24), np.complex64), np.array([index == 0]), 1 / 24)
    return history


def test_the_breathing_band_is_a_cosine_transform_of_the_snapshots():
    history = history_of(lambda t_s: 50 + np.exp(2j * np.pi * 0.3 * t_s))
    band = history.breathing_band()[:, 0, 0]
    newest_first = history.ring[history.newest - np.arange(20), 0, 0]
    assert band == pytest.approx(dct(newest_first, norm="ortho")[1 : len(band) + 1], abs=1e-3)


def test_someone_leaving_does_not_ring():
    rng = np.random.default_rng(0)
    band = history_of(lambda t_s: 100 * (t_s < 5) + 0.01 * rng.normal()).breathing_band()
    assert np.abs(band).max() < 0.1  # A plain transform of the step reads about 200.


def test_the_noise_is_measured_under_a_mover():
    scene, rng = scene_of(), np.random.default_rng(1)
    stage = stage_of(scene, "clutter", "two-speed")
    levels = np.array([[1], [3], [10], [30]], np.float32)
    powers = []
    for index in range(int(6 * RATE_HZ)):
        profiles = levels * noise(rng, 4, scene.axis.bins)
        profiles[:, 100:140] += 500 * np.exp(1j * index)
        motion = stage.step(Profiles(profiles), tick_of(scene, index))
        powers.append(np.abs(motion.samples[:, 200:]) ** 2)
    assert np.median(motion.noise, axis=1) == pytest.approx(np.mean(powers[20:], axis=(0, 2)), rel=0.15)
