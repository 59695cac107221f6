"""Which measurement is whose. Both rules turn tracks x measurements of odds into weights for the update."""

import numpy as np

from hal.jit import F64x1, F64x2, kernel

_ROUNDS = 20
_SETTLED = 1e-3


@kernel
def _propagate(likelihoods: F64x2, odds: F64x1, to_track: F64x2, weights: F64x2, support: F64x1) -> None:
    """Loopy belief propagation for the JPDA marginals (Williams and Lau, 2014)."""
    tracks, measurements = likelihoods.shape
    for _ in range(_ROUNDS):
        for t in range(tracks):
            support[t] = 0
            for z in range(measurements):
                support[t] += likelihoods[t, z] * to_track[t, z]
            for z in range(measurements):
                others = max(support[t] - likelihoods[t, z] * to_track[t, z], 0.0)
                weights[t, z] = odds[t] * likelihoods[t, z] / (1 + odds[t] * others)
        change = 0.0
        for z in range(measurements):
            claims = 0.0
            for t in range(tracks):
                claims += weights[t, z]
            for t in range(tracks):
                free = 1 / (1 + max(claims - weights[t, z], 0.0))
                if likelihoods[t, z] > 0:
                    change = max(change, abs(free / to_track[t, z] - 1))
                to_track[t, z] = free
        if change < _SETTLED:
            break
    for t in range(tracks):
        support[t] = 0
        for z in range(measurements):
            support[t] += likelihoods[t, z] * to_track[t, z]
        for z in range(measurements):
            weights[t, z] = odds[t] * likelihoods[t, z] * to_track[t, z] / (1 + odds[t] * support[t])


@kernel
def _pair_greedily(likelihoods: F64x2, least: float, weights: F64x2) -> None:
    while True:
        best, track, measurement = least, -1, -1
        for t in range(likelihoods.shape[0]):
            for z in range(likelihoods.shape[1]):
                if likelihoods[t, z] > best:
                    best, track, measurement = likelihoods[t, z], t, z
        if track < 0:
            return
        weights[track, measurement] = 1
        for t in range(likelihoods.shape[0]):
            likelihoods[t, measurement] = 0
        for z in range(likelihoods.shape[1]):
            likelihoods[track, z] = 0


def associate_softly(likelihoods: F64x2, odds: F64x1) -> tuple[F64x2, F64x1]:
    """JPDA. A track's `odds` are those of being detected, over the density of clutter.

    Also returns each track's support: the sum of its likelihoods, less what other tracks explain.
    """
    weights, support = np.empty(likelihoods.shape), np.empty(len(likelihoods))
    _propagate(likelihoods, odds, np.ones(likelihoods.shape), weights, support)
    return weights, support


def associate_nearest(likelihoods: F64x2, least: float = 0.0) -> F64x2:
    """One to one, likeliest pair first; weights are 0 or 1. Pairs up to `least` are outside the gate."""
    weights = np.zeros(likelihoods.shape)
    _pair_greedily(likelihoods.copy(), least, weights)
    return weights
