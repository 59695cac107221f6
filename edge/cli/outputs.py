"""Opens the outputs that the configuration asks for."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from edge.output.recorder import Recorder
from edge.output.serial_port import SerialOutput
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

        if output.http:
            from edge.view.server import LiveView

            add(LiveView(output.http, pipeline, note))
        add(StatusLog())
        add(StandardOutput(sys.stdout.fileno()))
        if output.udp:
            add(UdpOutput(output.udp))
        if output.serial:
            add(
                SerialOutput(
                    output.serial, output.serial_baud, output.serial_format, source.sensor.scan_rate_hz
                )
            )
        if output.cot:
            from edge.output.cot import CotOutput

            add(CotOutput(output.cot, pipeline.sensor, lambda: pipeline.config.site, simulated=bool(note)))
        if pipeline.config.record.path:
            add(Recorder(pipeline.config, source, pipeline.run or ""))
        if os.environ.get("NOTIFY_SOCKET"):
            add(Notifier(os.environ))
        yield sinks
