"""Cursor-on-Target over UDP: the latest report, once a second."""

import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timezone

from edge.export.cot import Markers
from edge.export.placement import Placement
from edge.output.datagrams import Datagrams
from edge.output.outlet import Outlet
from edge.report import Report
from hal.errors import InputError
from hal.frame import Frame
from hal.sensor import Sensor


class CotOutput(Outlet[Report]):
    """`placement` is asked each time, as the page can move the rig. An unplaced rig is a fault."""

    period_s = 1.0
    patience_s = 3.0

    def __init__(
        self, address: str, sensor: Sensor, placement: Callable[[], Placement], simulated: bool
    ) -> None:
        self._datagrams = Datagrams(address)
        self._markers = Markers(sensor, simulated)
        self._placement = placement
        self._latest: Report | None = None
        self._next_put_s = self._next_send_s = 0.0
        super().__init__(f"cot {address}", capacity=1)

    def send(self, frame: Frame, report: Report) -> None:
        self._latest = report
        if (now_s := time.monotonic()) >= self._next_put_s:
            self._next_put_s = now_s + self.period_s
            self.put(report)

    def _deliver(self, item: Report) -> None:
        self._show(item)

    def _show(self, report: Report, last: bool = False) -> None:
        placement = self._placement()
        placement.require("the map")
        # After a late turn, the next one must still be a whole period away.
        time.sleep(max(0.0, self._next_send_s - time.monotonic()))
        for event in self._markers.update(report, placement, datetime.now(timezone.utc), last):
            self._datagrams.send(event)
        self._next_send_s = time.monotonic() + self.period_s

    def _end(self) -> None:
        if self._latest:
            with suppress(OSError, UnicodeError, InputError):  # The markers then go stale by themselves.
                self._show(self._latest, last=True)
        super()._end()

    def _release(self) -> None:
        self._datagrams.close()
