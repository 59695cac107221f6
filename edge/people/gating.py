"""Reads a window of the history with its outsized changes turned down.

A filter would ring for seconds wherever someone jerked, arrived or walked by. A gate does not. Jerks are
gated alike at every range, so that an echo keeps its person's waveform; a walker only where they showed.
"""

import math

import numpy as np

from edge.people.history import History
from hal.jit import C64x3, F32x1, F32x2, F32x3, I64x1, kernel, subkernel

_MEAN_HALF_S = 0.25
_JERK_OVER_USUAL = 4.0
_WALKER_OVER_QUIET = 3.0
_QUIET_SHARE = 0.2  # A place has some such part of the window to itself, between a walker's passes.
_CALM_SHARE, _RUSH_OVER_CALM = 0.1, 2.0
_BLOCK_M = 0.17  # A gate is judged on its own block and the two beside it.


@subkernel
def _spread(ring: F32x2, slots: I64x1, half: int, first: int, end: int, out: F32x1) -> None:
    """For each snapshot, the sum over these bins and the nearby moments."""
    length = len(slots)
    own = np.empty(length, np.float32)
    for t in range(length):
        total = np.float32(0)
        for b in range(first, end):
            total += ring[slots[t], b]
        own[t] = total / (end - first)
    for t in range(length):
        out[t] = 0
        for near in range(t - half, t + 2 * half + 1):  # A change is noted after it happened.
            out[t] += own[min(max(near, 0), length - 1)]


@subkernel
def _ranked(values: F32x1, share: float) -> float:
    """A quantile, near enough, found by halving."""
    low, high = math.log(max(values.min(), 1e-30)), math.log(max(values.max(), 1e-30))
    for _ in range(12):
        middle, under = (low + high) / 2, 0
        level = np.float32(math.exp(middle))
        for value in values:
            under += value < level
        low, high = (middle, high) if under < share * len(values) else (low, middle)
    return math.exp(high)


@kernel
def _walker_weights(
    stir: F32x2, rush: F32x2, walked_from: I64x1, slots: I64x1, half: int, block: int, out: F32x2
) -> None:
    """For each snapshot and block of bins. Quick changes are turned down until they are under the noise."""
    (length, blocks), bins = out.shape, stir.shape[1]
    spread, quick = np.empty(length, np.float32), np.empty((blocks, length), np.float32)
    for k in range(blocks):
        _spread(rush, slots, half, max((k - 1) * block, 0), min((k + 2) * block, bins), quick[k])
    calm = _ranked(quick.ravel(), _CALM_SHARE)
    for k in range(blocks):
        _spread(stir, slots, half, max((k - 1) * block, 0), min((k + 2) * block, bins), spread)
        quiet = _ranked(spread, _QUIET_SHARE)
        for t in range(length):
            if walked_from[slots[t]] < min((k + 1) * block, bins):
                rushing = max(quick[k, t] / calm - _RUSH_OVER_CALM, 0)
                out[t, k] = min(_WALKER_OVER_QUIET * quiet / (spread[t] + 1e-30), 1 / (1 + 2 * rushing))


@kernel
def _clip_jerks(stir: F32x2, slots: I64x1, half: int, block: int, weights: F32x2) -> None:
    length, bins = len(slots), stir.shape[1]
    heard, total = np.zeros((length, 1), np.float32), np.empty(length, np.float32)
    for t in range(length):
        for k in range(weights.shape[1]):
            heard[t, 0] += stir[slots[t], k * block : min((k + 1) * block, bins)].sum() * weights[t, k] ** 2
    _spread(heard, np.arange(length), half, 0, 1, total)
    most = _JERK_OVER_USUAL * _ranked(total, 0.5)
    for t in range(length):
        for k in range(weights.shape[1]):
            weights[t, k] *= math.sqrt(min(most / (total[t] + 1e-30), 1))


@kernel
def _gate(ring: F32x3, m: int, slots: I64x1, half: int, block: int, weights: F32x2, out: F32x2) -> None:
    """Weigh the ripple about the local mean, and that mean's changes. Weights of 1 change nothing.

    Rows are interleaved real and imaginary parts.
    """
    length, width = out.shape
    mean, slow, weight = np.zeros(width, np.float32), np.zeros(width, np.float32), np.ones(width, np.float32)
    first, share = ring[slots[0], m], np.float32(1 / (2 * half + 1))
    for near in range(1, half + 1):
        ahead = ring[slots[min(near, length - 1)], m]
        for c in range(width):
            mean[c] += share * (ahead[c] - first[c])
    for t in range(length):
        for k in range(weights.shape[1]):
            if weights[t, k] != weight[2 * block * k]:
                weight[2 * block * k : 2 * block * (k + 1)] = weights[t, k]
        now = ring[slots[t], m]
        ahead, behind = ring[slots[min(t + half + 1, length - 1)], m], ring[slots[max(t - half, 0)], m]
        for c in range(width):
            out[t, c] = slow[c] + weight[c] * (now[c] - first[c] - mean[c])
            change = share * (ahead[c] - behind[c])
            mean[c] += change
            slow[c] += weight[c] * change


class Gate:
    """For the `length` snapshots that end now."""

    def __init__(self, history: History, length: int, step_m: float) -> None:
        self._history = history
        self._slots = slots = history.slots(length)
        self._half = half = max(round(_MEAN_HALF_S / history.period_s), 1)
        self._block = block = max(round(_BLOCK_M / step_m), 1)
        bins = len(history.stir[0])
        self.walked_share = (
            np.bincount(history.walked_from[slots], minlength=bins + 1)[:bins].cumsum() / length
        )
        """Of the window, for each bin."""
        self._weights = np.ones((length, math.ceil(bins / block)), np.float32)
        if self.walked_share[-1]:
            _walker_weights(
                history.stir, history.rush, history.walked_from, slots, half, block, self._weights
            )
        _clip_jerks(history.stir, slots, half, block, self._weights)
        self.openness = self._weights.mean(axis=0).repeat(block)[:bins]
        """The mean weight, for each bin."""

    def weights_at(self, at_bin: int) -> F32x1:
        """For each snapshot."""
        return self._weights[:, at_bin // self._block]

    def ungated(self, first_bin: int, end_bin: int) -> C64x3:
        """Time x modules x these bins."""
        return self._history.ring[self._slots, :, first_bin:end_bin]

    def read(self, module: int, out: F32x2) -> None:
        """As time x the real and imaginary part of each bin."""
        ring = self._history.ring.view(np.float32)
        _gate(ring, module, self._slots, self._half, self._block, self._weights, out)
