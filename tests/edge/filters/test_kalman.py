import numpy as np
from filterpy.kalman import IMMEstimator, KalmanFilter

from edge.filters.kalman import Dynamics, FilterBank, Observation, constant_velocity

H = np.eye(2, 4)
VARIANCES = np.array([0.04, 0.09])


def observe(*values):
    zeros = np.zeros((1, 2))
    return Observation(H[None].copy(), zeros, zeros, np.array(values), np.tile(VARIANCES, (len(values), 1)))


def reference(density):
    twin = KalmanFilter(4, 2)
    twin.F, twin.Q = constant_velocity(0.1, density)
    twin.x, twin.H, twin.R = np.zeros(4), H, np.diag(VARIANCES)
    return twin


def test_interacting_modes_match_filterpy():
    switch = np.array([[0.95, 0.05], [0.1, 0.9]])
    twins = [reference(0.05), reference(3.0)]
    dynamics = Dynamics(np.array([k.F for k in twins]), np.array([k.Q for k in twins]), switch)
    twin = IMMEstimator(twins, np.array([0.5, 0.5]), switch)
    bank = FilterBank(2, 4)
    bank.add(np.zeros(4), np.eye(4))
    rng = np.random.default_rng(0)
    for step in range(60):
        value = np.array([step * 0.1, np.sin(step * 0.1)]) + rng.normal(0, 0.2, 2)
        twin.predict()
        twin.update(value)
        bank.predict(dynamics)
        bank.update(observe(value), bank.likelihoods(observe(value)), np.ones((1, 1)))
        bank.combine()
        np.testing.assert_allclose(bank.mean[0], twin.x, atol=1e-8)
        np.testing.assert_allclose(bank.covariance[0], twin.P, atol=1e-8)
        np.testing.assert_allclose(bank.modes[0], twin.mu, atol=1e-8)


def test_soft_update_matches_the_textbook_pda():
    bank = FilterBank(1, 4)
    bank.add(np.zeros(4), np.eye(4))
    values, weights = np.array([[0.5, 0.2], [-1.0, 0.4]]), np.array([0.6, 0.3])
    bank.update(observe(*values), bank.likelihoods(observe(*values)), weights[None])
    bank.combine()
    scatter = H @ H.T + np.diag(VARIANCES)
    gain, blended = H.T @ np.linalg.inv(scatter), weights @ values
    spread = (values.T * weights) @ values - np.outer(blended, blended)
    np.testing.assert_allclose(bank.mean[0], gain @ blended, atol=1e-12)
    np.testing.assert_allclose(
        bank.covariance[0], np.eye(4) + gain @ (spread - 0.9 * scatter) @ gain.T, atol=1e-12
    )


def test_a_measurement_outside_the_gate_or_not_a_number_changes_nothing():
    bank = FilterBank(1, 4)
    bank.add(np.zeros(4), np.eye(4))
    observation = observe([50.0, 0.0], [np.nan, 0.0])
    likelihoods = bank.likelihoods(observation)
    bank.update(observation, likelihoods, np.array([[0.5, 0.5]]))
    assert not likelihoods.any()
    np.testing.assert_array_equal(bank.covariances[0, 0], np.eye(4))
