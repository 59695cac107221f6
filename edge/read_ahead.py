"""Runs a generator in a thread of its own, a bounded way ahead of its consumer."""

import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from queue import Empty, Queue
from typing import TypeVar

Item = TypeVar("Item")

_POLL_S = 0.1
_PATIENCE_S = 2.0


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
            for item in produce(done):
                queue.put((item,))
        except BaseException as error:
            queue.put(error)
        else:
            queue.put(None)

    thread = threading.Thread(target=work, name="radar", daemon=True)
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
