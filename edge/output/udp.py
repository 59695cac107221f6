"""One JSON datagram a report."""

import socket
from typing import Any

from edge.output.outlet import Outlet
from edge.report import Report, json_line
from hal.address import split_address
from hal.frame import Frame

_BACKLOG_REPORTS = 8


class UdpOutput(Outlet[Report]):
    """The name is looked up off the frame thread, and again after a failure: the network may come up late."""

    def __init__(self, address: str) -> None:
        self._host, self._port = split_address(address)
        self._socket: socket.socket | None = None
        self._peer: Any = None
        super().__init__(f"udp {address}", _BACKLOG_REPORTS)

    def send(self, frame: Frame, report: Report) -> None:
        self.put(report)

    def _deliver(self, item: Report) -> None:
        if self._socket is None:
            found = socket.getaddrinfo(self._host, self._port, type=socket.SOCK_DGRAM)
            family, *_, self._peer = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        # Left unconnected, so that a listener gets the very next report after it starts.
        self._socket.sendto(json_line(item), self._peer)

    def _release(self) -> None:
        opened, self._socket = self._socket, None
        if opened:
            opened.close()
