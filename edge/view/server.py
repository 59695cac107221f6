"""Serves the live view: a page, a stream of JSON lines that it follows, and the search's requests."""

import errno
import ipaddress
import logging
import os
import socket
import socketserver
import threading
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any
from urllib.parse import quote

from edge.pipeline import Pipeline
from edge.report import Report
from edge.search.desk import Desk
from edge.search.token import link, new_token, stored_token
from edge.view.api import Answer, Api
from edge.view.feed import STEP_S, Feed
from edge.view.guard import MAX_BODY_BYTES, Guard, Refused
from hal.address import look_up, split_address
from hal.errors import InputError
from hal.frame import Frame

MAX_VIEWERS = 8
MAX_CONNECTIONS = 32
MAX_DOWNLOADS = 2
STALL_S = 5.0

_SEND_BUFFER_BYTES = 32_768  # Small, so that a stall is soon noticed and little stale news is queued.
_DOWNLOAD_STALL_S = 60.0  # A phone may first ask its user where to save.
_PAGE = Path(__file__).parent / "page"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_POLICY = "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_DOWNLOAD_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"

log = logging.getLogger(__name__)


class LiveView:
    """A sink. `address` is [HOST:]PORT; port 0 picks a free one. `note` is shown on the page.

    Without a `desk` it can only be watched.
    """

    def __init__(
        self, address: str, pipeline: Pipeline, note: str | None = None, desk: Desk | None = None
    ) -> None:
        host, port = _parse(address)
        self._feed = Feed(pipeline, note, desk)
        stored = stored_token(desk.settings) if desk else None
        self.token = stored or new_token()
        try:
            self._server = _Server(host, port, self._feed, Api(desk, Guard(self.token)) if desk else None)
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
        if desk and not stored:
            log.info("to run searches, open %s", link(self.url, self.token))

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

    def __init__(self, host: str, port: int, feed: Feed, api: Api | None) -> None:
        self.feed = feed
        self.api = api
        self.downloads = threading.Semaphore(MAX_DOWNLOADS)
        self.closing = threading.Event()
        self.viewers = threading.Semaphore(MAX_VIEWERS)
        self.files = {
            f"/{path.name}".removesuffix("index.html"): (_TYPES[path.suffix], path.read_bytes())
            for path in _PAGE.iterdir()
            if path.suffix in _TYPES
        }
        self._connections = threading.Semaphore(MAX_CONNECTIONS)
        self.address_family, address = look_up(host, port, socket.SOCK_STREAM)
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
        elif self.server.api and path.startswith("/searches"):
            self._ask(self.server.api)
        else:
            self._answer(HTTPStatus.NOT_FOUND, "text/plain", b"Not found.\n")

    def do_POST(self) -> None:
        if self.server.api and self.path.startswith(("/search", "/place")) and self._is_addressed_to_us():
            self._ask(self.server.api)
        else:
            self._refuse_change()

    def _refuse_change(self) -> None:
        self._answer(HTTPStatus.METHOD_NOT_ALLOWED, "text/plain", b"This is read-only.\n")

    do_HEAD = do_GET
    do_PUT = do_PATCH = do_DELETE = _refuse_change

    def log_message(self, format: str, *args: Any) -> None:
        log.debug("live view: %r", format % args)

    def _is_addressed_to_us(self) -> bool:
        """Keeps a web site whose name has been pointed at 127.0.0.1 from reading a private view."""
        host = self.headers.get("Host", "localhost").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        with suppress(ValueError):
            return ipaddress.ip_address(name) is not None
        return not self.server.is_private or name in ("localhost", self.server.host)

    def _ask(self, api: Api) -> None:
        try:
            body = self._body() if self.command == "POST" else None
            api.guard.admit(self.path, self.headers, self.client_address[0], changes=body is not None)
            answer = api.answer(self.path.partition("?")[0], body)
            if answer.file_name:
                self._download(answer)
            elif isinstance(answer.body, bytes):
                self._answer(HTTPStatus.OK, answer.kind, answer.body)
        except Refused as refusal:
            self._answer(refusal.status, "text/plain", f"{refusal}\n".encode(errors="replace"))

    def _body(self) -> bytes:
        length = self.headers.get("Content-Length", "0")
        if not (length.isascii() and length.isdigit()) or "Transfer-Encoding" in self.headers:
            raise Refused(HTTPStatus.LENGTH_REQUIRED, "Give a Content-Length.")
        if len(length) > 9 or int(length) > MAX_BODY_BYTES:
            raise Refused(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"The limit is {MAX_BODY_BYTES} bytes.")
        return self.rfile.read(int(length))

    def _download(self, answer: Answer) -> None:
        # A page is shown, so that a phone can print it.
        how = "inline" if answer.kind == "text/html" else "attachment"
        headers = {
            "Content-Disposition": f"{how}; filename*=UTF-8''{quote(answer.file_name or '')}",
            "Content-Security-Policy": _DOWNLOAD_POLICY,
        }
        if isinstance(answer.body, bytes):
            self._answer(HTTPStatus.OK, answer.kind, answer.body, headers)
            return
        if not self.server.downloads.acquire(blocking=False):
            raise Refused(HTTPStatus.SERVICE_UNAVAILABLE, "Too many downloads at once; wait for one to end.")
        try:
            with answer.body.open("rb") as file:
                size = os.fstat(file.fileno()).st_size
                headers |= {"Content-Length": str(size), "Content-Type": answer.kind}
                self._answer(HTTPStatus.OK, answer.kind, None, headers)
                if size and self.command != "HEAD":
                    self.connection.settimeout(_DOWNLOAD_STALL_S)
                    self.connection.sendfile(file, count=size)
        finally:
            self.server.downloads.release()

    def _answer(
        self, status: HTTPStatus, kind: str, body: bytes | None, more: dict[str, str] | None = None
    ) -> None:
        headers = {
            "Content-Type": f"{kind}; charset=utf-8",
            "Allow": "GET, HEAD",
            "Cache-Control": "no-store",
            "Content-Security-Policy": _POLICY,
            "Referrer-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
        }
        if body is not None:
            headers["Content-Length"] = str(len(body))
        self.send_response(status)
        for name, value in (headers | (more or {})).items():
            self.send_header(name, value)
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
