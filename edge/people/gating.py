"""Reads a window of the history with its outsized changes turned down.

A filter would ring for seconds wherever someone jerked, arrived or walked by. A gate does not. Jerks are
gated alike at every range, so that an echo keeps its person's waveform; a walker only where they showed.
"""

import numpy as np

from edge.people.history import History
from hal.jit import F32x1, F32x2, F32x3, I64x1, kernel

_MEAN_HALF_S = 0.25
_JERK_OVER_USUAL = 4.0
_WALKER_OVER_QUIET = 3.0
_QUIET_SHARE = 0.2  # A place has some such part of the window to itself, between a walker's passes.
_WALKER_REACH_M = 0.25


@kernel
def _spread(stir: F32x2, slots: I64x1, half: int, reach: int, row: F32x1, out: F32x2) -> None:
    """Each snapshot's stir, summed over nearby bins and moments."""
    length, bins = out.shape
    for t in range(length):
        for b in range(bins):
            row[b] = out[t, b] = 0
        for near in range(t - half, t + 2 * half + 1):  # A change is noted after it happened.
            source = stir[slots[min(max(near, 0), length - 1)]]
            for b in range(bins):
                row[b] += source[b]
        for shift in range(-reach, reach + 1):
            for b in range(max(-shift, 0), min(bins - shift, bins)):
                out[t, b] += row[b + shift]


@kernel
def _gate(ring: F32x3, m: int, slots: I64x1, half: int, weights: F32x2, work: F32x2, out: F32x2) -> None:
    """Weigh the ripple about the local mean, and that mean's changes. Weights of 1 change nothing.

    Rows are interleaved real and imaginary parts; `weights` has one for each of those.
    """
    length, width = out.shape
    mean, slow, share = work[0], work[1], np.float32(1 / (2 * half + 1))
    first = ring[slots[0], m]
    for c in range(width):
        mean[c] = slow[c] = 0
    for near in range(1, half + 1):
        ahead = ring[slots[min(near, length - 1)], m]
        for c in range(width):
            mean[c] += share * (ahead[c] - first[c])
    for t in range(length):
        now, weight = ring[slots[t], m], weights[t]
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
        self._half = max(round(_MEAN_HALF_S / history.period_s), 1)
        bins = history.stir.shape[1]
        walked = np.arange(bins) >= history.walked_from[slots, None]
        self.walked_share = walked.mean(axis=0)
        """Of the window, for each bin."""
        stir, weights = history.stir[slots], np.ones((length, 1), np.float32)
        if self.walked_share[-1]:
            reach, row = max(round(_WALKER_REACH_M / step_m), 1), np.empty(bins, np.float32)
            spread, rush = np.empty((2, length, bins), np.float32)
            _spread(history.stir, slots, self._half, reach, row, spread)
            _spread(history.rush, slots, self._half, reach, row, rush)
            rank = int(_QUIET_SHARE * length / 4)
            quiet = np.partition(spread[::4], rank, axis=0)[rank]
            calm = np.quantile(rush[::4, reach:-reach:4], 0.1)
            gate = np.minimum(
                _WALKER_OVER_QUIET * quiet / (spread + 1e-30), 1 / (1 + 2 * np.maximum(rush / calm - 2, 0))
            )
            weights = np.where(walked, gate, weights)
            stir = stir * weights**2
        total = np.empty((length, 1), np.float32)
        _spread(
            stir.sum(axis=1, keepdims=True), np.arange(length), self._half, 0, np.empty(1, np.float32), total
        )
        weights = weights * np.sqrt(np.minimum(_JERK_OVER_USUAL * np.median(total) / (total + 1e-30), 1))
        self.weights = np.broadcast_to(weights.astype(np.float32), (length, bins))
        self._interleaved = self.weights.repeat(2, axis=1)

    def read(self, module: int) -> F32x2:
        """Time x the real and imaginary part of each bin."""
        out = np.empty(self._interleaved.shape, np.float32)
        work = np.empty_like(out, shape=(2, self._interleaved.shape[-1]))
        ring = self._history.ring.view(np.float32)
        _gate(ring, module, self._slots, self._half, self._interleaved, work, out)
        return out
