"""What only a real process shows: start-up, share of a core and memory. Linux only."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

_WALLSIGHT = sys.executable, "-m", "edge"


class Usage(NamedTuple):
    cpu_share: float
    peak_mb: float
    last_log: str


class Start(NamedTuple):
    took_s: float
    peak_mb: float


def first_line(*arguments: str, cold: bool = False) -> Start:
    """From starting the command to its first line of output. If `cold`, no kernel is cached."""
    with tempfile.TemporaryDirectory() as empty:
        env = os.environ | ({"NUMBA_CACHE_DIR": empty} if cold else {})
        began_s = time.monotonic()
        command = [*_WALLSIGHT, *arguments]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=env) as process:
            if not (process.stdout and process.stdout.readline()):
                raise RuntimeError(f"wallsight {' '.join(arguments)} printed nothing")
            start = Start(time.monotonic() - began_s, _peak_mb(process.pid))
            process.terminate()
    return start


def steady_usage(arguments: list[str], from_s: float, to_s: float) -> Usage:
    """The CPU share between two report times, and peak memory until then. Reports must outlast `to_s`."""
    marks: list[tuple[float, float]] = []
    peak_mb = 0.0
    command = [*_WALLSIGHT, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        proc = Path("/proc", str(process.pid))
        for line in process.stdout or ():
            t_s = json.loads(line)["t"]
            if len(marks) < 2 and t_s >= (from_s, to_s)[len(marks)]:
                ticks = (proc / "stat").read_text().rpartition(")")[2].split()[11:13]
                marks.append((t_s, sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")))
                peak_mb = _peak_mb(process.pid)
        log = process.communicate()[1]
    if process.returncode or len(marks) < 2:
        raise RuntimeError(log)
    (first_s, first_cpu_s), (last_s, last_cpu_s) = marks
    return Usage((last_cpu_s - first_cpu_s) / (last_s - first_s), peak_mb, log.rstrip().rpartition("\n")[2])


def _peak_mb(pid: int) -> float:
    """NaN if the process has ended."""
    fields = Path("/proc", str(pid), "status").read_text().partition("VmHWM:")[2].split()
    return float(fields[0] if fields else "nan") * 1024 / 1e6
