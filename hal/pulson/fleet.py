"""The radars together: waits on all at once, and stops them whatever happens."""

import atexit
import logging
import select
import time
from collections.abc import Callable, Sequence

from hal.pulson.radar import Radar

_POLL_S = 0.02
_STOPPING_S = 1.5
log = logging.getLogger(__name__)


class Fleet:
    """Close it; failing that, exit does."""

    def __init__(self, names: Sequence[str]) -> None:
        self.radars = [Radar(name) for name in names]
        self.unconfirmed: list[str] = []
        """After closing: the radars that may still be transmitting, and why."""
        self._closed = False
        atexit.register(self.close)

    def wait(self, enough: Callable[[], object], longest_s: float) -> None:
        deadline_s = time.monotonic() + longest_s
        while True:
            now_s = time.monotonic()
            for radar in self.radars:
                radar.poll(now_s)
            if enough() or now_s >= deadline_s:
                return
            poll = select.poll()
            for radar in self.radars:
                if (descriptor := radar.link.fileno()) is not None:
                    poll.register(descriptor, select.POLLIN)
            poll.poll(1e3 * min(_POLL_S, deadline_s - now_s))

    def close(self) -> None:
        """Interrupted, it starts again."""
        try:
            self._stop()
        except BaseException:
            self._stop()
            raise

    def _stop(self) -> None:
        if self._closed:
            return
        for radar in self.radars:
            radar.stop(time.monotonic())
        self.wait(lambda: not any(radar.talking for radar in self.radars), _STOPPING_S)
        self._closed = True
        atexit.unregister(self.close)
        for radar in self.radars:
            radar.link.close()
            if radar.fault or radar.talking:
                self.unconfirmed.append(
                    f"{radar.name} did not confirm its stop ({radar.fault or 'no answer'})"
                )
                if radar.config:
                    log.error("%s; it may still be transmitting", self.unconfirmed[-1])
