"""Ends a run cleanly on SIGINT, SIGTERM, SIGQUIT or a closed terminal."""

import _thread
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT, signal.SIGHUP)


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """Yields an event that a signal sets. Only the main thread may enter it."""
    stop = threading.Event()
    with _handled_by(lambda: _set_from_handler(stop)):
        yield stop


@contextmanager
def exit_on_signals(stop: threading.Event) -> Iterator[None]:
    """For long work that cannot watch `stop`, such as powering up: a signal also raises SystemExit(0)."""

    def leave() -> None:
        _set_from_handler(stop)  # In case the exception is raised in a callback that swallows it.
        raise SystemExit(0)

    with _handled_by(leave):
        if stop.is_set():
            raise SystemExit(0)
        yield


@contextmanager
def interrupt_on_signals() -> Iterator[None]:
    """Every such signal acts as Ctrl-C does, so that `finally` blocks still run."""

    def interrupt() -> None:
        raise KeyboardInterrupt

    with _handled_by(interrupt):
        yield


def work_unless_signalled(work: Callable[[], object], exit_status: int) -> None:
    """For compiling: a signal ends the process at once, with no clean-up, so nothing may be on yet.

    An exception would not do. LLVM can hold its thread for many seconds, and its callbacks swallow one.
    """
    with _handled_by(lambda: os._exit(exit_status)), ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(work)
        while not wait([outcome], timeout=0.1).done:
            pass  # The signal may go to the other thread, and only this one runs handlers.
        outcome.result()


def _set_from_handler(stop: threading.Event) -> None:
    # The interrupted thread may be holding the event's lock, so another must set it.
    _thread.start_new_thread(stop.set, ())


@contextmanager
def _handled_by(action: Callable[[], None]) -> Iterator[None]:
    under_nohup = signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
    numbers = [number for number in _SIGNALS if not (under_nohup and number == signal.SIGHUP)]
    before = {number: signal.signal(number, lambda *_: action()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
