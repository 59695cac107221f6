"""Serves the live view: a page, and a stream of JSON lines that it follows. It accepts no input."""

import errno
import ipaddress
import logging
import socket
import socketserver
import threading
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any

from edge.pipeline import Pipeline
from edge.report import Report
from edge.view.feed import STEP_S, Feed
from hal.address import split_address
from hal.errors import InputError
from hal.frame import Frame

MAX_VIEWERS = 8
MAX_CONNECTIONS = 32
STALL_S = 5.0

_SEND_BUFFER_BYTES = 32_768  # Small, so that a stall is soon noticed and little stale news is queued.
_PAGE = Path(__file__).parent / "page"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_POLICY = "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'"

log = logging.getLogger(__name__)


class LiveView:
    """A sink. `address` is [HOST:]PORT; port 0 picks a free one. `note` is shown on the page."""

    def __init__(self, address: str, pipeline: Pipeline, note: str | None = None) -> None:
        host, port = _parse(address)
        self._feed = Feed(pipeline, note)
        try:
            self._server = _Server(host, port, self._feed)
        except (socket.gaierror, UnicodeError) as error:
            raise InputError(
                f"--http {address}: unknown host; give one of this machine's addresses"
            ) from error
        except OSError as error:
            # Not an InputError: the port may come free, or the network up, by the service's next try.
            remedy = (
                "give an address of this machine"
                if error.errno == errno.EADDRNOTAVAIL
                else "choose another port"
            )
            raise OSError(f"--http {address}: {error.strerror}; {remedy}") from error
        self.port: int = self._server.socket.getsockname()[1]
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self.port}/"
        threading.Thread(
            target=self._server.serve_forever, args=(STEP_S,), name="live-view", daemon=True
        ).start()
        log.info(
            "live view at %s%s", self.url, "" if self._server.is_private else " for anyone on the network"
        )

    def send(self, frame: Frame, report: Report) -> None:
        self._feed.add(frame, report)

    def close(self) -> None:
        self._server.closing.set()
        self._server.shutdown()
        self._server.server_close()


def _parse(address: str) -> tuple[str, int]:
    host, _, port = address.strip().rpartition(":")
    try:
        host, number = split_address(f"{host or '127.0.0.1'}:{1 if port == '0' else port}")
    except ValueError as error:
        raise InputError(
            f"--http {address!r}: give PORT or HOST:PORT, such as 8080 or 0.0.0.0:8080"
        ) from error
    return host, 0 if port == "0" else number


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = MAX_CONNECTIONS

    def __init__(self, host: str, port: int, feed: Feed) -> None:
        self.feed = feed
        self.closing = threading.Event()
        self.viewers = threading.Semaphore(MAX_VIEWERS)
        self.files = {
            f"/{path.name}".removesuffix("index.html"): (_TYPES[path.suffix], path.read_bytes())
            for path in _PAGE.iterdir()
            if path.suffix in _TYPES
        }
        self._connections = threading.Semaphore(MAX_CONNECTIONS)
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        self.address_family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        self.is_private = ipaddress.ip_address(address[0]).is_loopback
        self.host = host.lower()
        super().__init__(address, _Handler)  # type: ignore[arg-type]

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._connections.acquire(blocking=False)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        try:
            super().process_request_thread(request, client_address)
        finally:
            self._connections.release()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = STALL_S
    disable_nagle_algorithm = True
    server_version, sys_version = "Wallsight", ""

    def handle(self) -> None:
        with suppress(OSError):  # The viewer has left or stalled.
            super().handle()

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self._is_addressed_to_us():
            self._answer(
                HTTPStatus.FORBIDDEN, "text/plain", b"Open this page by its IP address or as localhost.\n"
            )
        elif path == "/stream":
            self._stream()
        elif path in self.server.files:
            self._answer(HTTPStatus.OK, *self.server.files[path])
        else:
            self._answer(HTTPStatus.NOT_FOUND, "text/plain", b"Not found.\n")

    def _refuse_change(self) -> None:
        self._answer(HTTPStatus.METHOD_NOT_ALLOWED, "text/plain", b"The live view is read-only.\n")

    do_HEAD = do_GET
    do_POST = do_PUT = do_PATCH = do_DELETE = _refuse_change

    def log_message(self, format: str, *args: Any) -> None:
        log.debug("live view: %r", format % args)

    def _is_addressed_to_us(self) -> bool:
        """Keeps a web site whose name has been pointed at 127.0.0.1 from reading a private view."""
        host = self.headers.get("Host", "localhost").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        with suppress(ValueError):
            return ipaddress.ip_address(name) is not None
        return not self.server.is_private or name in ("localhost", self.server.host)

    def _answer(self, status: HTTPStatus, kind: str, body: bytes | None) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Allow", "GET, HEAD")
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        if body is not None:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if body and self.command != "HEAD":
            self.wfile.write(body)

    def _stream(self) -> None:
        server = self.server
        if not server.viewers.acquire(blocking=False):
            self._answer(HTTPStatus.SERVICE_UNAVAILABLE, "text/plain", b"Too many viewers.\n")
            return
        try:
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
            self._answer(HTTPStatus.OK, "application/x-ndjson", None)
            after = 0
            while self.command != "HEAD":
                line, after = server.feed.message(after)
                for start in range(0, len(line), _SEND_BUFFER_BYTES):  # The time limit is for each write.
                    self.wfile.write(line[start : start + _SEND_BUFFER_BYTES])
                if server.closing.wait(STEP_S):
                    return
        finally:
            server.viewers.release()
