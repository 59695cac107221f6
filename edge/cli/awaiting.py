"""What `run` reports while a sender has yet to give its first frame."""

import threading

from edge.cli.outputs import open_early_outputs
from edge.loop import run_loop
from edge.output.settings import OutputSettings
from edge.report import REPORT_VERSION, Report, new_run
from hal.frame import Frame
from hal.stream.source import AwaitedStream


class _Blind:
    """A run of its own, since the real one's reports and recording start with the first frame."""

    def __init__(self) -> None:
        self._run = new_run()
        self._seq = -1

    def step(self, frame: Frame) -> Report:
        self._seq += 1
        faults = list(frame.faults.values())
        return Report(REPORT_VERSION, self._seq, round(frame.t_s, 6), "fault", [], [], faults, self._run)


def report_blindness(
    output: OutputSettings, stop: threading.Event, duration_s: float | None, stand_in: AwaitedStream
) -> None:
    """Sets `stop` if the run is over before the sender has begun."""
    with open_early_outputs(output, stand_in) as sinks:
        run_loop(stand_in, _Blind(), sinks, stop, duration_s)
    if not stand_in.arrived:
        stop.set()
