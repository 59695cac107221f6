"""Runs a configuration over takes whose truth is known, and scores it."""

from collections.abc import Mapping
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.config import Config
from edge.lab.scoring import Score, score
from edge.pipeline import Pipeline
from hal.errors import InputError
from hal.files.recognise import open_recording
from hal.sim.open import Simulator, open_simulator
from hal.sim.random_rooms import Rig, random_room
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Scenario
from hal.source import Source, frames
from hal.truth import read_truth


class ScenarioTake(NamedTuple):
    name: str
    seed: int | None = None


class RandomTake(NamedTuple):
    seed: int
    known: bool = True
    rig: Rig = "line"
    cluttered: bool = False

    @property
    def name(self) -> str:
        return f"random room {self.seed}"


class RecordedTake(NamedTuple):
    files: list[Path]
    truth: Path

    @property
    def name(self) -> str:
        return self.files[0].name


Take = ScenarioTake | RandomTake | RecordedTake


def score_take(config: Config, take: Take, warm_up_s: float, duration_s: float | None = None) -> Score:
    """The pipeline is given the frames alone; the truth goes only to the scorer."""
    source: Source
    if isinstance(take, RecordedTake):
        source = open_recording(take.files, config.array)
    else:
        source = simulator = _simulator(take)
        duration_s = duration_s or simulator.duration_s
    with closing(source):
        truths = read_truth(take.truth) if isinstance(take, RecordedTake) else None
        pipeline = Pipeline(config, source.sensor)
        reports = [pipeline.step(frame) for frame in frames(source, duration_s)]
    if truths is None:
        truths = [simulator.truth(report.t) for report in reports]
    elif duration_s:
        truths = [truth for truth in truths if truth.t <= reports[-1].t]
    if not truths or truths[-1].t - truths[0].t < warm_up_s:
        raise InputError(f"{take.name}: ends within the warm-up of {warm_up_s:g} s; give a shorter --warm-up")
    if not reports or reports[-1].t < truths[0].t or reports[0].t > truths[-1].t:
        raise InputError(f"{take.name}: its frames and its truth share no time; both need the same clock")
    x_m, y_m = pipeline.sensor.centre_xy.tolist()
    return score(truths, reports, warm_up_s, (x_m, y_m))


def _simulator(take: ScenarioTake | RandomTake) -> Simulator:
    if isinstance(take, RandomTake):
        return ScanSimulator(_room(take))
    return open_simulator(take.name, take.seed)


@lru_cache(maxsize=1)
def _room(take: RandomTake) -> Scenario:
    return random_room(take.seed, take.known, take.rig, cluttered=take.cluttered)


def description_of(take: Take) -> str:
    """What a random room holds. Other takes have telling names, and get none."""
    return _room(take).description if isinstance(take, RandomTake) else ""


def overall(scores: list[Score]) -> Score:
    """Means over the takes that have each figure; but counts are summed, and waits and rates medians."""

    def known(name: str) -> list[float]:
        return [value for one in scores if (value := getattr(one, name)) is not None]

    def mean(name: str) -> float | None:
        return float(np.mean(known(name))) if known(name) else None

    def median(name: str) -> float | None:
        return float(np.median(known(name))) if known(name) else None

    sigmas = known("within_two_sigmas_pct")
    return Score(
        mean("detection_pct"),
        mean("false_frames_pct"),
        mean("squared_error_m2"),
        sum(one.id_switches for one in scores),
        median("first_track_s"),
        median("breath_error_per_min"),
        mean("gospa_m"),
        tuple(np.mean(sigmas, axis=0).tolist()) if sigmas else None,
        mean("detection_by_range_pct"),
        mean("false_frames_by_range_pct"),
        sum(one.silent_takes for one in scores),
        mean("right_rates_pct"),
    )


def score_table(rows: list[tuple[str, Score]], descriptions: Mapping[str, str] | None = None) -> str:
    """`descriptions` are by the rows' names."""
    heads = "detected %", "false %", "error m2", "switches", "found s", "breath/min", "GOSPA m", "2 sigma %"
    more = "by range %", "false by range %", "silent"
    lines = [["take", *heads, *more]]
    for name, one in rows:
        figures = (
            (one.detection_pct, 1), (one.false_frames_pct, 1), (one.squared_error_m2, 4),
            (one.id_switches, 0), (one.first_track_s, 1), (one.breath_error_per_min, 2), (one.gospa_m, 3),
        )  # fmt: skip
        cells = [_cell(value, places) for value, places in figures]
        sigmas = ", ".join(f"{pct:.0f}" for pct in one.within_two_sigmas_pct or ()) or "-"
        by_range = _cell(one.detection_by_range_pct, 1), _cell(one.false_frames_by_range_pct, 1)
        lines.append([name, *cells, sigmas, *by_range, str(one.silent_takes)])
    width = max(len(line[0]) for line in lines)
    return "\n".join(
        line[0].ljust(width)
        + "".join(cell.rjust(len(head) + 2) for cell, head in zip(line[1:], heads + more, strict=True))
        + f"  {(descriptions or {}).get(line[0], '')}".rstrip()
        for line in lines
    )


def _cell(value: float | None, places: int) -> str:
    return "-" if value is None else f"{value:.{places}f}"
