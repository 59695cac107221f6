"""The one protocol of an output."""

from typing import Protocol

from edge.report import Report
from hal.frame import Frame


class Sink(Protocol):
    """It may also have a `warning`, for the report, and say that it is `backlogged`; see `Outlet`."""

    def send(self, frame: Frame, report: Report) -> None:
        """Called on the frame thread, so it must not wait. BrokenPipeError ends the run cleanly."""

    def close(self) -> None: ...
