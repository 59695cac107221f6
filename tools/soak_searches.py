"""A search in each of the soak's cycles, as the page would order it."""

from edge.pipeline import Pipeline
from edge.report import Report
from edge.search.desk import Desk, Order
from hal.frame import Frame
from hal.source import Source

COUNTDOWN_S = 1.0
_LISTEN_S = 30.0  # Through three faulty modules and the full disk.


class Searches:
    def __init__(self, source: Source, pipeline: Pipeline) -> None:
        self._desk = Desk(source, pipeline, "simulated scene")
        self._into_cycle_s = float("inf")
        self._numbers: list[int] = []

    def send(self, frame: Frame, report: Report, into_cycle_s: float) -> None:
        if into_cycle_s < self._into_cycle_s:
            self._numbers.append(self._desk.start(Order(name="soak", listen_s=_LISTEN_S)))
        self._into_cycle_s = into_cycle_s
        self._desk.send(frame, report)

    def close(self) -> None:
        self._desk.close()

    def found(self) -> int:
        """How many are on file as having found someone."""
        records = (self._desk.store.summary(number) for number in self._numbers)
        return sum(bool(record and record.result.verdict == "found") for record in records)
