import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import IMMEstimator, KalmanFilter

from edge.methods.locate.sightings import Sightings
from edge.methods.track.imm import ImmOptions, two_model_dynamics
from edge.methods.track.roster import MAX_TRACKS
from edge.methods.track.two_section import TwoSection, TwoSectionOptions
from edge.scene.signals import Positions
from tests.support.methods import RATE_HZ, scene_of, stage_of, tick_of

SCENE = scene_of()
DT_S = 1 / RATE_HZ
TIME_S = np.arange(60) * DT_S
WALK = np.column_stack([1 + 0.5 * TIME_S, 3 + 0.15 * TIME_S**2]) + np.random.default_rng(0).normal(
    0, 0.03, (60, 2)
)
EVERY = pytest.mark.parametrize("method", ["kalman", "two-section", "particle", "imm-kalman", "imm-particle"])


def follow(frames, method="kalman", **keys):
    stage = stage_of(SCENE, "track", method, **keys)
    return [
        stage.step(Positions(np.array(xy, float).reshape(-1, 2)), tick_of(SCENE, k))
        for k, xy in enumerate(frames)
    ]


def states(findings):
    return np.array(
        [(t.x, t.y, t.vx, t.vy, t.sigma_x, t.sigma_y) for one in findings[10:] for t in one.tracks]
    )


def ids(findings):
    return [[track.id for track in one.tracks] for one in findings]


def error_m2(xy):
    towards = xy - np.array(SCENE.sensor.tx_xy)
    towards /= np.linalg.norm(towards, axis=1, keepdims=True)
    return np.linalg.inv(towards.T @ towards / 0.04**2 + np.eye(2) / 4) + 0.06**2 * np.eye(2)


def filterpy_twin(transition, noise):
    twin = KalmanFilter(len(noise), 2)
    twin.F, twin.Q, twin.H = transition, noise, np.eye(2, len(noise))
    twin.x, twin.P[:2, :2] = WALK[0] @ twin.H, error_m2(WALK[0])
    return twin


def twin_states(twin, parts):
    rows = []
    for xy in WALK[1:]:
        for part in parts:
            part.R = error_m2(xy)
        twin.predict()
        twin.update(xy)
        rows.append([*twin.x[:4], *np.sqrt(twin.P.diagonal()[:2])])
    return rows[9:]


def test_kalman_matches_filterpy():
    noise = Q_continuous_white_noise(2, DT_S, 0.3, block_size=2, order_by_dim=False)
    twin = filterpy_twin(np.eye(4) + DT_S * np.eye(4, k=2), noise)
    np.testing.assert_allclose(states(follow(WALK)), twin_states(twin, [twin]), atol=6e-4)


def test_imm_matches_filterpy_and_lius_matrices():
    transition, noise, switch = two_model_dynamics(DT_S, ImmOptions())
    np.testing.assert_allclose(
        transition[1], np.eye(6) + DT_S * np.eye(6, k=2) + DT_S**2 / 2 * np.eye(6, k=4)
    )
    np.testing.assert_allclose(
        noise[1], Q_continuous_white_noise(3, DT_S, 2.0, block_size=2, order_by_dim=False)
    )
    np.testing.assert_allclose(switch, [[0.97, 0.03], [0.03, 0.97]], atol=5e-4)
    parts = list(map(filterpy_twin, transition, noise))
    expected = twin_states(IMMEstimator(parts, np.array([0.5, 0.5]), switch), parts)
    np.testing.assert_allclose(states(follow(WALK, "imm-kalman")), expected, atol=6e-4)


@pytest.mark.parametrize(("method", "exact"), [("particle", "kalman"), ("imm-particle", "imm-kalman")])
def test_more_particles_come_closer_to_the_kalman_answer(method, exact):
    few, many = (
        np.abs(states(follow(WALK, method, particles=n)) - states(follow(WALK, exact))) for n in (100, 10_000)
    )
    assert many[:, [0, 1, 4, 5]].max() < 0.012
    assert many.mean() < few.mean() / 3


