"""The Kalman core: a bank of tracks, each an interacting mixture of linear motion models.

One mode is a plain Kalman filter, a weight of 1 is a plain update, and a measurement linearised about the
prediction makes it an extended one. Axes are track, mode, state.
"""

import math
from typing import NamedTuple

import numpy as np

from hal.jit import F64x1, F64x2, F64x3, F64x4, kernel, subkernel

_GATE_SIGMAS = 6.0
_LEAST_WEIGHT = 1e-5


class Dynamics(NamedTuple):
    """One step. `switch[i, j]` is the chance that mode i becomes mode j."""

    transition: F64x3
    noise: F64x3
    switch: F64x2


class Observation(NamedTuple):
    """A track's measurement is `offset + jacobian @ state`, with independent errors.

    Each error's variance is the measurement's own plus the track's `spread`.
    """

    jacobian: F64x3
    """Tracks x components x state."""
    offset: F64x2
    spread: F64x2
    values: F64x2
    """Measurements x components."""
    variances: F64x2


@subkernel
def _accumulate(weight: float, mean: F64x1, covariance: F64x2, total: F64x2) -> None:
    """Add raw moments: rows up to the last are the second, the last row is the first."""
    size = len(mean)
    for i in range(size):
        total[size, i] += weight * mean[i]
        for j in range(size):
            total[i, j] += weight * (covariance[i, j] + mean[i] * mean[j])


@subkernel
def _collapse(total: F64x2, weight: float, mean: F64x1, covariance: F64x2) -> None:
    """The one Gaussian with the accumulated moments. Clears `total`."""
    size = len(mean)
    for i in range(size):
        mean[i] = total[size, i] / weight
        total[size, i] = 0
    for i in range(size):
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = total[i, j] / weight - mean[i] * mean[j]
            total[i, j] = total[j, i] = 0


@subkernel
def _correct(
    prior: F64x1,
    prior_covariance: F64x2,
    jacobian: F64x2,
    offset: F64x1,
    spread: F64x1,
    value: F64x1,
    variance: F64x1,
    out: F64x2,
) -> float:
    """One scalar update a component. `out` is covariance, mean, gain. Returns the density, 0 if gated out."""
    size = len(prior)
    for i in range(size):
        out[size, i] = prior[i]
        for j in range(size):
            out[i, j] = prior_covariance[i, j]
    density = 1.0
    for c in range(len(value)):
        innovation, scatter = value[c] - offset[c], variance[c] + spread[c]
        for i in range(size):
            cross = 0.0
            for j in range(size):
                cross += out[i, j] * jacobian[c, j]
            out[size + 1, i] = cross
            innovation -= jacobian[c, i] * out[size, i]
            scatter += jacobian[c, i] * cross
        if not innovation**2 < _GATE_SIGMAS**2 * scatter:
            return 0.0
        density *= math.exp(-0.5 * innovation**2 / scatter) / math.sqrt(2 * math.pi * scatter)
        for i in range(size):
            gain = out[size + 1, i] / scatter
            out[size, i] += gain * innovation
            for j in range(size):
                out[i, j] -= gain * out[size + 1, j]
    return density


@kernel
def _predict(
    means: F64x3,
    covariances: F64x4,
    modes: F64x2,
    transition: F64x3,
    noise: F64x3,
    switch: F64x2,
    work: F64x3,
) -> None:
    """The IMM's mixing, then each mode's own prediction."""
    count, size = means.shape[1], means.shape[2]
    for t in range(len(means)):
        for k in range(count):
            work[k, size + 1, 0] = 1e-200
            for source in range(count):
                weight = modes[t, source] * switch[source, k] + 1e-100
                work[k, size + 1, 0] += weight
                _accumulate(weight, means[t, source], covariances[t, source], work[k])
        for k in range(count):
            modes[t, k] = work[k, size + 1, 0]
            mean, covariance, moved = means[t, k], covariances[t, k], work[count]
            _collapse(work[k], modes[t, k], mean, covariance)
            for i in range(size):
                moved[size, i] = 0
                for j in range(size):
                    moved[size, i] += transition[k, i, j] * mean[j]
                    moved[i, j] = 0
                    for n in range(size):
                        moved[i, j] += transition[k, i, n] * covariance[n, j]
            for i in range(size):
                mean[i] = moved[size, i]
                for j in range(size):
                    covariance[i, j] = noise[k, i, j]
                    for n in range(size):
                        covariance[i, j] += moved[i, n] * transition[k, j, n]


@kernel
def _combine(
    means: F64x3, covariances: F64x4, modes: F64x2, work: F64x3, mean: F64x2, covariance: F64x3
) -> None:
    for t in range(len(means)):
        for k in range(means.shape[1]):
            _accumulate(modes[t, k], means[t, k], covariances[t, k], work[0])
        _collapse(work[0], 1.0, mean[t], covariance[t])


