"""Opens the outputs that the configuration asks for."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from edge.output.recorder import Recorder
from edge.output.serial_port import SerialOutput
from edge.output.settings import OutputSettings
from edge.output.sink import Sink
from edge.output.status_log import StatusLog
from edge.output.stdout import StandardOutput
from edge.output.udp import UdpOutput
from edge.pipeline import Pipeline
from edge.service.notify import Notifier
from hal.source import Source


@contextmanager
def open_outputs(source: Source, pipeline: Pipeline, note: str | None = None) -> Iterator[list[Sink]]:
    """`note` says that the people are not real; the live view shows it."""
    output = pipeline.config.output
    sinks: list[Sink] = []
    with ExitStack() as stack:

        def add(sink: Sink) -> None:
            sinks.append(stack.enter_context(closing(sink)))

        desk = None
        if output.http:
            from edge.search.desk import Desk
            from edge.view.server import LiveView

            desk = stack.enter_context(closing(Desk(source, pipeline, note)))
            add(LiveView(output.http, pipeline, note, desk))
        for sink in _report_outputs(output, source):
            add(sink)
        if output.cot:
            from edge.output.cot import CotOutput

            add(CotOutput(output.cot, pipeline.sensor, lambda: pipeline.config.site, simulated=bool(note)))
        if pipeline.config.record.path:
            add(Recorder(pipeline.config, source, pipeline.run or "", pipeline))
        if os.environ.get("NOTIFY_SOCKET"):
            add(Notifier(os.environ))
        yield [*sinks, desk] if desk else sinks  # Last, since it may restart the pipeline.


@contextmanager
def open_early_outputs(output: OutputSettings, source: Source) -> Iterator[list[Sink]]:
    """Those that need to know nothing of the radar."""
    with ExitStack() as stack:
        sinks = [stack.enter_context(closing(sink)) for sink in _report_outputs(output, source)]
        if os.environ.get("NOTIFY_SOCKET"):
            sinks.append(notifier := Notifier(os.environ))
            stack.callback(notifier.release)
        yield sinks


def _report_outputs(output: OutputSettings, source: Source) -> Iterator[Sink]:
    yield StatusLog()
    yield StandardOutput(sys.stdout.fileno())
    if output.udp:
        yield UdpOutput(output.udp)
    if output.serial:
        yield SerialOutput(
            output.serial, output.serial_baud, output.serial_format, source.sensor.scan_rate_hz
        )
