"""Merges the many detected bins of one body into one range."""

import numpy as np

from edge.scene.geometry import Scene
from edge.scene.signals import Ranges
from hal.frame import MAX_RANGES_PER_MODULE
from hal.jit import F32x2, F64x1, F64x2, I64x1, kernel


@kernel
def _pick(
    hits: F32x2, reach: int, start_m: F64x1, step_m: float, found: I64x1, range_m: F64x2, count: I64x1
) -> None:
    """Strongest first: the centre of power of the hits within `reach` of it, which are then spent."""
    for m in range(len(hits)):
        row, total = hits[m], 0
        for b in range(len(row)):
            if row[b] > 0:
                found[total] = b
                total += 1
        count[m] = 0
        while total and count[m] < range_m.shape[1]:
            peak = found[0]
            for i in range(total):
                if row[found[i]] > row[peak]:
                    peak = found[i]
            mass, moment, left = 0.0, 0.0, 0
            for i in range(total):
                b = found[i]
                if abs(b - peak) <= reach:
                    mass += row[b]
                    moment += row[b] * b
                else:
                    found[left] = b
                    left += 1
            total = left
            range_m[m, count[m]] = start_m[m] + step_m * moment / mass
            count[m] += 1


class RangePicker:
    def __init__(self, scene: Scene, body_m: float) -> None:
        axis = scene.axis
        self._axis = axis
        self._body_bins = axis.bins_in(max(body_m, axis.resolution_m))
        self._found = np.zeros(axis.bins, np.int64)
        self._out = Ranges(
            np.zeros((scene.modules, MAX_RANGES_PER_MODULE)), np.zeros(scene.modules, np.int64)
        )

    def pick(self, hits: F32x2) -> Ranges:
        """`hits` is the power of each detected bin, and zero elsewhere."""
        axis, out = self._axis, self._out
        _pick(hits, self._body_bins, axis.start_m, axis.step_m, self._found, out.range_m, out.count)
        return out
