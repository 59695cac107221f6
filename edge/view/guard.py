"""Who may change or download anything: whoever has the token, from the box's own page, at a human pace."""

import hashlib
import hmac
import threading
import time
from collections.abc import Callable
from email.message import Message
from http import HTTPStatus

MAX_BODY_BYTES = 8192
BURST = 30
REQUESTS_PER_S = 5.0
_MAX_CLIENTS = 256


class Refused(Exception):
    def __init__(self, status: HTTPStatus, message: str) -> None:
        super().__init__(message)
        self.status = status


class Guard:
    def __init__(self, token: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._token = token
        self._clock = clock
        self._lock = threading.Lock()
        self._allowances: dict[tuple[str, bool], tuple[float, float]] = {}

    def signed(self, path: str) -> str:
        """A link to this one download, since a browser's history should not hold the token."""
        return f"{path}?key={hmac.new(self._token.encode(), path.encode(), hashlib.sha256).hexdigest()[:32]}"

    def admit(self, target: str, headers: Message, client: str, changes: bool) -> None:
        """Raises Refused. `target` is the path with its query."""
        origin, host = headers.get("Origin"), headers.get("Host", "")
        own = origin is None or origin.lower() in (f"http://{host}".lower(), f"https://{host}".lower())
        if not own or headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none"):
            raise Refused(HTTPStatus.FORBIDDEN, "Only the box's own page may ask this.")
        known = _same(headers.get("Authorization", ""), f"Bearer {self._token}")
        known = known or (not changes and _same(target, self.signed(target.partition("?")[0])))
        # Counted apart, so that a phone with an old token cannot lock out one with the new.
        if not self._spend((client, known)):
            raise Refused(HTTPStatus.TOO_MANY_REQUESTS, "Too many requests; wait a moment.")
        if not known:
            raise Refused(HTTPStatus.UNAUTHORIZED, "This needs the box's token: scan its QR code.")

    def _spend(self, who: tuple[str, bool]) -> bool:
        with self._lock:
            now_s = self._clock()
            left, at_s = self._allowances.pop(who, (BURST, now_s))
            left = min(left + (now_s - at_s) * REQUESTS_PER_S, BURST)
            self._allowances[who] = left - (left >= 1), now_s
            if len(self._allowances) > _MAX_CLIENTS:
                del self._allowances[next(iter(self._allowances))]
            return left >= 1


def _same(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(), wanted.encode())
