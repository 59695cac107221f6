import logging
import os
import socket

import pytest

from edge.service.journal import JournalHandler
from edge.service.notify import Notifier
from tests.support.live import FRAME, report


@pytest.fixture
def manager():
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("")  # The kernel picks an abstract name.
        listener.setblocking(False)
        yield listener


def notifier_for(manager, clock, **environment):
    return Notifier({"NOTIFY_SOCKET": "@" + manager.getsockname()[1:].decode(), **environment}, clock)


def test_only_frames_feed_the_watchdog_and_status_shows_rate_and_faults(manager):
    times_s = iter(seq / 24 for seq in range(13))
    notifier = notifier_for(manager, lambda: next(times_s), WATCHDOG_USEC="2000000")
    with pytest.raises(BlockingIOError):
        manager.recv(4096)
    for seq in range(13):
        notifier.send(
            FRAME,
            report(seq, status="degraded", faults=["module 2:\nREADY=0"], warnings=["serial X: stalled"]),
        )
    notifier.close()
    assert [manager.recv(4096).decode() for _ in range(3)] == [
        "READY=1\nWATCHDOG=1\nSTATUS=degraded, tracks: 1; module 2: READY=0; serial X: stalled",
        "WATCHDOG=1\nSTATUS=degraded, 24.0 Hz, tracks: 1; module 2: READY=0; serial X: stalled",
        "STOPPING=1",
    ]


def test_a_manager_that_does_not_read_cannot_stall_the_loop(manager, caplog):
    times_s = iter(range(5000))
    notifier = notifier_for(manager, lambda: next(times_s), WATCHDOG_USEC="1000000", WATCHDOG_PID="0")
    for seq in range(5000):
        notifier.send(FRAME, report(seq))
    notifier.close()
    assert b"WATCHDOG" not in manager.recv(4096) and caplog.text.count("cannot notify") == 1


def test_logs_are_rate_limited_and_carry_the_journals_priorities(monkeypatch):
    far, near = os.pipe()
    monkeypatch.setenv("JOURNAL_STREAM", f"{os.fstat(near).st_dev}:{os.fstat(near).st_ino}")
    times_s = iter([0] * 101 + [11])
    handler, log = JournalHandler(near, lambda: next(times_s)), logging.Logger("test")
    log.addHandler(handler)
    for count in range(101):
        if count == 100:
            log.info("two\nlines")
        log.warning("again %d", count)
    handler.finish()
    os.close(near)
    with open(far) as lines:
        assert lines.read().splitlines() == [
            *(f"<4>again {count}" for count in range(10)),
            "<6>two lines",
            "<4>again 100 (90 like this suppressed)",
        ]
