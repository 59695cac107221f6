"""One radar: starts it, gathers its scans, and starts it again when it falls silent. Nothing here waits."""

import logging
import struct
from collections import deque
from collections.abc import Generator

from hal.errors import HardwareError
from hal.pulson import messages
from hal.pulson.links import link_to
from hal.pulson.messages import HEAD, Identity, Kind, RadarConfig, Request, ScanPart
from hal.pulson.scans import Assembler, RadarClock, Scan

_ANSWER_S = 0.25
_TRIES = 4
_REST_S = 1.0
_SILENT_S, _SILENT_PERIODS = 0.75, 4
_MOST_QUEUED = 256
_NO_ANSWER = "no answer; check its power, its cable and its address"
log = logging.getLogger(__name__)

_Dialogue = Generator[Request, bytes | None, None]
"""Yields each request, and is sent its confirm's body, or None if the radar refuses it or never answers."""


class Radar:
    def __init__(self, name: str) -> None:
        self.name = name
        self.link = link_to(name)
        self.fault: str | None = "starting"
        self.failures = 0
        self.config: RadarConfig | None = None
        """As the radar read it back."""
        self.identity: Identity | None = None
        self.scans: deque[Scan] = deque(maxlen=_MOST_QUEUED)
        self.clock = RadarClock()
        self.streaming = False
        self._wanted: tuple[RadarConfig, float] | None = None
        self._assembler = Assembler()
        self._dialogue: _Dialogue | None = None
        self._request = messages.STOP
        self._number = self._tries = 0
        self._refused = False
        self._due_s = 0.0

    @property
    def talking(self) -> bool:
        return self._dialogue is not None

    def start(self, config: RadarConfig, interval_s: float, now_s: float) -> None:
        self._wanted = config, interval_s
        self._begin(self._starting(config, interval_s), now_s)

    def stop(self, now_s: float) -> None:
        """Once it has stopped `talking`, `fault` is None if the radar confirmed."""
        self._wanted = None
        self._begin(self._stopping(), now_s)

    def poll(self, now_s: float) -> None:
        """Take in what has come, and only then judge what is overdue."""
        try:
            for message in self.link.receive():
                self._hear(message, now_s)
            if now_s >= self._due_s:
                self._overdue(now_s)
        except (HardwareError, OSError) as error:
            self._fail(error, now_s)

    def _starting(self, wanted: RadarConfig, interval_s: float) -> _Dialogue:
        # First, in case another program left it scanning. Asleep or in another mode, it may refuse.
        if (yield messages.STOP) is None and not self._refused:
            raise HardwareError(_NO_ANSWER)
        # Not every client sends these, so not every radar need know them.
        yield messages.WAKE
        yield messages.BE_A_RADAR
        node = RadarConfig.decode(self._confirmed((yield Request(Kind.GET_CONFIG)))).node
        self._confirmed((yield wanted._replace(node=node).request()))
        self.config = RadarConfig.decode(self._confirmed((yield Request(Kind.GET_CONFIG))))
        if (status := (yield Request(Kind.STATUS))) and not messages.failure(status):
            self.identity = Identity.decode(status)
        self._confirmed((yield messages.start_request(interval_s)))
        self._assembler, self.clock, self.streaming = Assembler(), RadarClock(), True

    def _stopping(self) -> _Dialogue:
        self._confirmed((yield messages.STOP))
        self.fault = None

    def _confirmed(self, confirm: bytes | None) -> bytes:
        if confirm is None and not self._refused:
            raise HardwareError(_NO_ANSWER)
        if cause := "not understood" if confirm is None else messages.failure(confirm):
            raise HardwareError(f"it refuses '{self._request.name}' ({cause}); check [pulson]")
        return confirm or b""

    def _begin(self, dialogue: _Dialogue, now_s: float) -> None:
        self._dialogue, self.streaming = dialogue, False
        self.scans.clear()
        try:
            self._advance(None, now_s)
        except OSError as error:
            self._fail(error, now_s)

    def _advance(self, confirm: bytes | None, now_s: float) -> None:
        assert self._dialogue is not None
        try:
            self._request = self._dialogue.send(confirm)
        except StopIteration:
            self._dialogue = None
            self._due_s = now_s + self._patience_s
        except struct.error as error:
            raise HardwareError(f"its answer to '{self._request.name}' is cut short") from error
        else:
            self._number, self._tries, self._refused = (self._number + 1) % 2**16, 0, False
            self._ask(now_s)

    def _ask(self, now_s: float) -> None:
        self._tries += 1
        self._due_s = now_s + _ANSWER_S
        self.link.send(self._request.encode(self._number))

    def _hear(self, message: bytes, now_s: float) -> None:
        if HEAD.unpack_from(message)[0] == messages.SCAN:
            if self.streaming and (part := ScanPart.decode(message)):
                self._gather(part, now_s)
        elif self.talking and self._request.is_confirmed_by(message, self._number):
            self._advance(message[HEAD.size :], now_s)
        elif self.talking and self._request.is_refused_by(message, self._number):
            self._refused = True
            self._advance(None, now_s)

    def _gather(self, part: ScanPart, now_s: float) -> None:
        """After a reboot no stamp is admitted, so the radar counts as silent and is set up afresh."""
        samples = self._assembler.add(part)
        if samples is None or (clock_s := self.clock.admit(part.stamp_ms, now_s)) is None:
            return
        if self.fault and self.failures:
            log.info("%s scans again", self.name)
        self.scans.append(Scan(clock_s, part.window, samples))
        self.fault, self._due_s = None, now_s + self._patience_s

    def _overdue(self, now_s: float) -> None:
        if self.streaming:
            self._note("its scans have stopped; check its power and its cable")
        if not self.talking:
            if self._wanted:
                self.start(*self._wanted, now_s)
        elif self._tries < _TRIES:
            self._ask(now_s)
        else:
            self._advance(None, now_s)

    def _fail(self, error: Exception, now_s: float) -> None:
        if isinstance(error, OSError):
            self.link.close()
        cause = getattr(error, "strerror", None) or str(error)
        self._note(_NO_ANSWER if isinstance(error, ConnectionRefusedError) else cause)
        self._dialogue, self.streaming = None, False
        self._due_s = now_s + _REST_S

    def _note(self, cause: str) -> None:
        self.fault = cause
        self.failures += 1

    @property
    def _patience_s(self) -> float:
        return max(_SILENT_S, _SILENT_PERIODS * self._wanted[1]) if self._wanted else 0.0
