"""Scenes, reports and real endpoints for tests of the loop and its outputs."""

import io
import os
import select
import socket
import subprocess
import time
from contextlib import contextmanager

import numpy as np

from edge.report import Report, Track
from hal.frame import Frame
from hal.settings import convert, read_toml
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Scenario, scenario_path

FRAME = Frame(0.0)
TRACK = Track(3, 0.02, 5.97, 0.0, -0.4, 0.08, 0.01, 6.19, "still", 14.6)


def report(seq, tracks=(TRACK,), status="ok", faults=None, echoes=(), **more):
    return Report(1, seq, round(seq / 24, 6), status, list(tracks), list(echoes), faults, "0123abcd", **more)


def cheap_simulator(name="demo", radar=None, **changes):
    """A built-in scene with short scans. A change of None removes the key."""
    table = read_toml(scenario_path(name)) | changes
    table["radar"] = {"sample_rate_hz": 9.75e9, "samples": 512} | (radar or {})
    return ScanSimulator(convert({k: v for k, v in table.items() if v is not None}, Scenario, name))


@contextmanager
def running(command, *arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    with subprocess.Popen([*command, "run", *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def saved(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def wait_until(condition, meanwhile=lambda: None, patience_s=30):
    deadline_s = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline_s, "waited in vain"
        meanwhile()
        time.sleep(0.005)


def udp_listener():
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    listener.bind(("127.0.0.1", 0))
    listener.settimeout(120)
    return listener


class Terminal:
    """A pseudo-terminal: `path` is the serial device, and `read` the far end."""

    def __init__(self):
        self._far, self._near = os.openpty()
        self.path = os.ttyname(self._near)
        self.received = b""

    def read(self):
        while select.select([self._far], [], [], 0)[0]:
            self.received += os.read(self._far, 65536)
        return self.received

    def close(self):
        os.close(self._far)
        os.close(self._near)
