"""How well the loop kept time."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import accumulate

_BIN_TOPS_S = [1e-6 * 1.05**step for step in range(400)]


class Durations:
    """A histogram, so that a run of any length fits. Quantiles read up to 5% high."""

    def __init__(self) -> None:
        self._counts = [0] * (len(_BIN_TOPS_S) + 1)
        self.worst_s = 0.0

    def add(self, duration_s: float) -> None:
        self._counts[bisect_left(_BIN_TOPS_S, duration_s)] += 1
        self.worst_s = max(self.worst_s, duration_s)

    def quantile_s(self, share: float) -> float:
        totals = list(accumulate(self._counts))
        return min([*_BIN_TOPS_S, math.inf][bisect_left(totals, share * totals[-1])], self.worst_s)

    def __str__(self) -> str:
        median_ms, high_ms, worst_ms = (1e3 * self.quantile_s(share) for share in (0.5, 0.99, 1.0))
        return f"median {median_ms:.2f} ms, p99 {high_ms:.2f} ms, worst {worst_ms:.2f} ms"


@dataclass
class LoopStats:
    frames: int = 0
    overruns: int = 0
    """Times the loop fell behind."""
    skipped: int = 0
    """Deadlines given up because of that."""
    lateness: Durations = field(default_factory=Durations)
    """From each deadline to the start of its frame."""
    reading: Durations = field(default_factory=Durations)
    """How long the source took over each frame."""
    work: Durations = field(default_factory=Durations)
    """From the start of each frame to its last output."""

    def __str__(self) -> str:
        return (
            f"{self.frames} frames, {self.overruns} overruns, {self.skipped} frames skipped; "
            f"deadline lateness: {self.lateness}; reading: {self.reading}; work: {self.work}"
        )
