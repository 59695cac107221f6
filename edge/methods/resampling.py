"""The resampling that Liu's and Pham's particle filters share."""

from hal.jit import F64x1, I64x1, kernel


@kernel
def resample(weights: F64x1, phase: float, parents: I64x1) -> None:
    """Systematic: evenly spaced draws, from one `phase` that is uniform on 0 to 1."""
    parent, reached = 0, weights[0]
    for p in range(len(weights)):
        while reached < (p + phase) / len(weights) and parent + 1 < len(weights):
            parent += 1
            reached += weights[parent]
        parents[p] = parent
