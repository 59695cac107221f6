"""Starts and ends a live run, in the order that keeps the transmitters off for longest."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from edge.cli.sources import SourceFlags
from edge.config import Config
from edge.loop import LoopStats, Stepper, run_loop
from edge.output.sink import Sink
from edge.pipeline import Pipeline
from edge.report import new_run
from edge.service.journal import journal_logging
from edge.stopping import exit_on_signals, work_unless_signalled
from hal.jit import compile_kernels
from hal.source import Source
from hal.stream.source import AwaitedStream

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Live:
    source: Source
    pipeline: Pipeline
    kind: str
    stop: threading.Event

    @property
    def note(self) -> str | None:
        """What must be said wherever its people are shown, if they are not real."""
        return f"{self.kind} scene" if self.kind in ("simulated", "emulated") else None

    def loop(
        self, sinks: Sequence[Sink], duration_s: float | None = None, stepper: Stepper | None = None
    ) -> LoopStats:
        """Closes the source at its end, so that the transmitters go off before the outputs drain."""
        sensor = self.source.sensor
        with closing(self.source):
            log.info(
                "run %s: %d %s modules at %g Hz",
                *(self.pipeline.run, sensor.modules, self.kind, sensor.scan_rate_hz),
            )
            stats = run_loop(self.source, stepper or self.pipeline, sinks, self.stop, duration_s)
        log.info("%s", stats)
        return stats


@contextmanager
def open_live(
    settings: Config,
    flags: SourceFlags,
    stop: threading.Event,
    meanwhile: Callable[[AwaitedStream], None] | None = None,
) -> Iterator[Live]:
    """`stop` is from `stop_on_signals`. A signal during start-up raises SystemExit(0).

    `meanwhile` is given the stand-in for a source that may keep it waiting.
    """
    with journal_logging(), ExitStack() as stack:
        prepared = flags.prepare(settings)
        compile_live_kernels(stop)
        if meanwhile and prepared.stand_in:
            meanwhile(prepared.stand_in)
        with exit_on_signals(stop):
            source = stack.enter_context(closing(prepared.open()))
            pipeline = Pipeline(settings, source.sensor, run=new_run())
        yield Live(source, pipeline, flags.kind(settings), stop)


def compile_live_kernels(stop: threading.Event | None = None, exit_status: int = 0) -> None:
    """All that the stages and the source imported so far will need. Nothing may be on yet."""
    if stop and stop.is_set():
        raise SystemExit(exit_status)
    work_unless_signalled(compile_kernels, exit_status)
