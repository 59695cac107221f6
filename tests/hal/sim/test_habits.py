"""Simulated people's breathing and movements, measured on their scatterers."""

import numpy as np
import pytest
from scipy.signal import hilbert

from hal.sim.world import World
from tests.support.scenes import scenario

STEP_S = 0.05
CHEST, ARM = 0, 1
X_Y, EXTRA_RANGE, AMPLITUDE = slice(0, 2), 2, 3


def watch(duration_s, **person):
    """Times x scatterers x columns, and the truth's rates."""
    world = World(scenario(people=[{"xy": [0.0, 3.0], "sway_m": 0.0, "irregularity": 0.0} | person]))
    times_s = np.arange(0, duration_s, STEP_S)
    rates = [world.truth(t_s).people[0].breaths_per_min for t_s in times_s]
    return np.array([world.scatterers(t_s) for t_s in times_s]), rates


def turns(wave):
    return np.unwrap(np.angle(hilbert(wave - wave.mean()))) / (2 * np.pi)


@pytest.mark.parametrize("per_min", [30.0, 200.0])
def test_the_truth_follows_a_wandering_rate(per_min):
    rows, rates = watch(240, breaths_per_min=per_min, rate_wander=0.1)
    measured = np.diff(turns(rows[:, CHEST, EXTRA_RANGE])[200:-199:200]) * 6
    assert measured == pytest.approx(np.reshape(rates[200:-200], (-1, 200)).mean(axis=1), rel=0.03)
    assert np.std(rates) / per_min == pytest.approx(0.1, rel=0.3)


def test_a_pause_between_bouts_is_still_and_has_no_rate():
    rows, rates = watch(30, bouts={"on_s": 10.0, "off_s": 5.0})
    chest_m = rows[:, CHEST, EXTRA_RANGE]
    assert not chest_m[201:300].any() and set(rates[201:300]) == {None}
    assert np.ptp(chest_m[301:500]) > 0.006 and set(rates[301:500]) == {15.0}


def test_restlessness_has_its_size_and_no_rhythm():
    rows, rates = watch(200, breath_m=0.0, restless_m=0.003)
    assert rows[:, :, X_Y].std(axis=0) == pytest.approx(0.003, rel=0.15) and set(rates) == {None}
    power = np.abs(np.fft.rfft(rows[:, CHEST, 1]))[1:] ** 2
    assert power.max() < 0.1 * power.sum()


def test_a_gesture_swings_one_arm_at_about_its_rate():
    rows, _ = watch(60, gesture={"swing_m": 0.2, "per_s": 1.0})
    spread_m = np.linalg.norm(rows[:, :, X_Y].std(axis=0), axis=1)
    assert spread_m == pytest.approx([0, 0.2 / 2**0.5, 0, 0, 0], abs=0.01)
    assert np.ptp(turns(rows[:, ARM, 1])) == pytest.approx(60, rel=0.05)


def test_a_jerk_comes_back_and_a_shift_of_pose_leaves_a_step():
    arm_m = watch(60, jerks_per_min=6.0)[0][:, ARM, 1]
    away = arm_m != np.median(arm_m)
    assert (np.diff(away.astype(int), prepend=0) == 1).sum() == 6 and away.mean() < 0.08
    arm_m = watch(60, fidgets_per_min=6.0)[0][:, ARM, 1]
    assert len(set(arm_m[::200])) == 6


def test_a_trail_is_nearly_as_strong_as_the_body_and_moves_with_it():
    rows, _ = watch(10, trail_m=0.8, fidgets_per_min=20.0, restless_m=0.002, tail=0.1)
    body, trail = rows[:, :5], rows[:, -6:]
    assert 0.7 < trail[:, :, EXTRA_RANGE].mean(axis=0).max() < 0.81
    assert 0.3 < (trail[..., AMPLITUDE] ** 2).sum() / (body[..., AMPLITUDE] ** 2).sum() < 1.2
    assert trail[:, 0, X_Y] == pytest.approx(body[:, CHEST, X_Y])
    assert np.ptp(trail[:, 0, EXTRA_RANGE] - body[:, CHEST, EXTRA_RANGE]) < 1e-9


def test_one_persons_habits_change_nobody_else():
    def second(**habits):
        return World(scenario(people=[{"xy": [0.0, 3.0]} | habits, {"xy": [1.0, 4.0]}])).scatterers(2.0)[-5:]

    assert (second() == second(trail_m=1.0, restless_m=0.01, jerks_per_min=5.0)).all()


def test_a_bystander_echoes_but_is_not_in_the_truth():
    world = World(scenario(people=[{"xy": [0.0, -2.0], "bystander": True}]))
    assert len(world.scatterers(0.0)) == 5 and world.truth(0.0).people == []
