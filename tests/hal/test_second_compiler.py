"""The process that shares a cold start's compiling."""

import subprocess
import sys

import pytest

from hal import second_compiler

KERNEL = "from hal.jit import kernel\n\n@kernel\ndef times(x: float) -> float:\n    return {} * x\n"
LOAD = """
from hal.jit import compile_kernels
modules = [__import__(name) for name in {}]
compile_kernels()
print([one.times(2.0) for one in modules], sum(len(one.times.stats.cache_misses) for one in modules))
"""


@pytest.fixture
def modules(tmp_path, monkeypatch):
    names = [f"times_{n}" for n in range(9)]
    for n, name in enumerate(names):
        (tmp_path / f"{name}.py").write_text(KERNEL.format(n))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return names


def load(modules, before=""):
    command = [sys.executable, "-c", before + LOAD.format(modules)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def test_what_it_compiles_is_not_compiled_again(modules):
    with second_compiler.start(modules) as process:
        assert process.wait(120) == 0
    assert load(modules) == f"{[2.0 * n for n in range(9)]} 0"


def test_it_ends_with_the_process_that_started_it(modules, tmp_path):
    (tmp_path / "endless.py").write_text("import threading\nthreading.Event().wait()\n")
    with second_compiler.start(["endless"]) as process:
        process.stdin.close()
        assert process.wait(60) == 0


def test_a_compiler_killed_while_saving_does_not_bring_back_an_older_releases_code(modules, tmp_path):
    assert load(["times_1"]) == "[2.0] 1"
    (tmp_path / "times_1.py").write_text(KERNEL.format(100))
    killed = "import os, numba.core.caching as c; c.IndexDataCacheFile._save_data = lambda *_: os._exit(0)"
    assert load(["times_1"], killed) == ""
    assert load(["times_1"]) == "[200.0] 1"


def test_everything_is_compiled_if_it_cannot_be_started(modules):
    answers = load(modules, "import sys; sys.executable = '/no/such/python'")
    assert answers == f"{[2.0 * n for n in range(9)]} 9"
