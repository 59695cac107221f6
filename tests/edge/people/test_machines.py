"""A machine is known by its twins, and explains only what keeps time with it."""

import math

import numpy as np
import pytest

from edge.people.twins import find_twins
from hal.sim.random_rooms import random_room
from hal.sim.scans import ScanSimulator
from tests.support import people

FRAMES, RATE_HZ = 280, 24
TIME_S = np.arange(FRAMES) / RATE_HZ


def bends_of(turns, level=1.0, seed=0):
    """Three harmonics of an angle in 24 channels, 30 dB over unit noise."""
    rng = np.random.default_rng(seed)
    weights = rng.normal(size=(3, 24)) + 1j * rng.normal(size=(3, 24))
    motion = (np.exp(2j * np.pi * np.outer(turns, [1, 2, 3])) @ weights).real
    return (20 * motion * np.reshape(level, (-1, 1)) + rng.normal(size=motion.shape)).astype(np.float32)


def twins_of(bends, first=0):
    pairs = np.empty((48, 2), np.int64)
    return pairs[: find_twins(bends, first, 12, 32, 3, 24.0, pairs)]


@pytest.mark.parametrize("first", [0, 100])
def test_twins_are_at_the_same_angle_far_apart_and_alike_between_snapshots(first):
    turns = 17.31 * TIME_S
    here, there = twins_of(bends_of(turns), first).T
    assert len(here) > 40 and min(*here, *there) >= first
    assert np.abs((turns[here] - turns[there] + 0.5) % 1 - 0.5).max() < 0.05
    assert np.abs(here - there).min() >= 32 and not ((here - there) % 3).any()


def test_noise_has_no_twins_nor_has_a_hand_that_pauses():
    assert not len(twins_of(bends_of(17.31 * TIME_S, level=0)))
    assert not len(twins_of(bends_of(3.1 * TIME_S, level=TIME_S % 6 < 4.5)))
    assert len(twins_of(bends_of(3.1 * TIME_S))) > 40


@pytest.mark.parametrize("turns_per_s", [15.47, 20.14])
def test_a_fan_whose_overtone_aliases_to_a_breath_is_machinery_and_a_breather_beside_it_is_not(turns_per_s):
    breather = {"xy": [0.3, 2.9], "breaths_per_min": 26.0, "sway_m": 0.0}
    run = people.watch(22, [breather], fans=[{"xy": [-1.5, 1.8], "turns_per_s": turns_per_s}])
    score = run.score(12)
    assert score.detection_pct > 95 and score.false_frames_pct < 5, score
    assert "machinery" in {echo.reason for echo in run.reports[-1].echoes}


def test_one_wide_band_module_does_not_take_a_faint_breather_at_a_fans_range_for_its_hum():
    radar = {"tx_xy": [[0.0, -0.22]], "band_hz": [0.5e9, 4.0e9]}
    breather = {"xy": [0.0, 3.0], "sway_m": 0.0}
    run = people.watch(22, [breather], radar, fans=[{"xy": [-1.6, 2.6], "turns_per_s": 18.83}])
    assert run.score(12).detection_by_range_pct > 95


@pytest.mark.parametrize("seed, known", [(57, True), (1485, False)], ids=["a ninth harmonic", "in the sieve"])
def test_a_fans_alias_that_twins_miss_is_known_by_its_pattern(seed, known):
    scenario = random_room(seed, known)
    run = people.follow(ScanSimulator(scenario), 22)
    at_the_fan = [one for one in run.tracks(10) if math.dist((one.x, one.y), scenario.fans[0].xy) < 0.5]
    assert not [one for one in at_the_fan if one.motion == "still"]


@pytest.mark.parametrize("seed", [5286, 5266])
def test_a_fan_whose_blade_aliases_to_a_limbs_swing_is_still_machinery(seed):
    run = people.in_random_room(seed)
    assert run.score().false_frames_pct < 5 and run.score().detection_pct > 90
    assert "machinery" in {echo.reason for echo in run.reports[-1].echoes}
