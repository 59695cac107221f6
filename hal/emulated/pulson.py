"""A PulsON radar as its cable shows it. It shares no table with the driver, so each checks the other."""

import math
import os
import select
import socket
import struct
import threading
import time
import tty
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

Scene = Callable[[float, int, int], NDArray[Any]]
"""A scan, from the host's time, the scan's start in picoseconds and the number of samples asked for."""

_BINS_A_PS = 0.524288
_PART_SAMPLES = 350
_FACTORY_CONFIG = struct.pack(">IiiHH12xBBBB", 100, 10_000, 39_297, 32, 12, 2, 0, 0, 0)
_OK, _WRONG_MODE, _UNSUPPORTED = (struct.pack(">I", status) for status in (0, 2, 3))


class _Udp:
    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._peer: Any = None
        self.address = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self.descriptor = self._socket.fileno()

    def receive(self) -> list[bytes]:
        message, self._peer = self._socket.recvfrom(2048)
        return [message]

    def send(self, message: bytes) -> None:
        if self._peer:
            self._socket.sendto(message, self._peer)

    def close(self) -> None:
        self._socket.close()


class _Usb:
    def __init__(self) -> None:
        self.descriptor, self._device = os.openpty()
        tty.setraw(self._device)
        os.set_blocking(self.descriptor, False)
        self.address = os.ttyname(self._device)
        self._unread = b""

    def receive(self) -> list[bytes]:
        self._unread += os.read(self.descriptor, 4096)
        messages = []
        while len(self._unread) >= (end := 4 + int.from_bytes(self._unread[2:4], "big")):
            if self._unread.startswith(b"\xa5\xa5"):
                messages.append(self._unread[4:end])
            self._unread = self._unread[end:]
        return messages

    def send(self, message: bytes) -> None:
        """What the host does not take in time is lost, even in mid-message."""
        rest = b"\xa5\xa5" + struct.pack(">H", len(message)) + message
        while rest and select.select([], [self.descriptor], [], 0.1)[1]:
            with suppress(BlockingIOError):
                rest = rest[os.write(self.descriptor, rest) :]

    def close(self) -> None:
        os.close(self.descriptor)
        os.close(self._device)


class EmulatedPulson:
    """Serves at `address`, on loopback or a pseudo-terminal. It boots asleep, and not in radar mode."""

    def __init__(self, scene: Scene, usb: bool = False, uptime_ms: int = 60_000) -> None:
        self.mangle: Callable[[list[bytes]], list[bytes]] = list
        """What the cable does to each answer, and to each scan's parts."""
        self.plugged = True
        self.self_test = 0
        self._scene = scene
        self._wire = _Usb() if usb else _Udp()
        self.address = self._wire.address
        self._lock = threading.Lock()
        self._closing = False
        self.reboot(uptime_ms)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def scanning(self) -> bool:
        return self._due_s < math.inf

    def reboot(self, uptime_ms: int = 0) -> None:
        with self._lock:
            self.config = _FACTORY_CONFIG
            self._booted_s = time.monotonic() - uptime_ms / 1e3
            self._awake = self._radar_mode = False
            self._due_s, self._interval_s = math.inf, 0.0
            self._send([struct.pack(">HH", 0xF202, 0)])

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        self._wire.close()

    def _serve(self) -> None:
        while not self._closing:
            wait_s = min(max(self._due_s - time.monotonic(), 0), 0.05)
            asked = select.select([self._wire.descriptor], [], [], wait_s)[0]
            with self._lock:
                for request in self._wire.receive() if asked else ():
                    if self.plugged:
                        self._send([self._answer(request)])
                if time.monotonic() >= self._due_s:
                    self._send(self._scan(self._due_s))
                    self._due_s += self._interval_s

    def _send(self, messages: list[bytes]) -> None:
        for message in self.mangle(messages) if self.plugged else ():
            self._wire.send(message)

    def _stamp_ms(self, at_s: float) -> int:
        return int((at_s - self._booted_s) * 1e3) % 2**32

    def _answer(self, request: bytes) -> bytes:
        kind, number = struct.unpack_from(">HH", request)
        body = request[4:]
        ready = self._awake and self._radar_mode
        match kind, len(body):
            case 0x1001, 32:
                answer = self._configure(body) if ready else _WRONG_MODE
            case 0x1002, 0:
                answer = self.config + struct.pack(">I", self._stamp_ms(time.monotonic())) + _OK
            case 0x1003, 8:
                answer = self._control(*struct.unpack(">H2xI", body)) if ready else _WRONG_MODE
            case 0xF001, 0:
                answer = struct.pack(">8xIxB2xi32s", 4242, self.self_test, 4 * 38, b"emulated") + _OK
            case 0xF003, 4:
                self._radar_mode, answer = body == b"\0\0\0\1", body + _OK
            case 0xF005, 4:
                self._awake, answer = body == bytes(4), _OK
            case _:
                return struct.pack(">HH", 0xF10C, number) + request[:4] + struct.pack(">I", 5)
        return struct.pack(">HH", kind + 0x100, number) + answer

    def _configure(self, body: bytes) -> bytes:
        """Times are rounded to whole bins, and the scan up to whole blocks of 96 samples."""
        start_ps, end_ps, step, index = struct.unpack_from(">iiHH", body, 4)
        if step != 32 or not 6 <= index <= 15 or end_ps <= start_ps or body[29] > 63 or body[30] > 10:
            return _UNSUPPORTED
        start_bins = round(start_ps * _BINS_A_PS)
        blocks = math.ceil(round((end_ps - start_ps) * _BINS_A_PS) / (32 * 96))
        times_ps = (int(bins / _BINS_A_PS) for bins in (start_bins, start_bins + blocks * 32 * 96))
        self.config = body[:4] + struct.pack(">ii", *times_ps) + body[12:]
        return _OK

    def _control(self, count: int, interval_us: int) -> bytes:
        if count not in (0, 0xFFFF):
            return _UNSUPPORTED
        scan_s = self._samples() / 12 * 2 ** int.from_bytes(self.config[14:16], "big") / 10e6
        self._interval_s = max(interval_us / 1e6, scan_s)
        self._due_s = time.monotonic() + scan_s if count else math.inf
        return _OK

    def _samples(self) -> int:
        start_ps, end_ps = struct.unpack_from(">ii", self.config, 4)
        return round((end_ps - start_ps) * _BINS_A_PS / 32)

    def _scan(self, at_s: float) -> list[bytes]:
        node, start_ps, end_ps = struct.unpack_from(">Iii", self.config)
        samples = np.rint(self._scene(at_s, start_ps, self._samples())).astype(">i4")
        parts = [samples[first:][:_PART_SAMPLES] for first in range(0, len(samples), _PART_SAMPLES)]
        head = struct.pack(">HHII16x", 0xF201, 0, node, self._stamp_ms(at_s))
        head += struct.pack(">iihBxBB", start_ps, end_ps, 32, 1, 2, 1)
        return [
            (head + struct.pack(">HIHH", len(part), len(samples), index, len(parts)) + part.tobytes()).ljust(
                1452, b"\xee"
            )
            for index, part in enumerate(parts)
        ]
