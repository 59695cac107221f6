"""Keeps a long run's memory flat."""

import ctypes
from contextlib import suppress

_M_MMAP_THRESHOLD, _M_TRIM_THRESHOLD, _M_ARENA_MAX = -3, -1, -8
# Larger arrays are made once for a search, and go back to the system after it.
_OWN_MAPPING_BYTES = 256 << 10
_SPARE_TOP_BYTES = 1 << 20


def tune_allocator() -> None:
    """glibc gives each thread a heap of its own, and leaves holes in them. Call before any thread starts."""
    with suppress(OSError, AttributeError):  # Another C library.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, _OWN_MAPPING_BYTES)
        mallopt(_M_TRIM_THRESHOLD, _SPARE_TOP_BYTES)


def release_free_memory() -> None:
    """Holes inside the heap stay resident until they are handed back. It can take milliseconds."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