@kernel
def _likelihoods(
    means: F64x3,
    covariances: F64x4,
    modes: F64x2,
    jacobian: F64x3,
    offset: F64x2,
    spread: F64x2,
    values: F64x2,
    variances: F64x2,
    work: F64x3,
    out: F64x2,
) -> None:
    size = means.shape[2]
    for t in range(len(means)):
        for k in range(means.shape[1]):
            # Most pairs fail on the first component alone, which is cheap to try.
            expected, scatter = offset[t, 0], spread[t, 0]
            for i in range(size):
                expected += jacobian[t, 0, i] * means[t, k, i]
                for j in range(size):
                    scatter += jacobian[t, 0, i] * covariances[t, k, i, j] * jacobian[t, 0, j]
            for z in range(len(values)):
                if (values[z, 0] - expected) ** 2 < _GATE_SIGMAS**2 * (scatter + variances[z, 0]):
                    out[t, z] += modes[t, k] * _correct(
                        means[t, k], covariances[t, k], jacobian[t], offset[t], spread[t],
                        values[z], variances[z], work[-1],
                    )  # fmt: skip


@kernel
def _update(
    means: F64x3,
    covariances: F64x4,
    modes: F64x2,
    jacobian: F64x3,
    offset: F64x2,
    spread: F64x2,
    values: F64x2,
    variances: F64x2,
    likelihoods: F64x2,
    weights: F64x2,
    work: F64x3,
) -> None:
    """Probabilistic data association: each mode becomes the weighted blend of its possible updates."""
    size = means.shape[2]
    total, trial = work[0], work[-1]
    for t in range(len(means)):
        missed = 1.0
        for z in range(len(values)):
            if weights[t, z] > _LEAST_WEIGHT and likelihoods[t, z] > 0:
                missed -= weights[t, z]
        if missed == 1:
            continue
        for k in range(means.shape[1]):
            mass = max(missed, 1e-12)
            _accumulate(mass, means[t, k], covariances[t, k], total)
            for z in range(len(values)):
                if weights[t, z] > _LEAST_WEIGHT and likelihoods[t, z] > 0:
                    share = weights[t, z] / likelihoods[t, z] * _correct(
                        means[t, k], covariances[t, k], jacobian[t], offset[t], spread[t],
                        values[z], variances[z], trial,
                    )  # fmt: skip
                    _accumulate(share, trial[size], trial, total)
                    mass += share
            _collapse(total, mass, means[t, k], covariances[t, k])
            modes[t, k] *= mass


class FilterBank:
    """`mean` and `covariance` blend the modes. `update` leaves them stale until `combine`."""

    def __init__(self, modes: int, size: int) -> None:
        self.means = np.zeros((0, modes, size))
        self.covariances = np.zeros((0, modes, size, size))
        self.modes = np.zeros((0, modes))
        self.mean = np.zeros((0, size))
        self.covariance = np.zeros((0, size, size))
        self._work = np.zeros((modes + 1, size + 2, size))

    def __len__(self) -> int:
        return len(self.means)

    def add(self, mean: F64x1, covariance: F64x2, modes: F64x1 | None = None) -> None:
        count = self.modes.shape[1]
        self.means = np.concatenate([self.means, [[mean] * count]])
        self.covariances = np.concatenate([self.covariances, [[covariance] * count]])
        self.modes = np.concatenate([self.modes, [np.full(count, 1 / count) if modes is None else modes]])
        self.mean = np.concatenate([self.mean, [mean]])
        self.covariance = np.concatenate([self.covariance, [covariance]])

    def reset(self, index: int, mean: F64x1, covariance: F64x2) -> None:
        self.means[index] = self.mean[index] = mean
        self.covariances[index] = self.covariance[index] = covariance

    def keep(self, indices: list[int]) -> None:
        for name in ("means", "covariances", "modes", "mean", "covariance"):
            setattr(self, name, getattr(self, name).take(indices, axis=0))

    def predict(self, dynamics: Dynamics) -> None:
        _predict(self.means, self.covariances, self.modes, *dynamics, self._work)
        self.combine()

    def combine(self) -> None:
        _combine(self.means, self.covariances, self.modes, self._work, self.mean, self.covariance)

    def likelihoods(self, observation: Observation) -> F64x2:
        """Tracks x measurements: each measurement's density, 0 beyond six sigmas."""
        out = np.zeros((len(self.means), len(observation.values)))
        _likelihoods(self.means, self.covariances, self.modes, *observation, self._work, out)
        return out

    def update(self, observation: Observation, likelihoods: F64x2, weights: F64x2) -> None:
        """`weights[t, z]` is the chance that measurement z is track t's; what a row lacks of 1 is a miss."""
        _update(self.means, self.covariances, self.modes, *observation, likelihoods, weights, self._work)


def constant_velocity(dt_s: float, density_m2_per_s3: float) -> tuple[F64x2, F64x2]:
    """Transition and noise of x, y, vx, vy under white acceleration."""
    noise = density_m2_per_s3 * np.array([[dt_s**3 / 3, dt_s**2 / 2], [dt_s**2 / 2, dt_s]])
    transition, noise = np.kron([[[1.0, dt_s], [0.0, 1.0]], noise], np.eye(2)).astype(float)
    return transition, noise
