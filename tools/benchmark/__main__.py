"""Usage: python -m tools.benchmark [PART]... [--ranges FILE] [--scans FILE]"""

import io
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np
import typer
from msgspec.structs import replace

from edge.allocator import tune_allocator
from edge.config import load_config
from edge.output.playback import play
from edge.pipeline import Pipeline
from edge.scene.geometry import Scene
from hal.files.recognise import open_recording
from hal.jit import F64x1, compile_kernels
from hal.sensor import ArraySettings
from hal.sim.open import open_simulator
from hal.sim.ranges import RangeSimulator
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Person, Radar, Scenario, load_scenario
from hal.sim.take import write_take
from hal.source import frames
from hal.truth import read_truth, truth_path, write_truth
from tools.benchmark.front_end import Kernels, Twin
from tools.benchmark.processes import first_line, steady_usage
from tools.benchmark.stone_soup import StoneSoupTracker
from tools.benchmark.timing import Take, each_s, pipeline_s, quietest, stages_s, summary
from tools.driver_report import frame_cost

_FIVE = "yoo-3"
_ROUNDS = 9
_SHORT_SCANS = Radar(sample_rate_hz=9.75e9, samples=768)


def tracker(ranges: Path, scans: Path) -> None:
    """The default tracker against Stone Soup. Ratios are of means, since some work falls in few frames.

    A shared machine's speed drifts, so all take turns, and a ratio is taken within each round.
    """
    take, start = Take.of(open_recording([ranges], ArraySettings())), read_truth(truth_path(ranges))[0]
    room = Take.of(open_recording([scans], ArraySettings()))

    def replayed_s() -> F64x1:
        source = open_recording([ranges], ArraySettings())
        pipeline = Pipeline(load_config(), source.sensor)
        return each_s(lambda out: play(source, pipeline, out), [io.BytesIO()]) / len(take.frames)

    runs: dict[str, Callable[[], F64x1]] = {
        "default tracker": lambda: pipeline_s(take),
        "through replay": replayed_s,
        f"pipeline on {scans.name}": lambda: pipeline_s(room),
        "peer": lambda: each_s(StoneSoupTracker(take.sensor, start).step, take.frames[:200]),
    }
    rounds = [{name: run() for name, run in runs.items()} for _ in range(_ROUNDS)]
    costs_s = {name: np.array([one[name] for one in rounds]) for name in runs}
    peer_s = costs_s.pop("peer")
    print(f"Stone Soup on {ranges.name}: {summary(peer_s)}")
    for name, ours_s in costs_s.items():
        least, middle, most = np.quantile(peer_s.mean(axis=1) / ours_s.mean(axis=1), [0, 0.5, 1])
        figures = summary(ours_s) if ours_s.shape[1] > 1 else f"mean {1e3 * ours_s.mean():.3f} ms"
        print(f"{name}: {figures}; {middle:.1f} times Stone Soup ({least:.1f} to {most:.1f})")
    room_s = costs_s[f"pipeline on {scans.name}"]
    least, middle, most = np.quantile(np.quantile(room_s, 0.99, axis=1) / room_s.mean(axis=1), [0, 0.5, 1])
    print(f"its 99th percentile is {middle:.2f} times its mean ({least:.2f} to {most:.2f})")


def front_end() -> None:
    take = Take.of(open_simulator("yoo-9"), 15)
    scene, scans = Scene(take.sensor, Radar().band_hz), [frame.scans for frame in take.frames]
    compile_kernels()
    ours_s, twin_s = (quietest(lambda: each_s(kind(scene).step, scans)) for kind in (Kernels, Twin))  # noqa: B023
    print(f"band-pass, MTI and CFAR: {summary(ours_s)}\nNumPy and SciPy twin: {summary(twin_s)}")
    print(f"{np.median(twin_s) / np.median(ours_s):.1f} times the twin")


def stages() -> None:
    take = Take.of(open_simulator(_FIVE), 30)
    for name, costs_s in stages_s(take).items():
        print(f"{name}: {summary(costs_s)}")
    print(f"driver, on recorded replies: median {1e3 * frame_cost(120)[0]:.2f} ms")


