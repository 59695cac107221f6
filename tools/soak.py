"""Runs the real loop and outputs for long on a virtual clock, with searches and every fault injected.

Usage: python -m tools.soak [--frames N] [--preset NAME]. Prints a JSON summary; exits 1 if a check fails.
"""

import argparse
import json
import logging
import math
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from statistics import fmean
from typing import Any

from msgspec.structs import replace
from rich.console import Console
from rich.progress import Progress

from edge.allocator import tune_allocator
from edge.config import load_config
from edge.lab.scoring import Score, score
from edge.loop import run_loop
from edge.output.settings import RecordSettings
from edge.pipeline import Pipeline
from edge.report import Report
from hal.frame import Frame
from hal.jit import compiled_signatures
from hal.sim.faults import Fault, FaultySource
from hal.sim.open import Simulator, open_simulator
from hal.sim.scenario import load_scenario
from hal.truth import Truth
from tools.soak_outputs import Outputs
from tools.soak_searches import COUNTDOWN_S, Searches

CYCLE_S = 120.0
FAULTS = (
    Fault("dead", 8, 3, (0,)),
    Fault("silent", 16, 3, (1,)),
    Fault("frozen", 24, 3, (2,)),
    Fault("clipping", 32, 3, (3,)),
    Fault("noisy", 40, 3, (0,)),
    Fault("nan", 48, 3, (1,)),
    Fault("nan", 56, 0.1),
    Fault("dead", 60, 2),
    Fault("bump", 72, 42),
    Fault("gap", 84, 3),
    Fault("clock-step", 92, 12),
    Fault("dead", 118.5, 1.5),  # Hides the seam where the scene is rewound.
)
_SCENARIO = str(Path(__file__).with_name("soak.toml"))
_RATE_HZ = load_scenario(_SCENARIO).radar.scan_rate_hz
_REPORTED_WITHIN_S = 1.0
_CLEARED_WITHIN_S = 4.0
_MEMORY_GROWTH_MB = 5.0
_DETECTION_LOSS_PCT = _FALSE_FRAMES_GAIN_PCT = 5.0
_ERROR_GROWTH = 1.5


def _alarms() -> list[tuple[float, float, str]]:
    """When each fault must start to be reported, when it ends, and as what status."""
    alarms = []
    for fault in FAULTS:
        end_s = fault.start_s + fault.duration_s
        if fault.kind in ("bump", "gap", "clock-step"):  # Undoing a bump or a step back is an event too.
            moments_s = [fault.start_s, end_s] if fault.kind == "bump" else [end_s]
            alarms += [(at_s, at_s, "degraded") for at_s in moments_s]
        elif fault.duration_s > _REPORTED_WITHIN_S:
            alarms.append((fault.start_s, end_s, "degraded" if fault.modules else "fault"))
    return alarms


class VirtualTime(threading.Event):
    """Waiting moves the clock at once."""

    now_s = 0.0

    def wait(self, timeout: float | None = None) -> bool:
        self.now_s += timeout or 0.0
        return self.is_set()


class RewoundScene:
    """Starts again at `rewind_s`: the end then sees the start's scans, so chance cannot explain a loss."""

    def __init__(self, rewind_s: float) -> None:
        self._first, self._again = open_simulator(_SCENARIO), open_simulator(_SCENARIO)
        self._rewind_s = rewind_s
        self.sensor = self._first.sensor
        self.frame_count: int | None = None

    def read(self, t_s: float) -> Frame | None:
        simulator, scene_t_s = self._at(t_s)
        frame = simulator.read(scene_t_s)
        return frame and Frame(t_s, frame.scans)

    def truth(self, t_s: float) -> Truth:
        simulator, scene_t_s = self._at(t_s)
        return replace(simulator.truth(scene_t_s), t=t_s)

    def close(self) -> None:
        """Holds nothing to release."""

    def _at(self, t_s: float) -> tuple[Simulator, float]:
        return (self._first, t_s) if t_s < self._rewind_s else (self._again, t_s - self._rewind_s)


