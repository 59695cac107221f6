"""The real loop and driver on emulated chips, with the wire's time really waited for and tracking slowed.

Usage: python -m tools.slow_board [--seconds S] [--slowdown N] [--serial]. Exits 1 if a frame is skipped.
"""

import argparse
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from edge.config import load_config
from edge.loop import Durations, LoopStats, run_loop
from edge.output.stdout import StandardOutput
from edge.pipeline import Pipeline
from edge.report import Report
from hal.emulated.open import open_rig, start_rig
from hal.emulated.rig import Rig
from hal.frame import Frame

_MOST_SWEEPS_SEED = 7  # Its chips are all fast, so that each needs four windows.
_SHORTEST_SLEEP_S = 4e-3
_STEAL_COLUMN = 8


class WaitedWire:
    """Makes each transfer and sleep take its time, with the interpreter let go as a real one does.

    A real chip costs the host nothing, so the emulator's own arithmetic counts towards the waits after it.
    A frame's 300 waits are gathered into a few, since a virtual machine takes longer to wake than one lasts.
    """

    def __init__(self, rig: Rig) -> None:
        self.waiting = False
        self._owed_s = 0.0
        self._count = rig.clock.sleep
        setattr(rig.clock, "sleep", self._sleep)  # noqa: B010
        for chip in rig.chips:
            setattr(chip, "exchange", self._credited(chip.exchange))  # noqa: B010

    def _sleep(self, duration_s: float) -> None:
        self._count(duration_s)
        self._owed_s += duration_s * self.waiting
        if self._owed_s >= _SHORTEST_SLEEP_S:
            time.sleep(self._owed_s)
            self._owed_s = 0.0

    def _credited(self, exchange: Callable[[bytes], bytes]) -> Callable[[bytes], bytes]:
        def credited(sent: bytes) -> bytes:
            began_s = time.thread_time()
            reply = exchange(sent)
            self._owed_s -= (time.thread_time() - began_s) * self.waiting
            return reply

        return credited


class Slowed:
    """The added time is spent in Python, holding the interpreter, and counts its thread's own time only."""

    def __init__(self, pipeline: Pipeline, slowdown: float) -> None:
        self.tracking = Durations()
        self._pipeline = pipeline
        self._slowdown = slowdown

    def step(self, frame: Frame) -> Report:
        began_s = time.thread_time()
        report = self._pipeline.step(frame)
        cost_s = self._slowdown * (time.thread_time() - began_s)
        while time.thread_time() - began_s < cost_s:
            pass
        self.tracking.add(cost_s)
        return report


def _stolen_s() -> float:
    """How long the host has kept this virtual machine's cores waiting, in all."""
    return int(Path("/proc/stat").read_text().split()[_STEAL_COLUMN]) / os.sysconf("SC_CLK_TCK")


def measure(scenario: str, seconds: float, slowdown: float, overlap: bool) -> tuple[LoopStats, list[str]]:
    config = load_config()
    rig = open_rig(scenario, config.hardware, config.array, _MOST_SWEEPS_SEED)
    wire = WaitedWire(rig)
    with (
        closing(start_rig(rig, config.hardware)) as array,
        open(os.devnull, "wb") as nowhere,
        closing(StandardOutput(nowhere.fileno())) as output,
    ):
        tracker = Slowed(Pipeline(config, array.sensor), slowdown)
        wire.waiting, stolen_s = True, _stolen_s()
        stats = run_loop(array, tracker, [output], threading.Event(), seconds, overlap=overlap)
    return stats, [
        f"wire: {array.budget.frame_s * 1e3:.1f} ms a frame of {array.budget.sweeps} sweeps",
        f"tracking, {slowdown:g} times slower: {tracker.tracking}",
        str(stats),
        f"taken by the host: {_stolen_s() - stolen_s:.1f} s of processor time",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="yoo-3")
    parser.add_argument("--seconds", type=float, default=300.0)
    parser.add_argument("--slowdown", type=float, default=8.0)
    parser.add_argument("--serial", action="store_true", help="read and track in turn, to compare")
    options = parser.parse_args()
    stats, lines = measure(options.scenario, options.seconds, options.slowdown, not options.serial)
    print("\n".join(lines))
    sys.exit(stats.skipped > 0)


if __name__ == "__main__":
    main()