def test_two_sections_match_kocurs_equations():
    def section(inputs, limit_m, k_over_t, length=6):
        outputs, steps = [inputs[0]], [0.0] * length
        for x in inputs[1:]:
            steps.append(x - outputs[-1])
            average = np.mean(steps[-length:])
            outputs.append(
                x if abs(x - outputs[-1] - average) <= limit_m else outputs[-1] + k_over_t * average
            )
        return outputs

    options = TwoSectionOptions(average_s=0.3, limits_m=(0.05, 0.02), gains=(1.5, 3.0))
    expected = np.transpose([section(section(axis, 0.05, 1.5 / 6), 0.02, 3 / 6) for axis in WALK.T])
    smoother, mean = TwoSection(options, RATE_HZ, WALK[0]), np.zeros(4)
    for xy, wanted in zip(WALK[1:], expected[1:], strict=True):
        smoother.step(DT_S, xy, None)
        smoother.revise(mean, np.eye(4))
        np.testing.assert_allclose(mean[:2], wanted, atol=1e-12)
    tracked = follow(WALK, "two-section", average_s=0.3, limits_m=[0.05, 0.02], gains=[1.5, 3.0])
    np.testing.assert_allclose(states(tracked)[:, :2], expected[10:], atol=6e-4)


@pytest.mark.parametrize("average_s", [0.01, 0.15, 0.3, 2.0])
def test_two_sections_settle_at_the_largest_gain_allowed(average_s):
    options = TwoSectionOptions(average_s=average_s, limits_m=(1e-9, 1e-9), gains=(3.0, 3.0))
    smoother, mean = TwoSection(options, RATE_HZ, np.zeros(2)), np.zeros(4)
    for _ in range(2000):
        smoother.step(DT_S, np.ones(2), None)
    smoother.revise(mean, np.eye(4))
    assert mean[:2] == pytest.approx([1, 1], abs=1e-3)


@EVERY
def test_a_track_is_confirmed_coasts_ends_and_its_id_is_not_reused(method):
    here = [(0, 3)]
    findings = follow([here] * 30 + [[]] * 10 + [here] * 10 + [[]] * 25 + [here] * 10, method)
    assert not findings[0].ready
    assert ids(findings[:5]) == [[]] * 5
    assert ids(findings[7:69]) == [[1]] * 62
    assert ids(findings[71:79]) == [[]] * 8
    assert findings[72].ready
    assert ids(findings[-1:]) == [[2]]


def test_the_gate_ignores_an_outlier_and_rare_sightings_never_confirm():
    findings = follow([[(0, 3)]] * 20 + [[(0, 5)]] + [[(0, 3)] + [(2, 6)] * (k % 6 == 0) for k in range(60)])
    assert {(track.id, track.x, track.y) for one in findings for track in one.tracks} == {(1, 0, 3)}


def test_lius_rules_end_a_track_that_stands_or_races():
    assert ids(follow([[(0, 3)]] * 24, still_s=1.0))[18::4] == [[1], []]
    racer = [[(0, 1 + 0.1 * k)] for k in range(20)]
    assert ids(follow(racer))[-1] == [1]
    assert ids(follow(racer, max_speed_m_per_s=1.5))[-1] == []


def test_tracks_start_only_on_a_global_search():
    stage = stage_of(SCENE, "track", "kalman")
    findings = [stage.step(Sightings(np.array([[0.0, 3.0]]), k == 20), tick_of(SCENE, k)) for k in range(30)]
    assert ids(findings[19::10]) == [[], [1]]


def test_tracks_are_limited():
    crowd = [(x, y) for x in (-3, 0, 3) for y in np.arange(0.5, 8, 0.5)]
    assert len(follow([crowd] * 10)[-1].tracks) == MAX_TRACKS
