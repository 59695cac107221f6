"""Whole messages to and from one radar, over UDP or USB. Nothing here waits; failures are OSErrors."""

import os
import re
import socket
from contextlib import suppress
from typing import Protocol

import serial

from hal.address import look_up
from hal.errors import HardwareError
from hal.pulson.messages import HEAD, LONGEST_BYTES
from hal.pulson.settings import is_device, udp_address

_BUFFER_BYTES = 4 << 20  # Seconds of scans, if the system allows so much.
_MOST_AT_ONCE = 256
_SYNC = b"\xa5\xa5"
# USB has no checksum, and samples can hold the sync bytes, so a possible length and type must follow.
_FRAME_START = re.compile(_SYNC + rb"([\x00-\x05].)[\x11\xf1\xf2][\x00-\x0f]", re.DOTALL)
_FRAME_START_BYTES = 6
_FRAME_START_SO_FAR = re.compile(rb"\xa5(\xa5([\x00-\x05](.[\x11\xf1\xf2]?)?)?)?\Z", re.DOTALL)


class Link(Protocol):
    def fileno(self) -> int | None:
        """None while it is closed."""

    def send(self, message: bytes) -> None:
        """Opens it if need be."""

    def receive(self) -> list[bytes]: ...

    def close(self) -> None: ...


def link_to(radar: str) -> Link:
    return SerialLink(radar) if is_device(radar) else UdpLink(radar)


class UdpLink:
    def __init__(self, radar: str) -> None:
        """The name is looked up once, now: later, a slow look-up would blind the other radars."""
        try:
            self._family, self._peer = look_up(*udp_address(radar), socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            raise HardwareError(f"{radar}: {error}; give the radar's IP address") from error
        self._socket: socket.socket | None = None

    def fileno(self) -> int | None:
        return self._socket.fileno() if self._socket else None

    def send(self, message: bytes) -> None:
        if self._socket is None:
            self._socket = socket.socket(self._family, socket.SOCK_DGRAM)
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
            self._socket.connect(self._peer)  # So that no other sender is heard.
        self._socket.send(message)

    def receive(self) -> list[bytes]:
        messages: list[bytes] = []
        with suppress(BlockingIOError):
            while self._socket and len(messages) < _MOST_AT_ONCE:
                messages.append(self._socket.recv(LONGEST_BYTES))
        return [message for message in messages if len(message) >= HEAD.size]

    def close(self) -> None:
        opened, self._socket = self._socket, None
        if opened:
            opened.close()


class SerialLink:
    def __init__(self, device: str) -> None:
        self._device = device
        self._port: serial.Serial | None = None
        self._deframer = Deframer()

    def fileno(self) -> int | None:
        return self._port.fileno() if self._port else None

    def send(self, message: bytes) -> None:
        if self._port is None:
            self._port, self._deframer = self._open(), Deframer()
        # Not pyserial's write, which spins for ever on a full buffer.
        os.write(self._port.fileno(), _SYNC + len(message).to_bytes(2, "big") + message)

    def receive(self) -> list[bytes]:
        return self._deframer.feed(self._port.read(1 << 16)) if self._port else []

    def close(self) -> None:
        opened, self._port = self._port, None
        if opened:
            with suppress(OSError):
                opened.close()

    def _open(self) -> serial.Serial:
        try:
            return serial.Serial(self._device, 115_200, timeout=0, exclusive=True)
        except Exception as error:  # termios.error is no OSError.
            cause = error.__context__
            if isinstance(cause, BlockingIOError):
                raise OSError("in use by another program") from error
            raise OSError(getattr(cause, "strerror", None) or str(error)) from error


def _may_start_before(end: int, unread: bytes) -> bool:
    """Whether only further bytes can tell a message's last few from the next one's first."""
    so_far = _FRAME_START_SO_FAR.search(unread, max(len(unread) - _FRAME_START_BYTES, 0))
    return so_far is not None and so_far.start() < end


class Deframer:
    """Finds the messages in a byte stream that may start anywhere and lose bytes."""

    def __init__(self) -> None:
        self._unread = b""

    def feed(self, data: bytes) -> list[bytes]:
        unread, at = self._unread + data, 0
        messages: list[bytes] = []
        while start := _FRAME_START.search(unread, at):
            first, size = start.end(1), int.from_bytes(start[1], "big")
            end = first + size
            if cut := _FRAME_START.search(unread, first, end + _FRAME_START_BYTES - 1):
                at = cut.start()  # Bytes were lost, and the next message has begun.
            elif end > len(unread) or _may_start_before(end, unread):
                self._unread = unread[start.start() :]
                return messages
            else:
                at = end
                if size >= HEAD.size:
                    messages.append(unread[first:end])
        self._unread = unread[max(at, len(unread) - _FRAME_START_BYTES) :]
        return messages
