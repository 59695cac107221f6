"""Tells systemd that the loop is ready, alive, and how it is doing: the datagrams of sd_notify(3)."""

import logging
import os
import socket
import time
from collections.abc import Callable, Mapping

from edge.report import Report
from hal.frame import Frame

_INTERVAL_S = 1.0
_MAX_STATUS_CHARS = 500
log = logging.getLogger(__name__)


class Notifier:
    """A sink, so that only a turning frame loop feeds the watchdog. The first report brings READY."""

    def __init__(self, environment: Mapping[str, str], clock: Callable[[], float] = time.monotonic) -> None:
        address = environment["NOTIFY_SOCKET"]
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        timeout_us = environment.get("WATCHDOG_USEC", "")
        ours = environment.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._watched = ours and timeout_us.isdecimal()
        self._interval_s = min(_INTERVAL_S, int(timeout_us) / 4e6) if self._watched else _INTERVAL_S
        self._clock = clock
        self._ready = False
        self._failing = False
        self._sent_s: float | None = None
        self._frames_since = 0

    def send(self, frame: Frame, report: Report) -> None:
        now_s = self._clock()
        parts = [report.status, f"tracks: {len(report.tracks)}"]
        self._frames_since += 1
        if self._sent_s is not None:
            elapsed_s = now_s - self._sent_s
            if elapsed_s < self._interval_s:
                return
            parts.insert(1, f"{self._frames_since / max(elapsed_s, 1e-9):.1f} Hz")
        self._sent_s, self._frames_since = now_s, 0
        status = "; ".join([", ".join(parts), *(report.faults or ()), *(report.warnings or ())])
        lines = ["STATUS=" + " ".join(status.split())[:_MAX_STATUS_CHARS]]
        if self._watched:
            lines.insert(0, "WATCHDOG=1")
        if not self._ready:
            lines.insert(0, "READY=1")
        self._ready |= self._notify(lines)

    def close(self) -> None:
        self._notify(["STOPPING=1"])
        self.release()

    def release(self) -> None:
        """End without a word, for another notifier to carry on."""
        self._socket.close()

    def _notify(self, lines: list[str]) -> bool:
        try:
            self._socket.sendto("\n".join(lines).encode(errors="replace"), self._address)
        except OSError as error:
            if not self._failing:
                log.warning("cannot notify systemd: %s", error)
            self._failing = True
        else:
            self._failing = False
        return not self._failing
