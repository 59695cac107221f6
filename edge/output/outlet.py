"""An output that fails, says so once, and comes back by itself."""

import logging
import math
import time
from contextlib import suppress

from edge.output.worker import Item, Worker

_RETRY_S = 0.5
_STALL_S = 2.0
_WARN_AFTER_LOSS_S = 10.0  # Long enough to be read, and to bridge the retries on a full disk.
log = logging.getLogger(__name__)


class Outlet(Worker[Item]):
    """Subclasses give `_deliver`, which opens what it needs and may block, and `_release`."""

    patience_s = 1.0
    """How long `close` waits for what is queued."""
    wants_every_report = True
    """False if only the newest matters, so that a full queue is no loss."""

    def __init__(self, name: str, capacity: int) -> None:
        self.fault: str | None = None
        """Why nothing is getting through at present."""
        self._undelivered = 0
        self._last_loss = (-math.inf, "")
        self._retry_at_s = 0.0
        self._busy_since_s: float | None = None
        super().__init__(name, capacity)

    @property
    def warning(self) -> str | None:
        """For the report: why it is losing reports, or has just lost some."""
        at_s, cause = self._last_loss
        if fault := self.fault:
            return f"{self.name}: {fault}"
        return f"{self.name}: {cause}" if time.monotonic() - at_s < _WARN_AFTER_LOSS_S else None

    @property
    def backlogged(self) -> bool:
        return self.wants_every_report and self.half_full

    def put(self, item: Item) -> None:
        busy_since_s = self._busy_since_s
        if busy_since_s is not None and time.monotonic() - busy_since_s > _STALL_S and not self.fault:
            self._set_fault("stalled")
        dropped = self.dropped
        super().put(item)
        if self.dropped > dropped and self.wants_every_report:
            self._last_loss = time.monotonic(), "too slow, so reports were lost"

    def close(self) -> None:
        ended = self.finish(self.patience_s)
        if lost := self.dropped + self._undelivered + (not ended):
            log.warning("%s: %d reports did not get through", self.name, lost)

    def _deliver(self, item: Item) -> None:
        raise NotImplementedError

    def _release(self) -> None:
        """Let go of the device, after a failure or at the end."""

    def _handle(self, item: Item) -> None:
        now_s = time.monotonic()
        if now_s < self._retry_at_s:
            self._undelivered += 1
            return
        self._busy_since_s = now_s
        try:
            self._deliver(item)
        except Exception as error:  # Not only OSError: termios.error is none, and the thread must live.
            self._set_fault(_cause(error))
            self._undelivered += 1
            with suppress(Exception):
                self._release()
            self._retry_at_s = time.monotonic() + _RETRY_S
            self._busy_since_s = None
        else:
            self._busy_since_s = None
            self._set_fault(None)

    def _end(self) -> None:
        try:
            self._release()
        except Exception as error:
            log.warning("%s: not closed cleanly: %s", self.name, _cause(error))

    def _set_fault(self, cause: str | None) -> None:
        if cause == self.fault:
            return
        if self.fault:
            self._last_loss = time.monotonic(), f"reports were lost ({self.fault})"
        self.fault = cause
        if cause:
            log.warning("%s: %s; carrying on and retrying", self.name, cause)
        else:
            log.info("%s: working again", self.name)


def _cause(error: BaseException) -> str:
    # pyserial wraps the system's error in a longer one.
    inner = error.__context__ if isinstance(error.__context__, OSError) else error
    return getattr(inner, "strerror", None) or str(error) or type(error).__name__
