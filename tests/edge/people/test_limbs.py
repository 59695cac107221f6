"""A limb that goes to and fro is a person's: no noise, no machine and no walker."""

import numpy as np
import pytest

from edge.people.describe import Estimate
from edge.people.limbs import swing_hz
from edge.people.turns import Turns
from tests.support import people

RATE_HZ = 24.0
TIME_S = np.arange(192) / RATE_HZ
RAD_PER_M = 4 * np.pi * np.linspace(0.7e9, 2.2e9, 10, endpoint=False) / 3e8
ONE_MODULE = {"tx_xy": [[0.0, -0.22]]}
BODY = {"xy": [0.6, 3.0], "trail_m": 0.8, "rate_wander": 0.05, "sway_m": 0.002, "breaths_per_min": 18.0}


def frames_of(*ranges_m, size=10.0, seed=0):
    """Points at these ranges over time, to one module of ten cells with unit noise."""
    spectra = sum((np.exp(-1j * np.outer(one, RAD_PER_M)) for one in ranges_m), np.zeros((len(TIME_S), 10)))
    noise = np.random.default_rng(seed).normal(size=(*spectra.shape, 2)) @ [1, 1j] / 2**0.5
    return (size * np.fft.ifft(spectra) + noise)[:, None].astype(np.complex64)


def to_and_fro(swing_m, per_s, turned=0.0):
    return 0.5 + swing_m * np.sin(2 * np.pi * (per_s * TIME_S + turned))


@pytest.mark.parametrize("swing_m, per_s", [(0.25, 0.5), (0.25, 1.0), (0.1, 1.5), (0.05, 2.4), (0.025, 4.0)])
def test_a_swing_gives_its_rate_and_no_overtone(swing_m, per_s):
    assert swing_hz(frames_of(to_and_fro(swing_m, per_s)), RATE_HZ) == pytest.approx(per_s, rel=0.1)


NO_LIMBS = {
    "noise": [],
    "panting": [to_and_fro(0.002, 2.5)],
    "a walker": [0.2 + 0.6 * TIME_S],
}


@pytest.mark.parametrize("name", NO_LIMBS)
@pytest.mark.parametrize("seed", range(3))
def test_nothing_else_swings(name, seed):
    assert swing_hz(frames_of(*NO_LIMBS[name], size=100.0, seed=seed), RATE_HZ) is None


def test_three_blades_seldom_alias_to_a_swing():
    fans = ([to_and_fro(0.06, turns, blade / 3) for blade in range(3)] for turns in np.arange(8, 22, 0.13))
    assert np.mean([bool(swing_hz(frames_of(*blades, size=100.0), RATE_HZ)) for blades in fans]) < 0.15


@pytest.mark.parametrize("across_m_per_s, swings", [(0.0, True), (0.35, False)], ids=["a hand", "a walker"])
def test_a_track_swings_only_if_it_keeps_turning_in_one_place(across_m_per_s, swings):
    turns, said = Turns(), []
    for t_s, range_m in zip(TIME_S, 4 + to_and_fro(0.25, 1.0), strict=True):
        bearing_rad = across_m_per_s * t_s / 4.5
        x_m, y_m = range_m * np.sin(bearing_rad), range_m * np.cos(bearing_rad)
        turns.note(Estimate(x_m, y_m, 0, 0, 0.05, 0.05, range_m), t_s)
        said.append(turns.swings(t_s))
    assert not any(said[:60]) and set(said[96:]) == {swings}


@pytest.mark.parametrize("radar", [ONE_MODULE, {}], ids=["one module", "four modules"])
@pytest.mark.parametrize("swing_m, per_s", [(0.25, 0.9), (0.12, 1.9), (0.03, 3.5)])
def test_someone_who_never_stops_waving_or_tapping_is_one_still_person(swing_m, per_s, radar):
    run = people.watch(18, [BODY | {"gesture": {"swing_m": swing_m, "per_s": per_s}}], radar)
    score = run.score()
    assert score.detection_by_range_pct >= 93 and score.false_frames_by_range_pct <= 8, score
    assert "walking" not in {track.evidence for track in run.tracks(10)}
    assert "machinery" not in {echo.reason for report in run.reports for echo in report.echoes}
    assert run.rates() == pytest.approx([18] * len(run.rates()), rel=0.3)
