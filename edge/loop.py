"""The fixed-rate loop. It owns the clock and the I/O."""

import gc
import math
import threading
import time
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Protocol

from edge.output.sink import Sink
from edge.report import Report
from edge.stopping import stop_on_signals
from hal.errors import HardwareError
from hal.frame import Frame
from hal.source import Source

__all__ = ["Durations", "LoopStats", "Stepper", "run_loop", "stop_on_signals"]

_BIN_TOPS_S = [1e-6 * 1.05**step for step in range(400)]
_UNREADABLE_LIMIT_S = 30.0


class Stepper(Protocol):
    """A pipeline, or something that stands in front of one."""

    def step(self, frame: Frame) -> Report: ...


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
    work: Durations = field(default_factory=Durations)
    """From the start of each frame to its last output."""

    def __str__(self) -> str:
        return (
            f"{self.frames} frames, {self.overruns} overruns, {self.skipped} frames skipped; "
            f"deadline lateness: {self.lateness}; work: {self.work}"
        )


def run_loop(
    source: Source,
    pipeline: Stepper,
    sinks: Sequence[Sink],
    stop: threading.Event,
    duration_s: float | None = None,
    clock: Callable[[], float] = time.monotonic,
) -> LoopStats:
    """Frame k is due k periods after the start. Deadlines already past are skipped, never made up.

    Ends on `stop`, after `duration_s`, with the source, or when a sink's reader has gone.
    """
    period_s = 1 / source.sensor.scan_rate_hz
    end_slot = math.inf if duration_s is None else duration_s / period_s - 1e-9
    stats = LoopStats()
    reader = _Reader(source)

    def skip(slot: int, to_slot: int) -> int:
        if to_slot <= slot or slot >= end_slot:
            return slot
        stats.overruns += 1
        stats.skipped += math.ceil(min(to_slot, end_slot)) - slot
        return to_slot

    # A full collection over Numba's objects would take longer than a frame.
    gc.freeze()
    try:
        start_s = clock()
        slot = 0
        while slot < end_slot and not stop.wait(max(start_s + slot * period_s - clock(), 0)):
            woke_s = clock() - start_s
            stats.lateness.add(max(woke_s - slot * period_s, 0))
            slot = skip(slot, int(woke_s / period_s))
            if slot >= end_slot or (frame := reader.read(slot * period_s)) is None:
                break
            report = pipeline.step(frame)
            stats.frames += 1
            for sink in sinks:
                sink.send(frame, report)
            done_s = clock() - start_s
            stats.work.add(done_s - woke_s)
            slot = skip(slot + 1, math.ceil(done_s / period_s))
    except BrokenPipeError:
        pass
    finally:
        gc.unfreeze()
    return stats


class _Reader:
    """Keeps reports coming while a source fails; if it never mends, a restart may do what it cannot."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._last_read_s = 0.0

    def read(self, t_s: float) -> Frame | None:
        try:
            frame = self._source.read(t_s)
        except (HardwareError, OSError) as error:
            if t_s - self._last_read_s > _UNREADABLE_LIMIT_S:
                raise HardwareError(f"no frame for {_UNREADABLE_LIMIT_S:.0f} s: {error}") from error
            return Frame(t_s, faults=dict.fromkeys(range(self._source.sensor.modules), str(error)))
        self._last_read_s = t_s
        return frame
