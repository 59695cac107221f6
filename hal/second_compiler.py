"""A second process that fills Numba's cache from the far end, while this one compiles from the near.

Nothing waits for it or depends on it: whatever it has not reached is compiled here.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_FEWEST_MODULES = 8  # Fewer are done before it has started.
_LEAST_MEMORY_BYTES = 1_500_000_000  # Each compiler can take 600 MB.
# Its input ends when this process does, however that ends.
_PROGRAM = """
import importlib, json, os, sys, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
sys.path[:], modules = json.loads(sys.argv[1])
from hal.jit import compile_module
for module in reversed(modules):
    importlib.import_module(module)
    compile_module(module)
"""


def has_room() -> bool:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores > 1 and os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") > _LEAST_MEMORY_BYTES


def start(modules: Sequence[str]) -> subprocess.Popen[bytes]:
    """It compiles the last of the `modules` first."""
    # Isolated, or a json.py in the current folder would be run.
    command = [sys.executable, "-I", "-c", _PROGRAM, json.dumps([list(map(str, sys.path)), modules])]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)


@contextmanager
def second_compiler(modules: Sequence[str]) -> Iterator[None]:
    """There is none for a few `modules`, on a small machine, or where no process can be started."""
    try:
        process = start(modules) if len(modules) >= _FEWEST_MODULES and has_room() else None
    except OSError:
        process = None
    if process is None:
        yield
        return
    with process:
        try:
            yield
        finally:
            process.kill()
