"""Runs a generator in a thread of its own, a bounded way ahead of its consumer."""

import ctypes
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from queue import Empty, Queue
from typing import TypeVar

Item = TypeVar("Item")

_POLL_S = 0.1
_PATIENCE_S = 2.0
# The driver gives up the interpreter for each of a frame's 300 transfers, and would wait 5 ms to get it back.
_SWITCH_INTERVAL_S = 5e-6
_PR_SET_TIMERSLACK = 29


def sharpen_timers() -> None:
    """Linux lets each of this thread's waits run 50 us over, including those for the interpreter."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_TIMERSLACK, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def read_ahead(
    produce: Callable[[threading.Event], Iterator[Item]], capacity: int, stop: threading.Event
) -> Generator[Item, None, None]:
    """`produce` must end soon after the event it is given is set. What it raises is raised here, in turn.

    Once this is closed the thread has ended, unless it is stuck, so its source can be closed.
    """
    queue: Queue[tuple[Item] | BaseException | None] = Queue(capacity)
    done = threading.Event()

    def work() -> None:
        try:
            sharpen_timers()
            for item in produce(done):
                queue.put((item,))
        except BaseException as error:
            queue.put(error)
        else:
            queue.put(None)

    thread = threading.Thread(target=work, name="radar", daemon=True)
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    thread.start()
    try:
        while not stop.is_set():
            try:
                entry = queue.get(timeout=_POLL_S)
            except Empty:
                continue
            if entry is None:
                return
            if isinstance(entry, BaseException):
                raise entry
            yield entry[0]
    finally:
        done.set()
        for _ in range(round(_PATIENCE_S / _POLL_S)):
            with suppress(Empty):
                while True:
                    queue.get_nowait()
            thread.join(_POLL_S)
        sys.setswitchinterval(interval_s)
