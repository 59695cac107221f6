"""A UDP socket that opens when first used."""

import socket
from typing import Any

from hal.address import look_up, split_address


class Datagrams:
    """The name is looked up in `send`, and again after `close`: the network may come up late."""

    def __init__(self, address: str) -> None:
        self._host, self._port = split_address(address)
        self._socket: socket.socket | None = None
        self._peer: Any = None

    def send(self, data: bytes) -> None:
        if self._socket is None:
            family, self._peer = look_up(self._host, self._port, socket.SOCK_DGRAM)
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        # Left unconnected, so that a listener gets the very next datagram after it starts.
        self._socket.sendto(data, self._peer)

    def close(self) -> None:
        opened, self._socket = self._socket, None
        if opened:
            opened.close()