def loop() -> None:
    usage = steady_usage(["run", "--sim", _FIVE, "--duration", "31"], 10, 30)
    # Paced like the loop: work that wakes with cold caches costs more than the same work back to back.
    simulator, simulating_s = open_simulator(_FIVE), 0.0
    for index in range(241):
        time.sleep(1 / 24)
        simulating_s += each_s(simulator.read, [index / 24])[0] * (index > 0)
    share = simulating_s / 10
    print(f"run --sim {_FIVE}: {usage.cpu_share - share:.1%} of a core, besides the simulator's {share:.1%}")
    print(f"peak memory {usage.peak_mb:.0f} MB\n{usage.last_log}")


def start() -> None:
    print(f"--help: {min(first_line('--help').took_s for _ in range(5)):.2f} s")
    run = "run", "--sim", _FIVE
    print(f"first report, warm: {min(first_line(*run).took_s for _ in range(3)):.2f} s")
    cold = first_line(*run, cold=True)
    print(f"first report, cold: {cold.took_s:.1f} s, with a peak memory of {cold.peak_mb:.0f} MB")


def scaling(folder: Path) -> None:
    base = replace(load_scenario(_FIVE), radar=_SHORT_SCANS)
    crowd = tuple(
        Person(xy=(7 * (k * 0.382 % 1) - 3.5, 2 + 0.75 * k), breaths_per_min=10.0 + k) for k in range(10)
    )
    one = replace(base, people=crowd[3:4])
    cost_s = _tracking_s(one)
    for name, scenario in (
        ("samples, finer", replace(one, radar=replace(_SHORT_SCANS, samples=7680, sample_rate_hz=97.5e9))),
        ("samples, farther", replace(one, radar=replace(_SHORT_SCANS, samples=7680))),
        ("people", replace(base, people=crowd)),
    ):
        ratio = _tracking_s(scenario) / cost_s
        print(f"ten times the {name}: {ratio:.1f} times the cost")
    usages = []
    for duration_s in (60, 600):
        write_take(ScanSimulator(one), folder / "long.npz", duration_s)
        usages.append(steady_usage(["replay", str(folder / "long.npz")], 0, 0.75 * duration_s))
    short, long = usages
    print(f"ten times the length: {10 * long.cpu_share / short.cpu_share:.1f} times the cost; ", end="")
    print(f"peak memory {short.peak_mb:.0f} MB, then {long.peak_mb:.0f} MB")


def _tracking_s(scenario: Scenario) -> float:
    take = Take.of(ScanSimulator(scenario), 15)
    return float(quietest(lambda: pipeline_s(take)).sum())


def _simulated_ranges(path: Path) -> Path:
    simulator = RangeSimulator(replace(load_scenario(_FIVE), wall=None))
    lines = [{"modules": simulator.sensor.tx_xy, "area_m": simulator.sensor.area_m}, *(
        {"t": frame.t_s, "ranges": [list(map(float, row)) for row in frame.ranges_m or ()]}
        for frame in frames(simulator, 30)
    )]  # fmt: skip
    path.write_bytes(msgspec.json.Encoder().encode_lines(lines))
    write_truth(truth_path(path), [simulator.truth(0.0)])
    return path


def _simulated_scans(path: Path) -> Path:
    five = load_scenario(_FIVE)
    write_take(ScanSimulator(replace(five, radar=_SHORT_SCANS, people=five.people[1:4])), path)
    return path


def main(
    parts: Annotated[list[str] | None, typer.Argument(help="All, if none is named.")] = None,
    ranges: Annotated[
        Path | None, typer.Option(help="A range file with truth; else one is simulated.")
    ] = None,
    scans: Annotated[Path | None, typer.Option(help="A scan file; else one is simulated.")] = None,
) -> None:
    tune_allocator()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        known = {
            "tracker": lambda: tracker(
                ranges or _simulated_ranges(folder / "five.jsonl"),
                scans or _simulated_scans(folder / "three.npz"),
            ),
            "front-end": front_end,
            "stages": stages,
            "loop": loop,
            "start": start,
            "scaling": lambda: scaling(folder),
        }
        if unknown := set(parts or ()) - set(known):
            raise typer.BadParameter(f"no part {unknown.pop()!r}; there are {', '.join(known)}")
        for part in parts or known:
            print(f"\n{part}", flush=True)
            known[part]()


if __name__ == "__main__":
    typer.run(main)
