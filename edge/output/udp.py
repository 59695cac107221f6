"""One JSON datagram a report."""

from edge.output.datagrams import Datagrams
from edge.output.outlet import Outlet
from edge.report import Report, json_line
from hal.frame import Frame

_BACKLOG_REPORTS = 8


class UdpOutput(Outlet[Report]):
    def __init__(self, address: str) -> None:
        self._datagrams = Datagrams(address)
        super().__init__(f"udp {address}", _BACKLOG_REPORTS)

    def send(self, frame: Frame, report: Report) -> None:
        self.put(report)

    def _deliver(self, item: Report) -> None:
        self._datagrams.send(json_line(item))

    def _release(self) -> None:
        self._datagrams.close()
