from itertools import product

import numpy as np
import pytest

from edge.filters.association import associate_nearest, associate_softly


def exact_marginals(ratios):
    tracks, measurements = ratios.shape
    weights, total = np.zeros(ratios.shape), 0.0
    for choice in product(range(-1, measurements), repeat=tracks):
        pairs = [(t, z) for t, z in enumerate(choice) if z >= 0]
        if len({z for _, z in pairs}) == len(pairs):
            chance = np.prod([ratios[pair] for pair in pairs])
            total += chance
            for pair in pairs:
                weights[pair] += chance
    return weights / total


def test_belief_propagation_is_exact_without_loops():
    likelihoods, odds = (
        np.array([[5.0, 2.0, 0.0], [0.0, 7.0, 1.0], [0.0, 0.0, 3.0]]),
        np.array([1.0, 2.0, 0.5]),
    )
    weights, _ = associate_softly(likelihoods, odds)
    np.testing.assert_allclose(weights, exact_marginals(likelihoods * odds[:, None]), atol=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_belief_propagation_is_close_with_loops(seed):
    likelihoods = np.random.default_rng(seed).exponential(2, (3, 4))
    weights, _ = associate_softly(likelihoods, np.ones(3))
    np.testing.assert_allclose(weights, exact_marginals(likelihoods), atol=0.05)


def test_nearest_pairs_one_to_one_inside_the_gate():
    weights = associate_nearest(np.array([[5.0, 4.0, 0.0], [6.0, 0.0, 0.1], [0.0, 3.0, 0.1]]), least=0.5)
    assert weights.tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
