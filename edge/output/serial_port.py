"""Reports on a serial port. A link too slow for them all carries the newest, people first."""

import time

import serial
from msgspec.structs import replace

from edge.output.lines import LineWriter
from edge.output.nmea import nmea_sentences
from edge.output.outlet import Outlet
from edge.report import Report, json_line
from hal.frame import Frame

_BITS_PER_BYTE = 10  # 8N1.
_ENCODERS = {"json": json_line, "nmea": nmea_sentences}
_ECHOES_EVERY_S = 1.0


def wire_s(size_bytes: int, baud: int) -> float:
    return size_bytes * _BITS_PER_BYTE / baud


class SerialOutput(Outlet[Report]):
    wants_every_report = False

    def __init__(self, device: str, baud: int, encoding: str, scan_rate_hz: float = 24.0) -> None:
        self._period_s = 1 / scan_rate_hz
        self._echoes_due_s = 0.0
        self._device = device
        self._baud = baud
        self._encode = _ENCODERS[encoding]
        self._port: serial.Serial | None = None
        self._lines = LineWriter()
        self._wire_free_at_s = 0.0
        super().__init__(f"serial {device}", capacity=1)

    def send(self, frame: Frame, report: Report) -> None:
        self.put(report)

    def _handle(self, item: Report) -> None:
        super()._handle(item)
        # The next report is chosen once the wire is free, so that none grows stale in the driver's buffer.
        time.sleep(max(self._wire_free_at_s - time.monotonic(), 0))

    def _deliver(self, item: Report) -> None:
        if self._port is None:
            self._port = serial.Serial(self._device, self._baud, exclusive=True)
        lines = self._fitted(item)
        while self._port.out_waiting > len(lines):  # The adapter is slower than its baud rate, or stuck.
            time.sleep(0.01)
        # pyserial's own write cannot say how much went out before a timeout, so it would cut lines.
        self._lines.write(self._port.fileno(), lines)
        self._wire_free_at_s = time.monotonic() + wire_s(len(lines), self._baud)

    def _fitted(self, report: Report) -> bytes:
        """Echoes that would hold up the next report of people go only now and then: one could be a person."""
        whole, now_s = self._encode(report), time.monotonic()
        whole_s = wire_s(len(whole), self._baud)
        if not report.echoes or whole_s <= self._period_s:
            return whole
        if now_s >= self._echoes_due_s:
            self._echoes_due_s = now_s + max(_ECHOES_EVERY_S, 2 * whole_s)
            return whole
        warnings = [f"echoes left out: {len(report.echoes)}", *(report.warnings or ())]
        return min(whole, self._encode(replace(report, echoes=[], warnings=warnings)), key=len)

    def _release(self) -> None:
        opened, self._port = self._port, None
        if opened:
            opened.close()
