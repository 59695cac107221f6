"""Places an echo among modules that stand around a room: where it rises for as many of them as possible.

A waveform also matches a little of anyone stronger, by chance. So the first thing that a module hears of it
may be someone else, and every rise counts.
"""

import math

import numpy as np

from edge.people.arrivals import BODY_M
from edge.scene.geometry import Scene
from hal.jit import F32x2, F64x2, I32x2, kernel

_CELL_M, _MOST_CELLS = 0.12, 10_000
_DEPTH_M = 0.4  # Of a body's first echoes.
_MOST_RISE = 4.0  # In nepers of power. One loud module must not outvote the rest.
_BY_LOUDNESS = 0.25
_NOISE, _HEARD = 2.0, 2.5  # In power, which is 1 on noise.
_PAST_EDGE_M = 0.17  # A body's middle.
_EDGE_SIGMA_M, _MOST_OFF_EDGE = 0.25, 4.0
_SHARPNESS, _UNLIKELY = 2.0, 6.0  # Log likelihood for a vote, and votes behind the best.
_BODY_SIGMA_M = 0.1


@kernel
def _vote(power: F32x2, edge_bin: int, step_m: float, bodies: F32x2, votes: F32x2) -> None:
    """`bodies` becomes the mean `power` over a body at each bin, and `votes` how like an arrival that is.

    The module that is loudest just past `edge_bin` found the waveform, and so votes for that range.
    """
    (modules, bins), half = power.shape, max(round(_DEPTH_M / 2 / step_m), 1)
    found_at, finder = min(edge_bin + round(_PAST_EDGE_M / step_m), bins - 1), 0
    for m in range(modules):
        for b in range(bins):
            first, end = max(b - half, 0), min(b + half + 1, bins)
            bodies[m, b] = power[m, first:end].sum() / (end - first)
        before, peak = 0.0, bodies[m, :bins].max() + _NOISE
        for b in range(bins):
            if b >= 2 * half:
                before = max(before, bodies[m, b - 2 * half])
            own = bodies[m, b] + _NOISE
            rise = min(max(math.log(own / (before + _NOISE)), -_MOST_RISE), _MOST_RISE)
            votes[m, b] = rise + _BY_LOUDNESS * math.log(own / peak)
        finder = m if bodies[m, found_at] > bodies[finder, found_at] else finder
    for b in range(bins):
        votes[finder, b] -= min(((b - found_at) * step_m / _EDGE_SIGMA_M) ** 2, _MOST_OFF_EDGE)


@kernel
def _best_cell(votes: F32x2, cell_bins: I32x2, cells: F64x2) -> tuple[int, float, float, float]:
    """The likeliest cell, the mean x and y about it, and their sigma."""
    score = np.zeros(len(cells))
    for i in range(len(cells)):
        for m in range(len(votes)):
            score[i] += votes[m, cell_bins[i, m]]
    best = score.argmax()
    total = spread = near = x_m = y_m = 0.0
    for i in range(len(cells)):
        if score[i] > score[best] - _UNLIKELY:
            weight = math.exp(_SHARPNESS * (score[i] - score[best]))
            squared_m2 = (cells[i, 0] - cells[best, 0]) ** 2 + (cells[i, 1] - cells[best, 1]) ** 2
            total += weight
            spread += weight * squared_m2
            weight *= squared_m2 < BODY_M**2
            near, x_m, y_m = near + weight, x_m + weight * cells[i, 0], y_m + weight * cells[i, 1]
    return int(best), x_m / near, y_m / near, math.sqrt(spread / total / 2 + _BODY_SIGMA_M**2)


class CrossFix:
    def __init__(self, scene: Scene) -> None:
        self._axis = axis = scene.axis
        x0, y0, x1, y1 = scene.area_m
        cell_m = max(_CELL_M, math.sqrt((x1 - x0) * (y1 - y0) / _MOST_CELLS))
        x_m, y_m = np.meshgrid(np.arange(x0, x1 + cell_m, cell_m), np.arange(y0, y1 + cell_m, cell_m))
        self._cells = np.column_stack([x_m.ravel(), y_m.ravel()])
        at = (scene.paths.ranges_m(self._cells) - axis.start_m) / axis.step_m
        # One bin more stands for whatever a scan does not reach: it is silent, and votes neither way.
        self._cell_bins = np.where((at > -0.5) & (at < axis.bins - 0.5), np.rint(at), axis.bins).astype(
            np.int32
        )
        self._bodies, self._votes = np.zeros((2, scene.modules, axis.bins + 1), np.float32)

    def fix(self, power: F32x2, edge_bin: int) -> tuple[float, float, float, float, int]:
        """x, y, the range from the module that found it, the sigma, and how many modules hear it arrive.

        `power` is modules x bins, over the noise.
        """
        axis = self._axis
        _vote(power, edge_bin, axis.step_m, self._bodies, self._votes)
        cell, x_m, y_m, sigma_m = _best_cell(self._votes, self._cell_bins, self._cells)
        at = np.arange(len(power)), self._cell_bins[cell]
        hearing = np.count_nonzero((self._bodies[at] > _HEARD) & (self._votes[at] > 0))
        range_m = float(axis.start_m.mean()) + edge_bin * axis.step_m + _PAST_EDGE_M
        return x_m, y_m, range_m, sigma_m, int(hearing)
