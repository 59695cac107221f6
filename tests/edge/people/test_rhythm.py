import numpy as np
import pytest

from edge.people.demodulate import best_rhythm
from edge.people.rhythm import correlation, prominence

PERIOD_S = 0.25
TIME_S = np.arange(96) * PERIOD_S


def echo_of(phase_rad, noise=0.01, seed=0):
    """Three bins of a chest's echo, beside a static one."""
    bins = np.exp(1j * phase_rad)[:, None] * [0.5, 1j, -0.6] + (3 - 2j)
    series = bins.view(float) + np.random.default_rng(seed).normal(0, noise, (len(TIME_S), 6))
    return series - series[0]


@pytest.mark.parametrize("breaths_per_min", [6, 9, 15, 31, 60])
@pytest.mark.parametrize("depth_rad", [0.1, 2.0])
def test_the_rate_of_shallow_and_deep_breaths(breaths_per_min, depth_rad):
    series = echo_of(depth_rad * np.sin(2 * np.pi * breaths_per_min / 60 * TIME_S + 1))
    rhythm = best_rhythm(series, PERIOD_S, deep=True)
    assert 60 * rhythm.rate_hz == pytest.approx(breaths_per_min, abs=0.5) and rhythm.evidence > 9


def test_noise_shows_little_evidence():
    evidence = [best_rhythm(echo_of(0 * TIME_S, seed=seed), PERIOD_S, False).evidence for seed in range(50)]
    assert np.median(evidence) < 9


def test_drift_has_no_peak_and_a_breath_has():
    rng = np.random.default_rng(0)
    drift = [prominence(rng.normal(size=(96, 6)).cumsum(0).cumsum(0), 0.05) for _ in range(30)]
    assert max(drift) < 0.9 and prominence(echo_of(0.2 * np.sin(0.4 * np.pi * TIME_S)), 0.05) > 100


def test_in_step_allows_for_sign_and_for_when_each_was_heard():
    wave = np.sin(2 * np.pi * 0.25 * TIME_S)
    assert correlation(wave, -wave[10:-4], 4) == pytest.approx((1, 82))
    assert correlation(wave, np.sin(2 * np.pi * 0.33 * TIME_S), 0)[0] < 0.1
