import logging
import os
import signal
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from edge.loop import Durations, run_loop, stop_on_signals
from edge.stopping import exit_on_signals, interrupt_on_signals
from hal.errors import HardwareError
from hal.frame import Frame
from tests.support.live import wait_until


class Bench(threading.Event):
    """Clock, source, pipeline and sink in one, at 10 Hz. Costs and oversleeps are by frame number."""

    def __init__(self, costs_s=None, oversleeps_s=None, failing=()):
        super().__init__()
        self.sensor = SimpleNamespace(scan_rate_hz=10.0, modules=2)
        self.costs_s, self.oversleeps_s, self.failing = costs_s or {}, oversleeps_s or {}, failing
        self.now_s, self.started_s, self.frames = 1000.0, [], []

    def wait(self, timeout):
        self.now_s += timeout + self.oversleeps_s.get(len(self.frames), 0.001)
        return self.is_set()

    def read(self, t_s):
        self.started_s.append(self.now_s - 1000)
        if len(self.frames) in self.failing:
            raise OSError("bus error")
        return Frame(t_s)

    def step(self, frame):
        self.now_s += self.costs_s.get(len(self.frames), 0.03)

    def send(self, frame, report):
        self.frames.append(frame)

    def run(self, duration_s):
        return run_loop(self, self, [self], self, duration_s, lambda: self.now_s)


def test_deadlines_are_absolute():
    bench = Bench()
    stats = bench.run(100)
    assert (stats.frames, stats.overruns, stats.skipped) == (1000, 0, 0)
    assert bench.started_s == pytest.approx(np.arange(1000) / 10 + 0.001)
    assert stats.lateness.worst_s == pytest.approx(0.001)
    assert stats.work.quantile_s(0.5) == pytest.approx(0.03)


def test_an_overrun_is_counted_and_skipped():
    bench = Bench(costs_s={2: 0.37})
    stats = bench.run(1)
    assert [frame.t_s for frame in bench.frames] == pytest.approx([0, 0.1, 0.2, 0.6, 0.7, 0.8, 0.9])
    assert (stats.frames, stats.overruns, stats.skipped) == (7, 1, 3)


def test_a_frame_that_runs_a_little_over_costs_none():
    bench = Bench(costs_s={2: 0.14})
    assert bench.run(1).skipped == 0
    assert bench.started_s[3:5] == pytest.approx([0.342, 0.401])


def test_a_frame_after_a_suspension_carries_the_present_time():
    bench = Bench(oversleeps_s={1: 0.52})
    stats = bench.run(1)
    assert [frame.t_s for frame in bench.frames] == pytest.approx([0, 0.6, 0.7, 0.8, 0.9])
    assert (stats.overruns, stats.skipped) == (1, 5)


def test_deadlines_after_the_end_are_not_counted():
    stats = Bench(costs_s={7: 5.0}).run(1)
    assert (stats.frames, stats.skipped) == (8, 2)


def test_a_closed_pipe_ends_the_loop():
    def send(frame, report):
        raise BrokenPipeError

    bench = Bench()
    bench.send = send
    assert bench.run(None).frames == 1


def test_a_failing_source_gives_faulty_frames_then_gives_up():
    bench = Bench(failing=[1])
    bench.run(0.3)
    assert [frame.faults for frame in bench.frames] == [{}, {0: "bus error", 1: "bus error"}, {}]
    with pytest.raises(HardwareError, match="no frame for 30 s: bus error"):
        Bench(failing=range(5, 1000)).run(None)


def overlapped(read, step):
    """Ten frames of a sender that is far faster than real time."""
    source = SimpleNamespace(sensor=SimpleNamespace(scan_rate_hz=4.0), paces_itself=True, read=read)
    return run_loop(source, SimpleNamespace(step=step), [], threading.Event(), 2.5, overlap=True)


def test_the_next_frame_is_read_while_the_last_is_tracked_but_not_far_ahead():
    read, tracked = [], []

    def take(t_s):
        read.append(len(read) / 4)
        return Frame(read[-1])

    def step(frame):
        wait_until(lambda: len(read) > len(tracked) + 1)
        assert len(read) <= len(tracked) + 4
        tracked.append(frame.t_s)

    assert overlapped(take, step).frames == 10
    assert tracked == read[:10]


@pytest.mark.parametrize("failing", ["read", "step"])
def test_a_failure_on_either_side_ends_both(failing):
    def fail(_):
        raise HardwareError("broken")

    with pytest.raises(HardwareError, match="broken"):
        overlapped(**{"read": lambda t_s: Frame(0.0), "step": lambda frame: None, failing: fail})
    assert "radar" not in [thread.name for thread in threading.enumerate()]


def test_a_source_in_its_own_process_is_closed_there_and_its_logs_errors_and_figures_come_back(caplog):
    def read(t_s):
        if t_s > 0.1 and failing:
            raise ZeroDivisionError("in the child")
        return Frame(t_s, faults={0: str(os.getpid())})

    def close():
        logging.getLogger("hal.test").warning("closed by %d", os.getpid())

    source = SimpleNamespace(
        sensor=SimpleNamespace(scan_rate_hz=20.0), needs_own_process=True, read=read, close=close
    )
    frames, failing = [], False
    stats = run_loop(source, SimpleNamespace(step=frames.append), [], threading.Event(), 0.5)
    assert stats.frames + stats.skipped == 10 and stats.reading.worst_s > 0
    assert frames[0].faults[0] != str(os.getpid()) and f"closed by {frames[0].faults[0]}" in caplog.text
    failing = True
    with pytest.raises(ZeroDivisionError, match="in the child"):
        run_loop(source, SimpleNamespace(step=frames.append), [], threading.Event())
    assert caplog.text.count("closed by") == 2


def test_quantiles_match_numpy():
    values_s = np.random.default_rng(0).lognormal(-7, 1, 5000)
    durations = Durations()
    for value_s in values_s:
        durations.add(value_s)
    for share in (0.5, 0.99, 1.0):
        assert durations.quantile_s(share) == pytest.approx(np.quantile(values_s, share), rel=0.06)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGQUIT])
def test_signals(number):
    before = signal.getsignal(number)
    with stop_on_signals() as stop:
        os.kill(os.getpid(), number)
        assert stop.wait(30)
    with stop_on_signals() as stop, pytest.raises(SystemExit, match="0"), exit_on_signals(stop):
        signal.raise_signal(number)
    with pytest.raises(KeyboardInterrupt), interrupt_on_signals():
        signal.raise_signal(number)
    assert signal.getsignal(number) is before
