"""Liu's particle filters. Each particle carries a motion model, and switching it is the IMM's mixing."""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.filters.kalman import Dynamics
from edge.methods.resampling import resample
from edge.methods.track.imm import ImmKalmanTracker, ImmOptions
from edge.methods.track.smoothers import KalmanTracker, PositionOptions
from hal.jit import F64x1, F64x2, F64x3, I64x1, kernel

ParticleCount = Annotated[int, Meta(ge=10, le=100_000)]

_LOST_SIGMAS = 5.0


@kernel
def _move(
    states: F64x2,
    modes: I64x1,
    transition: F64x3,
    roots: F64x3,
    switch: F64x2,
    chances: F64x1,
    normals: F64x2,
    out: F64x2,
) -> None:
    """Liu (36), with the motion model as the proposal. `roots` are square roots of its noise."""
    size = states.shape[1]
    for p in range(len(states)):
        mode, left = 0, chances[p] - switch[modes[p], 0]
        while left > 0 and mode + 1 < len(switch):
            mode += 1
            left -= switch[modes[p], mode]
        modes[p] = mode
        for i in range(size):
            value = 0.0
            for j in range(size):
                value += transition[mode, i, j] * states[p, j] + roots[mode, i, j] * normals[p, j]
            out[p, i] = value


@kernel
def _weigh(states: F64x2, xy_m: F64x1, error_m2: F64x2, weights: F64x1) -> float:
    """Liu (37). Returns the effective number of particles."""
    xx, xy, yy = error_m2[0, 0], error_m2[0, 1], error_m2[1, 1]
    total = squares = 0.0
    for p in range(len(states)):
        dx_m, dy_m = xy_m[0] - states[p, 0], xy_m[1] - states[p, 1]
        squared = (yy * dx_m**2 - 2 * xy * dx_m * dy_m + xx * dy_m**2) / (xx * yy - xy**2)
        weights[p] *= math.exp(-squared / 2) + 1e-200
        total += weights[p]
    for p in range(len(states)):
        weights[p] /= total
        squares += weights[p] ** 2
    return 1 / squares


@kernel
def _moments(states: F64x2, weights: F64x1, mean: F64x1, covariance: F64x2) -> None:
    """Liu (38), and the variances of x and y."""
    for i in range(4):
        first = second = 0.0
        for p in range(len(states)):
            first += weights[p] * states[p, i]
            second += weights[p] * states[p, i] ** 2
        mean[i], covariance[i, i] = first, second - first**2


class Cloud:
    """One track's particles."""

    def __init__(
        self, count: int, dynamics: Callable[[float], Dynamics], mean: F64x1, covariance: F64x2
    ) -> None:
        self._dynamics = dynamics
        self._rng = np.random.default_rng(0)  # The same for every track, so that a replay repeats exactly.
        self._modes = np.arange(count, dtype=np.int64) % len(dynamics(1.0).switch)
        self._weights = np.empty(count)
        self._states: F64x2 = np.empty((count, len(mean)))
        self._scatter(mean, covariance)

    def step(self, dt_s: float, xy_m: F64x1 | None, error_m2: F64x2 | None) -> None:
        rng, weights, (transition, noise, switch) = self._rng, self._weights, self._dynamics(dt_s)
        chances, normals = rng.random(len(weights)), rng.standard_normal(self._states.shape)
        before, self._states = self._states, np.empty_like(self._states)
        _move(before, self._modes, transition, _square_roots(noise), switch, chances, normals, self._states)
        if xy_m is None or error_m2 is None:
            return
        if _weigh(self._states, xy_m, error_m2, weights) < len(weights) / 2:
            parents = np.empty(len(weights), np.int64)
            resample(weights, rng.random(), parents)
            self._states, self._modes = self._states[parents], self._modes[parents]
            weights.fill(1 / len(weights))

    def revise(self, mean: F64x1, covariance: F64x2) -> None:
        """A cloud that has lost its track, as too few particles can, is drawn anew around it."""
        gated_mean, gated_covariance = mean.copy(), covariance.copy()
        _moments(self._states, self._weights, mean, covariance)
        if (np.square(mean - gated_mean) > _LOST_SIGMAS**2 * gated_covariance.diagonal())[:2].any():
            self._scatter(gated_mean, gated_covariance)
            _moments(self._states, self._weights, mean, covariance)

    def _scatter(self, mean: F64x1, covariance: F64x2) -> None:
        normals = self._rng.standard_normal((len(self._weights), len(mean)))
        self._states = mean + normals @ _square_roots(covariance).T
        self._weights.fill(1 / len(self._weights))


def _square_roots(covariances: F64x2 | F64x3) -> F64x3:
    """By eigenvalues: Cholesky fails on the nearly singular noise of a short step."""
    values, vectors = np.linalg.eigh(covariances)
    return np.ascontiguousarray(vectors * np.sqrt(np.maximum(values, 0))[..., None, :])


class ParticleOptions(PositionOptions, frozen=True):
    particles: ParticleCount = 2000


class ImmParticleOptions(ImmOptions, frozen=True):
    particles: ParticleCount = 2000


class ParticleTracker(KalmanTracker):
    options = ParticleOptions
    _options: ParticleOptions

    def smoother(self, mean: F64x1, covariance: F64x2) -> Cloud:
        return Cloud(self._options.particles, self.dynamics, mean, covariance)


class ImmParticleTracker(ImmKalmanTracker):
    options = ImmParticleOptions
    _options: ImmParticleOptions

    def smoother(self, mean: F64x1, covariance: F64x2) -> Cloud:
        return Cloud(self._options.particles, self.dynamics, mean, covariance)
