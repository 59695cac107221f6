"""Reads one `numpy.save` after another from a pipe, without ever waiting for long."""

import io
import logging
import math
import os
import select
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from hal.errors import InputError
from hal.files.take import check_size

_MAGIC = b"\x93NUMPY"
_MAX_HEADER_BYTES = 1024  # A plain matrix needs 128.
_CHUNK_BYTES = 1 << 16
_HOW = "send each frame with numpy.save, as modules x samples, and anything else to standard error"
log = logging.getLogger(__name__)


class _Layout(NamedTuple):
    header: bytes
    shape: tuple[int, int]
    dtype: np.dtype[Any]
    by_columns: bool

    @property
    def end(self) -> int:
        return len(self.header) + math.prod(self.shape) * self.dtype.itemsize


class ArrayReader:
    """Every header is checked before its samples are read. Anything wrong is an InputError."""

    def __init__(self, path: str) -> None:
        self.name = "standard input" if path == "-" else path
        self.ended = False
        try:
            # Without O_NONBLOCK, opening a named pipe would wait for its sender.
            self._descriptor = os.dup(0) if path == "-" else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}; give a pipe, a file, or -") from error
        if os.path.isdir(path) or os.isatty(self._descriptor):
            os.close(self._descriptor)
            raise InputError(f"{self.name}: a folder or a terminal; {_HOW}")
        self._poll = select.poll()
        self._poll.register(self._descriptor, select.POLLIN)
        self._unread = bytearray()
        self._layout: _Layout | None = None
        self._frames = 0

    def wait(self, longest_s: float) -> bool:
        """Whether `take` can answer: a whole frame is in hand, or the sender has finished."""
        deadline_s = time.monotonic() + longest_s
        while not self.ended and not self._whole():
            if not self._poll.poll(max(deadline_s - time.monotonic(), 0) * 1e3):
                return False
            data = os.read(self._descriptor, _CHUNK_BYTES)
            self._unread += data
            self.ended = not data
        return True

    def take(self) -> NDArray[Any] | None:
        """None at the end."""
        if not (layout := self._whole()):
            if not self._frames:
                raise InputError(f"{self.name}: ended before its first whole frame; {_HOW}")
            if self._unread:
                log.warning("%s: ended in the middle of frame %d", self.name, self._frames + 1)
                self._unread.clear()
            return None
        values = np.frombuffer(self._unread[len(layout.header) : layout.end], layout.dtype)
        del self._unread[: layout.end]
        self._frames += 1
        return values.reshape(layout.shape, order="F" if layout.by_columns else "C")

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, -1
        if descriptor >= 0:
            os.close(descriptor)

    def _whole(self) -> _Layout | None:
        if not (self._layout and self._unread.startswith(self._layout.header)):
            if not (header := self._header()):
                return None
            self._layout = self._parse(header)
        return self._layout if len(self._unread) >= self._layout.end else None

    def _header(self) -> bytes | None:
        start = bytes(self._unread[:12])
        if not _MAGIC.startswith(start[: len(_MAGIC)]):
            raise self._refusal("is a pickle, which is never loaded" if start[0] == 0x80 else "is not NPY")
        if len(start) < 12:
            return None
        if start[6] not in (1, 2, 3):
            raise self._refusal(f"is of NPY version {start[6]}")
        fixed = 10 if start[6] == 1 else 12
        size = fixed + int.from_bytes(start[8:fixed], "little")
        if size > _MAX_HEADER_BYTES:
            raise self._refusal(f"claims a header of {size} bytes, over the limit of {_MAX_HEADER_BYTES}")
        return bytes(self._unread[:size]) if len(self._unread) >= size else None

    def _parse(self, header: bytes) -> _Layout:
        read = npy.read_array_header_1_0 if header[6] == 1 else npy.read_array_header_2_0
        try:
            shape, by_columns, dtype = read(io.BytesIO(header[8:]))
        except Exception as error:  # Whatever Python's own parser trips over.
            raise self._refusal("has a damaged header") from error
        if dtype.kind not in "iufc":
            raise self._refusal(
                "holds a pickle, which is never loaded" if dtype.hasobject else "is not numbers"
            )
        if len(shape) not in (1, 2):
            raise self._refusal(f"has {len(shape)} axes")
        modules, samples = (1, *shape)[-2:]
        check_size(f"{self.name}: frame {self._frames + 1}", 1, modules, samples)
        layout = _Layout(header, (modules, samples), dtype, by_columns)
        if self._layout and _described(layout) != _described(self._layout):
            raise self._refusal(f"is {_described(layout)}, but those before were {_described(self._layout)}")
        return layout

    def _refusal(self, problem: str) -> InputError:
        return InputError(f"{self.name}: frame {self._frames + 1} {problem}; {_HOW}")


def _described(layout: _Layout) -> str:
    return f"{layout.shape[0]} x {layout.shape[1]} {'complex' if layout.dtype.kind == 'c' else 'real'}"
