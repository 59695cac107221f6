"""The fixed-rate loop. It owns the clock and the I/O."""

import dataclasses
import gc
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Protocol

from msgspec.structs import replace

from edge.allocator import release_free_memory
from edge.loop_stats import Durations, LoopStats
from edge.output.sink import Sink
from edge.read_ahead import read_ahead
from edge.reading_process import ReadingProcess
from edge.report import Report
from edge.stopping import stop_on_signals
from hal.errors import HardwareError
from hal.frame import Frame
from hal.source import Source, needs_own_process, paces_itself

__all__ = ["Durations", "LoopStats", "Stepper", "run_loop", "stop_on_signals"]

_UNREADABLE_LIMIT_S = 30.0
_LATEST_START_PERIODS = 0.5  # After a long frame. Any later, and the next deadline is the nearer one.
_AHEAD_S = 0.5  # How far tracking may fall behind the radar before frames are skipped.
_DRAIN_POLL_S = 1e-3
_RELEASE_EVERY_S = 10.0  # Searches and the outputs' backlogs leave holes in the heap.
_FORK_S = 0.15  # So that the first deadline does not pass while the process starts.

_Frames = Iterator[tuple[Frame, float]]
"""Each frame, and when work on it began."""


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

    With `overlap` the next frame is read while the last is tracked. That is the default on the real clock;
    a virtual one would race ahead. A source that is read in its own process is closed there at the end.
    """
    # A full collection over Numba's objects would take longer than a frame.
    gc.freeze()
    reader = _Reader(source, math.inf if duration_s is None else duration_s, clock)
    tracked, work, released_s = 0, Durations(), 0.0
    with ExitStack() as stack, suppress(BrokenPipeError):
        stack.callback(gc.unfreeze)
        if clock is time.monotonic if overlap is None else overlap:
            frames = stack.enter_context(reader.ahead(stop))
        else:
            frames = reader.frames(stop)
        for frame, began_s in frames:
            report = _with_warnings(pipeline.step(frame), sinks)
            tracked += 1
            for sink in sinks:
                sink.send(frame, report)
            if began_s - released_s > _RELEASE_EVERY_S:
                released_s = began_s
                release_free_memory()
            work.add(reader.elapsed_s() - began_s)
            # A sender may be faster than real time. What it has gained goes to the outputs.
            while frame.t_s > reader.elapsed_s() and _backlogged(sinks) and not stop.is_set():
                stop.wait(_DRAIN_POLL_S)
    return dataclasses.replace(reader.stats, frames=tracked, work=work)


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

    @contextmanager
    def ahead(self, stop: threading.Event) -> Iterator[_Frames]:
        capacity = math.ceil(_AHEAD_S / self._period_s)
        if not needs_own_process(self._source):
            with closing(read_ahead(self.frames, capacity, stop)) as frames:
                yield frames
            return
        self._start_s += _FORK_S
        with (
            closing(ReadingProcess(self.frames, self._finish)) as process,
            closing(read_ahead(process.items, capacity, stop)) as frames,
        ):
            yield frames
        self.stats = process.result or self.stats

    def _finish(self) -> LoopStats:
        self._source.close()
        return self.stats

    def frames(self, stop: threading.Event) -> _Frames:
        return self._as_they_come(stop) if paces_itself(self._source) else self._on_deadlines(stop)

    def _on_deadlines(self, stop: threading.Event) -> _Frames:
        """Frame k is due k periods after the start. Deadlines already past are skipped, never made up."""
        period_s, slot = self._period_s, 0
        while slot < self._end_slot and not stop.wait(max(slot * period_s - self.elapsed_s(), 0)):
            woke_s = self.elapsed_s()
            self.stats.lateness.add(max(woke_s - slot * period_s, 0))
            slot = self._skip(slot, int(woke_s / period_s))
            if slot >= self._end_slot or (frame := self._read(slot * period_s)) is None:
                return
            self.stats.reading.add(self.elapsed_s() - woke_s)
            yield frame, woke_s
            slot = self._skip(slot + 1, math.ceil(self.elapsed_s() / period_s - _LATEST_START_PERIODS))

    def _as_they_come(self, stop: threading.Event) -> _Frames:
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
