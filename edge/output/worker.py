"""A thread behind a bounded queue: what keeps slow I/O away from the frame loop."""

import threading
from collections import deque
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Worker(Generic[Item]):
    """Subclasses call `__init__` last, since it starts the thread. A full queue drops its oldest item."""

    def __init__(self, name: str, capacity: int) -> None:
        self.name = name
        self.dropped = 0
        self._queue: deque[Item] = deque(maxlen=capacity)
        self._changed = threading.Condition()
        self._closing = threading.Event()
        # A daemon, so that a write that never returns cannot keep the process alive.
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    @property
    def half_full(self) -> bool:
        return 2 * len(self._queue) > (self._queue.maxlen or 0)

    def put(self, item: Item) -> None:
        with self._changed:
            self.dropped += len(self._queue) == self._queue.maxlen
            self._queue.append(item)
            self._changed.notify()

    def finish(self, patience_s: float) -> bool:
        """Hand over what is queued, then end. False if the thread is still stuck after `patience_s`."""
        with self._changed:
            self._closing.set()
            self._changed.notify()
        self._thread.join(patience_s)
        with self._changed:
            self.dropped += len(self._queue)
            self._queue.clear()
        return not self._thread.is_alive()

    def _handle(self, item: Item) -> None:
        raise NotImplementedError

    def _end(self) -> None:
        """Runs on the thread, after the last item."""

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._closing.is_set())
                if not self._queue:
                    break
                item = self._queue.popleft()
            self._handle(item)
        self._end()