class Referee:
    """The loop's sink. It keeps one cycle's reports, and a few figures of each earlier cycle."""

    def __init__(
        self,
        source: FaultySource,
        scene: RewoundScene,
        sinks: tuple[Outputs, Searches],
        on_cycle: Callable[[int], None],
    ) -> None:
        self._source, self._scene, self._sinks, self._on_cycle = source, scene, sinks, on_cycle
        self._frames = 0
        self._reports: list[Report] = []
        self.scores: list[Score] = []
        self.resident_mb: list[float] = []
        self.slowest_alarm_s = 0.0
        self.missed_alarms = self.false_alarm_frames = 0

    def send(self, frame: Frame, report: Report) -> None:
        t_s = self._source.true_t_s
        for sink in self._sinks:
            sink.send(frame, report, t_s % CYCLE_S)
        self._reports.append(replace(report, t=t_s))
        if t_s + 1.5 / _RATE_HZ > (len(self.scores) + 1) * CYCLE_S:
            self._judge_alarms(len(self.scores) * CYCLE_S)
            truths = [self._scene.truth(kept.t) for kept in self._reports]
            self.scores.append(score(truths, self._reports, warm_up_s=0))
            self._frames += len(self._reports)
            self._reports.clear()
            self.resident_mb.append(_resident_mb())
            self._on_cycle(self._frames)

    def close(self) -> None:
        for sink in self._sinks:
            sink.close()

    def _judge_alarms(self, cycle_start_s: float) -> None:
        raised = [(report.t - cycle_start_s, report.status) for report in self._reports if report.faults]
        alarms = _alarms()
        for start_s, _, status in alarms:
            delay_s = min((t_s - start_s for t_s, s in raised if s == status and t_s >= start_s), default=9e9)
            if delay_s > _REPORTED_WITHIN_S:
                self.missed_alarms += 1
            else:
                self.slowest_alarm_s = max(self.slowest_alarm_s, delay_s)
        self.false_alarm_frames += sum(
            not any(
                (t_s - start_s) % CYCLE_S <= end_s - start_s + _CLEARED_WITHIN_S
                for start_s, end_s, _ in alarms
            )
            for t_s, _ in raised
        )


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _accuracy(scores: list[Score]) -> dict[str, float]:
    keys = "detection_pct", "false_frames_pct", "squared_error_m2"
    return {key: round(fmean(getattr(one, key) or 0.0 for one in scores), 4) for key in keys}


def soak(frames: int, preset: str | None, on_cycle: Callable[[int], None]) -> dict[str, Any]:
    """Runs whole cycles, at least two, until `frames` are done. The first cycle is the warm-up."""
    run_s = CYCLE_S - sum(fault.duration_s for fault in FAULTS if fault.kind == "gap")
    cycles = max(2, math.ceil(frames / (run_s * _RATE_HZ)))
    tenth = max(1, cycles // 10)
    scene = RewoundScene((cycles - tenth) * CYCLE_S)
    source = FaultySource(scene, FAULTS, CYCLE_S)
    with tempfile.TemporaryDirectory() as folder:
        recording = RecordSettings(f"{folder}/soak.mcap", file_mb=5, quota_mb=25)
        searching = f"search.folder='{folder}/searches'", f"search.countdown_s={COUNTDOWN_S}"
        config = replace(load_config(preset=preset, overrides=searching), record=recording)
        pipeline = Pipeline(config, source.sensor)
        signatures, started_s = compiled_signatures(), time.process_time()
        outputs, searches = Outputs(config, source, Path(folder)), Searches(source, pipeline)
        with closing(Referee(source, scene, (outputs, searches), on_cycle)) as referee:
            clock = VirtualTime()
            stats = run_loop(source, pipeline, [referee], clock, cycles * run_s, lambda: clock.now_s)
        searches_found = searches.found()
        recorded_mb = sum(path.stat().st_size for path in Path(folder).glob("*.mcap")) / 1e6
    first, last = _accuracy(referee.scores[:tenth]), _accuracy(referee.scores[-tenth:])
    growth_mb = max(referee.resident_mb) - referee.resident_mb[0]
    late = compiled_signatures() - signatures
    checks = {
        "memory flat": growth_mb <= _MEMORY_GROWTH_MB,
        "no late compilation": late == 0,
        "every fault reported": referee.missed_alarms == 0,
        "no false or lasting fault": referee.false_alarm_frames == 0,
        "outputs recover": 2 * min(outputs.recoveries.values()) >= cycles,
        "every search filed": searches_found == cycles,
        "recording within quota": 0 < recorded_mb <= recording.quota_mb,
        "detection kept": last["detection_pct"] >= max(first["detection_pct"] - _DETECTION_LOSS_PCT, 1),
        "no more ghosts": last["false_frames_pct"] <= first["false_frames_pct"] + _FALSE_FRAMES_GAIN_PCT,
        "error kept": last["squared_error_m2"] <= _ERROR_GROWTH * first["squared_error_m2"] + 0.005,
    }
    return {
        "frames": stats.frames,
        "cycles": len(referee.scores),
        "simulated_hours": round(cycles * CYCLE_S / 3600, 2),
        "cpu_s": round(time.process_time() - started_s, 1),
        "resident_mb": round(referee.resident_mb[0], 1),
        "memory_growth_mb": round(growth_mb, 2),
        "late_compilations": late,
        "alarms": cycles * len(_alarms()),
        "missed_alarms": referee.missed_alarms,
        "slowest_alarm_s": round(referee.slowest_alarm_s, 2),
        "false_alarm_frames": referee.false_alarm_frames,
        "output_recoveries": outputs.recoveries,
        "searches_found": searches_found,
        "recorded_mb": round(recorded_mb, 1),
        "first_tenth": first,
        "last_tenth": last,
        "failed": [name for name, passed in checks.items() if not passed],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1_000_000)
    parser.add_argument("--preset")
    arguments = parser.parse_args()
    tune_allocator()
    logging.disable(logging.WARNING)  # The outputs would complain of every fault injected.
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as progress:
        task = progress.add_task("soaking", total=arguments.frames)
        summary = soak(arguments.frames, arguments.preset, lambda done: progress.update(task, completed=done))
    print(json.dumps(summary, indent=2))
    sys.exit(bool(summary["failed"]))


if __name__ == "__main__":
    main()
