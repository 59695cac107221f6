import base64
import http.client
import json
import socket
import time
from contextlib import ExitStack, closing, contextmanager

import numpy as np
import pytest

from edge.scene.signals import Motion
from edge.view import server
from edge.view.server import MAX_CONNECTIONS, MAX_VIEWERS, LiveView
from hal.errors import InputError
from hal.frame import Frame
from hal.sensor import Sensor
from tests.support.viewing import STILL, idle_pipeline, report


@pytest.fixture
def pipeline():
    return idle_pipeline()


@pytest.fixture
def view(pipeline):
    with closing(LiveView("0", pipeline)) as view:
        yield view


def ask(view, path, method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", view.port, timeout=30)
    connection.request(method, path, headers=headers)
    return connection.getresponse()


def eventually(condition):
    deadline_s = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


def first_strips(view):
    with ask(view, "/stream") as stream:
        row = json.loads(stream.readline())["rows"][0]
    return np.array([np.frombuffer(base64.b64decode(strip), np.uint8) for strip in row["strips"]])


def test_it_is_private_and_read_only(view):
    assert view.url == f"http://127.0.0.1:{view.port}/"
    page = ask(view, "/?x=1")
    assert b"<title>Wallsight" in page.read()
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert ask(view, "/", "HEAD", Host="localhost:80").status == 200
    assert [ask(view, "/", method).status for method in ("POST", "PUT", "DELETE")] == [405] * 3
    assert ask(view, "/../server.py").status == 404
    assert ask(view, "/stream", Host="elsewhere.invalid").status == 403


@pytest.mark.parametrize(
    "address", ["", "http", "70000", "-1", "127.0.0.1:", "a b:80", "http://127.0.0.1:80"]
)
def test_a_bad_address_is_refused(pipeline, address):
    with pytest.raises(InputError, match="give PORT or HOST:PORT"):
        LiveView(address, pipeline)


def test_a_port_in_use_is_named(view, pipeline):
    with pytest.raises(OSError, match=f"--http {view.port}: .*in use; choose another port"):
        LiveView(str(view.port), pipeline)


def test_a_newcomer_gets_bounded_history_then_only_what_is_new(view):
    for index in range(24 * 60):
        view.send(Frame(0), report(index / 24, tracks=[STILL]))
    with ask(view, "/stream") as stream:
        first, second = json.loads(stream.readline()), json.loads(stream.readline())
    assert first["report"]["seq"] == 24 * 60 - 1
    assert first["rows"][0]["t"] == pytest.approx(45, abs=0.1)
    assert (len(first["rows"]), first["rows"][0]["places"], second["rows"]) == (150, [[4, -1, 2.5]], [])


def test_a_radargram_is_decibels_over_the_quiet_bins_of_that_frame(view, pipeline):
    samples = np.ones((4, 256), np.complex64)
    samples[1, 101], samples[2], samples[3, 0] = 10j, 0, np.nan
    pipeline.signals["clutter"] = Motion(samples)
    view.send(Frame(0), report())
    samples[:] = 0  # As a stage does with its next frame.
    strips = first_strips(view)
    assert np.argwhere(strips).tolist() == [[1, 50]]
    assert strips[1, 50] == pytest.approx(255 * 20 / 40, abs=1)


def test_a_range_sensors_radargram_marks_its_ranges():
    sensor = Sensor(((0, 0),), ((0, 0),), 24.0, area_m=(-6, 0, 6, 8))
    with closing(LiveView("0", idle_pipeline(sensor))) as view:
        view.send(Frame(0, ranges_m=[[5.0, -1.0, 99.0]]), report())
        assert np.flatnonzero(first_strips(view)).tolist() == [32]


def test_viewers_are_bounded_and_a_place_comes_free(view):
    with ExitStack() as stack:
        streams = [stack.enter_context(ask(view, "/stream")) for _ in range(MAX_VIEWERS + 1)]
        assert [stream.status for stream in streams] == [200] * MAX_VIEWERS + [503]
        assert ask(view, "/").status == 200
        streams[0].close()
        eventually(lambda: stack.enter_context(ask(view, "/stream")).status == 200)


def test_silent_connections_are_bounded(view, monkeypatch):
    monkeypatch.setattr(server._Handler, "timeout", 60)
    with ExitStack() as stack:
        for _ in range(MAX_CONNECTIONS + 1):
            last = stack.enter_context(socket.create_connection(("127.0.0.1", view.port), 30))
        assert last.recv(1) == b""


@contextmanager
def stalled_view(monkeypatch, timeout_s):
    """Its one place is taken by a viewer who has stopped reading."""
    monkeypatch.setattr(server._Handler, "timeout", timeout_s)
    monkeypatch.setattr(server, "MAX_VIEWERS", 1)
    pipeline = idle_pipeline()
    pipeline.signals["clutter"] = Motion(np.ones((64, 128), np.complex64))  # A history far beyond any buffer.
    with closing(LiveView("0", pipeline)) as view, socket.socket() as stalled:
        for index in range(150):
            view.send(Frame(0), report(index / 8))
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", view.port))
        stalled.sendall(b"GET /stream HTTP/1.0\r\n\r\n")
        while b"{" not in stalled.recv(64):
            pass
        yield view


def test_a_stalled_viewer_holds_up_no_frame(monkeypatch):
    with stalled_view(monkeypatch, 60) as view:
        for index in range(500):
            view.send(Frame(0), report(20 + index / 8))
        assert ask(view, "/stream", "HEAD").status == 503  # It was stalled all the while.


def test_a_stalled_viewer_is_dropped(monkeypatch):
    with stalled_view(monkeypatch, 1) as view:
        eventually(lambda: ask(view, "/stream", "HEAD").status == 200)
