import itertools
import json
import os
import socket
import time
from contextlib import closing

import pytest
from msgspec.structs import astuple

from edge.output.serial_port import SerialOutput
from edge.output.stdout import StandardOutput
from edge.output.udp import UdpOutput
from edge.report import Echo, json_line
from hal.address import split_address
from tests.support.live import FRAME, TRACK, Terminal, report, udp_listener, wait_until


def feeder(output, **fields):
    numbers = itertools.count()
    return lambda: output.send(FRAME, report(next(numbers), **fields))


def whole_lines(received):
    return [json.loads(line) for line in received.split(b"\n")[:-1]]


def test_a_stalled_pipe_drops_the_oldest_and_cuts_no_line():
    far, near = os.pipe()
    output = StandardOutput(near)
    for seq in range(3000):
        output.send(FRAME, report(seq))
    with open(far, "rb") as lines:
        seqs = [json.loads(lines.readline())["seq"]]
        while seqs[-1] < 2999:
            seqs.append(json.loads(lines.readline())["seq"])
    output.close()
    os.close(near)
    assert output.warning == "standard output: too slow, so reports were lost"
    assert seqs == sorted(set(seqs)) and len(seqs) == 3000 - output.dropped < 1000


def test_a_closed_pipe_is_passed_to_the_loop():
    far, near = os.pipe()
    os.close(far)
    with closing(StandardOutput(near)) as output, pytest.raises(BrokenPipeError):
        wait_until(lambda: False, feeder(output))
    os.close(near)


def test_udp_outlives_an_absent_peer_and_a_failed_lookup(monkeypatch):
    def no_network(*arguments, **options):
        raise socket.gaierror(-3, "Temporary failure in name resolution")

    with udp_listener() as listener, udp_listener() as other:
        monkeypatch.setattr(socket, "getaddrinfo", no_network)
        with closing(UdpOutput(f"127.0.0.1:{listener.getsockname()[1]}")) as output:
            feed = feeder(output)
            wait_until(lambda: output.fault == "Temporary failure in name resolution", feed)
            listener.connect(other.getsockname())  # The port now answers as unreachable.
            monkeypatch.undo()
            wait_until(lambda: output.fault is None, feed)
            listener.connect(("127.0.0.1", 0))
            output.send(FRAME, report(10**6))
            wait_until(lambda: listener.recv(65536) == json_line(report(10**6)))


def test_addresses():
    assert split_address("[::1]:5005") == ("::1", 5005)
    assert split_address(" base-station.local:9 ") == ("base-station.local", 9)
    for bad in ("", "5005", "host", "host:", ":5", "host:0", "host:65536", "host:²", "::1:5", "udp://a:5"):
        with pytest.raises(ValueError, match="HOST:PORT"):
            split_address(bad)


def test_serial_absent_at_boot_then_unplugged_comes_back_each_time(tmp_path):
    link = tmp_path / "port"
    with closing(SerialOutput(str(link), 115_200, "json")) as output:
        feed = feeder(output)
        wait_until(lambda: output.fault == "No such file or directory", feed)
        for _ in range(2):
            with closing(Terminal()) as terminal:
                link.symlink_to(terminal.path)
                wait_until(lambda: terminal.read().count(b"\n") >= 2 and not output.fault, feed)
                assert whole_lines(terminal.received)[0]["tracks"][0]["id"] == 3
                link.unlink()
            wait_until(lambda: output.fault, feed)


def test_a_stalled_serial_port_resumes_with_whole_lines():
    with closing(Terminal()) as terminal, closing(SerialOutput(terminal.path, 4_000_000, "json")) as output:
        feed = feeder(output, tracks=[TRACK] * 9)
        wait_until(lambda: output.fault == "stalled", feed)
        output.send(FRAME, report(10**6))
        wait_until(lambda: terminal.read().endswith(json_line(report(10**6))))
        assert output.fault is None
    assert len(whole_lines(terminal.received)) > 3


def test_a_slow_link_carries_the_newest_at_no_more_than_its_baud_rate():
    with closing(Terminal()) as terminal, closing(SerialOutput(terminal.path, 9600, "json")) as output:
        started_s = time.monotonic()
        wait_until(lambda: terminal.read().count(b"\n") >= 4, feeder(output))
        lines = terminal.received.splitlines(keepends=True)
        assert time.monotonic() - started_s >= len(b"".join(lines[:3])) / 960
        assert json.loads(lines[3])["seq"] > 3 and output.dropped and output.warning is None


@pytest.mark.parametrize(("baud", "trimmed"), [(115_200, True), (921_600, False)])
def test_people_go_before_echoes_that_do_not_fit(baud, trimmed, monkeypatch):
    monkeypatch.setattr("edge.output.serial_port._ECHOES_EVERY_S", 1e9)
    echoes = [Echo(*astuple(TRACK)[:10], "multipath", 3)] * 4
    with closing(Terminal()) as terminal, closing(SerialOutput(terminal.path, baud, "json")) as output:
        wait_until(lambda: terminal.read().count(b"\n") >= 3, feeder(output, echoes=echoes))
    first, *rest = whole_lines(terminal.received)
    assert len(first["echoes"]) == 4 and "warnings" not in first
    for later in rest:
        assert later["tracks"] == first["tracks"]
        expected = ([], ["echoes left out: 4"]) if trimmed else (first["echoes"], None)
        assert (later["echoes"], later.get("warnings")) == expected
