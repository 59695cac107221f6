"""Runs a generator in a forked process, where tracking cannot keep it waiting for the interpreter.

The NVA6100's driver lets go of the interpreter for each of a frame's 300 transfers, and in a thread it would
lose half a millisecond for each one of tracking. Also, either process can now switch off if the other dies.
"""

import logging
import multiprocessing
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

from edge.stopping import stop_on_signals
from hal.errors import HardwareError

Item = TypeVar("Item")
Result = TypeVar("Result")

_POLL_S = 0.1
_PATIENCE_S = 2.0


class _ToParent(QueueHandler):
    def __init__(self, parent: Connection) -> None:
        logging.Handler.__init__(self)
        self._parent = parent

    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            self._parent.send(("log", record))


class ReadingProcess(Generic[Item, Result]):
    """The child runs `produce` until it ends, this is closed or this process dies; then `finish`."""

    def __init__(
        self, produce: Callable[[threading.Event], Iterator[Item]], finish: Callable[[], Result]
    ) -> None:
        self.result: Result | None = None
        """What `finish` returned, once this is closed."""
        self._produce, self._finish = produce, finish
        context = multiprocessing.get_context("fork")
        self._messages, sending = context.Pipe(duplex=False)
        watching, self._lifeline = context.Pipe(duplex=False)
        self._child = context.Process(target=self._work, args=(sending, watching), name="radar")
        with sending, watching, warnings.catch_warnings():
            # Of forking beside threads. The child touches nothing of theirs, and logs through this process.
            warnings.simplefilter("ignore", DeprecationWarning)
            self._child.start()

    def items(self, done: threading.Event) -> Iterator[Item]:
        while not done.is_set():
            try:
                kind, value = self._receive(_POLL_S)
            except (EOFError, OSError):
                raise HardwareError("the radar's process has died") from None
            if kind == "item":
                yield value
            elif kind == "error":
                raise value
            elif kind == "result":
                return

    def close(self) -> None:
        self._lifeline.close()
        deadline_s = time.monotonic() + _PATIENCE_S
        with self._messages, suppress(EOFError, OSError):
            while self.result is None and time.monotonic() < deadline_s:
                self._receive(_POLL_S)
        self._child.kill()  # It has finished, or is stuck.
        self._child.join(_PATIENCE_S)

    def _receive(self, longest_s: float) -> tuple[str | None, Any]:
        if not self._messages.poll(longest_s):
            return None, None
        kind, value = self._messages.recv()
        if kind == "log":
            logging.getLogger(value.name).handle(value)
        elif kind == "result":
            self.result = value
        return kind, value

    def _work(self, parent: Connection, lifeline: Connection) -> None:
        self._messages.close()
        self._lifeline.close()
        logging.getLogger().handlers = [_ToParent(parent)]
        with stop_on_signals() as stop, suppress(BrokenPipeError):

            def watch() -> None:
                lifeline.poll(None)
                stop.set()

            threading.Thread(target=watch, daemon=True).start()
            failure: Exception | None = None
            try:
                for item in self._produce(stop):
                    parent.send(("item", item))
            except Exception as error:
                failure = error
            finally:
                result = self._finish()
            if failure:
                parent.send(("error", failure))
            parent.send(("result", result))
