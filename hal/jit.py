"""Numba set-up shared by every kernel.

A kernel's annotations are its one signature. `compile_kernels` compiles exactly that and forbids any
other, so nothing can compile inside the frame loop. Numba's cache does not notice edits to a callee in
another file: functions that call each other must share a file.
"""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from hal.second_compiler import second_compiler

# C-contiguous, writable arrays: element type, then number of axes.
F32x1 = Annotated[NDArray[np.float32], numba.float32[::1]]
F32x2 = Annotated[NDArray[np.float32], numba.float32[:, ::1]]
F32x3 = Annotated[NDArray[np.float32], numba.float32[:, :, ::1]]
F64x1 = Annotated[NDArray[np.float64], numba.float64[::1]]
F64x2 = Annotated[NDArray[np.float64], numba.float64[:, ::1]]
F64x3 = Annotated[NDArray[np.float64], numba.float64[:, :, ::1]]
F64x4 = Annotated[NDArray[np.float64], numba.float64[:, :, :, ::1]]
C64x1 = Annotated[NDArray[np.complex64], numba.complex64[::1]]
C64x2 = Annotated[NDArray[np.complex64], numba.complex64[:, ::1]]
C64x3 = Annotated[NDArray[np.complex64], numba.complex64[:, :, ::1]]
C128x1 = Annotated[NDArray[np.complex128], numba.complex128[::1]]
C128x2 = Annotated[NDArray[np.complex128], numba.complex128[:, ::1]]
C128x3 = Annotated[NDArray[np.complex128], numba.complex128[:, :, ::1]]
U16x3 = Annotated[NDArray[np.uint16], numba.uint16[:, :, ::1]]
I32x1 = Annotated[NDArray[np.int32], numba.int32[::1]]
I32x2 = Annotated[NDArray[np.int32], numba.int32[:, ::1]]
I32x3 = Annotated[NDArray[np.int32], numba.int32[:, :, ::1]]
I64x1 = Annotated[NDArray[np.int64], numba.int64[::1]]
I64x2 = Annotated[NDArray[np.int64], numba.int64[:, ::1]]
Boolx1 = Annotated[NDArray[np.bool_], numba.boolean[::1]]
Boolx2 = Annotated[NDArray[np.bool_], numba.boolean[:, ::1]]

_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean, complex: numba.complex128}
# Plain fastmath would make isnan and isfinite lie.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}

_Function = TypeVar("_Function", bound=Callable[..., Any])
_pending: list[Any] = []
_compiled: list[Any] = []
log = logging.getLogger(__name__)


def kernel(function: _Function) -> _Function:
    """Declare a kernel that Python calls."""
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No cache folder is writable: start slowly rather than not at all.
        dispatcher = numba.njit(**_OPTIONS)(function)
    _pending.append(dispatcher)
    return cast(_Function, dispatcher)


def subkernel(function: _Function) -> _Function:
    """Declare a function that only kernels of the same file call; it is compiled into them."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))


class _FirstCompile(event.Listener):
    """Numba tells it of a compile, but not of a load from the cache."""

    def __init__(self, helpers: ExitStack) -> None:
        self._helpers = helpers
        self.began_s: float | None = None

    def on_start(self, _: event.Event) -> None:
        if self.began_s is None:
            self.began_s = time.monotonic()
            log.info("compiling kernels; this happens once after an install, and takes a while")
            cached = [one for one in _pending if one.stats.cache_path and one.__module__ != "__main__"]
            self._helpers.enter_context(second_compiler(list(dict.fromkeys(k.__module__ for k in cached))))

    def on_end(self, _: event.Event) -> None:
        """More kernels may follow."""


class _StaleCode(event.Listener):
    """Numba writes a kernel's index before its code. Until then, or if killed, it would load the old code."""

    def on_start(self, compiling: event.Event) -> None:
        dispatcher = compiling.data["dispatcher"]
        if folder := dispatcher.stats.cache_path:
            module, name = Path(dispatcher.py_func.__code__.co_filename).stem, dispatcher.py_func.__qualname__
            with suppress(OSError):
                for path in Path(folder).glob(f"{module}.{name}-*.nbc"):
                    path.unlink(missing_ok=True)

    def on_end(self, _: event.Event) -> None:
        """Numba saves the new code."""


def compile_kernels() -> None:
    """Compile, or load from the cache, every kernel imported so far. Only a real compile is logged."""
    with ExitStack() as helpers, event.install_listener("numba:compile", first := _FirstCompile(helpers)):
        while _pending:
            compile_module(_pending[0].__module__)
    if first.began_s is not None:
        log.info("kernels ready in %.1f s", time.monotonic() - first.began_s)


def compile_module(name: str) -> None:
    """In the order of their declaration, so that a callee has its one signature before it is called."""
    for dispatcher in [one for one in _pending if one.__module__ == name]:
        hints = get_type_hints(dispatcher.py_func, include_extras=True)
        hints.pop("return")
        with event.install_listener("numba:compile", _StaleCode()):
            dispatcher.compile(tuple(_SCALARS.get(hint) or hint.__metadata__[0] for hint in hints.values()))
        dispatcher.disable_compile()
        _pending.remove(dispatcher)
        _compiled.append(dispatcher)


def compiled_signatures() -> int:
    """How many specialisations exist. It must not grow while the loop runs."""
    return sum(len(dispatcher.signatures) for dispatcher in _pending + _compiled)
