"""Boosted decision trees, stored as plain arrays. `tools/train_judge.py` grows them."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hal.jit import F32x1, F64x1, F64x2, I32x1, kernel

FOREST_FILE = Path(__file__).with_name("forest.npz")


@kernel
def _sum_leaves(facts: F64x2, roots: I32x1, fact: I32x1, value: F32x1, right: I32x1, out: F64x1) -> None:
    for root in roots:  # Outermost, so that each tree is fetched from memory once.
        for row in range(len(facts)):
            node = np.uint32(root)
            while fact[node] >= 0:
                below = facts[row, np.uint32(fact[node])] <= value[node]
                node = np.uint32(node + 1 if below else right[node])
            out[row] += value[node]


class Forest(NamedTuple):
    """Nodes in depth-first order. A branch tests `fact` against `value`; a leaf, with fact -1, adds it."""

    roots: I32x1
    fact: I32x1
    value: F32x1
    right: I32x1

    def log_odds(self, facts: F64x2) -> F64x1:
        out = np.zeros(len(facts))
        _sum_leaves(facts, *self, out)
        return out


@cache
def shipped_forest() -> Forest:
    with np.load(FOREST_FILE, allow_pickle=False) as stored:
        return Forest(*(stored[name] for name in Forest._fields))
