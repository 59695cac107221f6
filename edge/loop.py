"""The fixed-rate loop. It owns the clock and the I/O."""

import gc
import math
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import Protocol

from msgspec.structs import replace

from edge.loop_stats import Durations, LoopStats
from edge.output.sink import Sink
from edge.read_ahead import read_ahead
from edge.report import Report
from edge.stopping import stop_on_signals
from hal.errors import HardwareError
from hal.frame import Frame
from hal.source import Source, paces_itself

__all__ = ["Durations", "LoopStats", "Stepper", "run_loop", "stop_on_signals"]

_UNREADABLE_LIMIT_S = 30.0
_LATEST_START_PERIODS = 0.5  # After a long frame. Any later, and the next deadline is the nearer one.
_AHEAD_S = 0.5  # How far tracking may fall behind the radar before frames are skipped.
_DRAIN_POLL_S = 1e-3


class Stepper(Protocol):
    """A pipeline, or something that stands in front of one."""

    def step(self, frame: Frame) -> Report: ...


def run_loop(
    source: Source,
    pipeline: Stepper,
    sinks: Sequence[Sink],
    stop: threading.Event,
    duration_s: float | None = None,
    clock: Callable[[], float] = time.monotonic,
    overlap: bool | None = None,
) -> LoopStats:
    """Ends on `stop`, after `duration_s`, with the source, or when a sink's reader has gone.

    With `overlap`, another thread reads the next frame while this one tracks the last. That is the
    default on the real clock; a virtual one would race ahead.
    """
    overlap = clock is time.monotonic if overlap is None else overlap
    # A full collection over Numba's objects would take longer than a frame.
    gc.freeze()
    reader = _Reader(source, math.inf if duration_s is None else duration_s, clock)
    stats = reader.stats
    capacity = math.ceil(_AHEAD_S * source.sensor.scan_rate_hz)
    try:
        with closing(read_ahead(reader.frames, capacity, stop) if overlap else reader.frames(stop)) as frames:
            for frame, began_s in frames:
                report = _with_warnings(pipeline.step(frame), sinks)
                stats.frames += 1
                for sink in sinks:
                    sink.send(frame, report)
                stats.work.add(reader.elapsed_s() - began_s)
                # A sender may be faster than real time. What it has gained goes to the outputs.
                while frame.t_s > reader.elapsed_s() and _backlogged(sinks) and not stop.is_set():
                    stop.wait(_DRAIN_POLL_S)
    except BrokenPipeError:
        pass
    finally:
        gc.unfreeze()
    return stats


def _with_warnings(report: Report, sinks: Sequence[Sink]) -> Report:
    """Added here, since the pipeline must give the same on replay, where no output has failed."""
    warnings = [warning for sink in sinks if (warning := getattr(sink, "warning", None))]
    return replace(report, warnings=[*(report.warnings or ()), *warnings]) if warnings else report


def _backlogged(sinks: Sequence[Sink]) -> bool:
    return any(getattr(sink, "backlogged", False) for sink in sinks)


class _Reader:
    def __init__(self, source: Source, duration_s: float, clock: Callable[[], float]) -> None:
        self.stats = LoopStats()
        self._source = source
        self._period_s = 1 / source.sensor.scan_rate_hz
        self._end_slot = duration_s / self._period_s - 1e-9
        self._clock = clock
        self._start_s = clock()
        self._last_read_s = 0.0

    def elapsed_s(self) -> float:
        return self._clock() - self._start_s

    def frames(self, stop: threading.Event) -> Generator[tuple[Frame, float], None, None]:
        """Each frame, and when work on it began."""
        return self._as_they_come(stop) if paces_itself(self._source) else self._on_deadlines(stop)

    def _on_deadlines(self, stop: threading.Event) -> Generator[tuple[Frame, float], None, None]:
        """Frame k is due k periods after the start. Deadlines already past are skipped, never made up."""
        period_s, slot = self._period_s, 0
        while slot < self._end_slot and not stop.wait(max(slot * period_s - self.elapsed_s(), 0)):
            woke_s = self.elapsed_s()
            self.stats.lateness.add(max(woke_s - slot * period_s, 0))
            slot = self._skip(slot, int(woke_s / period_s))
            if slot >= self._end_slot or (frame := self._read(slot * period_s)) is None:
                return
            yield frame, woke_s
            slot = self._skip(slot + 1, math.ceil(self.elapsed_s() / period_s - _LATEST_START_PERIODS))

    def _as_they_come(self, stop: threading.Event) -> Generator[tuple[Frame, float], None, None]:
        while not stop.is_set():
            frame = self._source.read(self.elapsed_s())
            if frame is None or frame.t_s / self._period_s >= self._end_slot:
                return
            yield frame, self.elapsed_s()

    def _skip(self, slot: int, to_slot: int) -> int:
        if to_slot <= slot or slot >= self._end_slot:
            return slot
        self.stats.overruns += 1
        self.stats.skipped += math.ceil(min(to_slot, self._end_slot)) - slot
        return to_slot

    def _read(self, t_s: float) -> Frame | None:
        """Keeps reports coming while a source fails; if it never mends, a restart may do what it cannot."""
        try:
            frame = self._source.read(t_s)
        except (HardwareError, OSError) as error:
            if t_s - self._last_read_s > _UNREADABLE_LIMIT_S:
                raise HardwareError(f"no frame for {_UNREADABLE_LIMIT_S:.0f} s: {error}") from error
            return Frame(t_s, faults=dict.fromkeys(range(self._source.sensor.modules), str(error)))
        self._last_read_s = t_s
        return frame
