"""Grows the trees that tell people from echoes, on random simulated rooms only.

    python -m tools.train_judge

The facts depend on earlier verdicts, so it goes in rounds: the first takes its verdicts from the truth, and
each later one from the trees so far. Seeds start at 1000; `wallsight evaluate --random` uses those below.
"""

import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from rich.progress import track
from scipy.optimize import linear_sum_assignment
from sklearn.ensemble import HistGradientBoostingClassifier

from edge.config import load_config
from edge.people.evidence import FACTS
from edge.people.forest import FOREST_FILE, Forest
from edge.people.subject import Subject
from edge.pipeline import Pipeline
from hal.jit import F32x2, F64x1, F64x2
from hal.sim.random_rooms import FIRST_TRAINING_SEED, Rig, random_room
from hal.sim.scans import ScanSimulator
from hal.source import frames
from hal.truth import TruePerson

_RIG_SHARES: dict[Rig, int] = {"line": 21, "single": 7, "high-band": 7, "corners": 3, "uncalibrated": 2}
_RIGS = [rig for rig, share in _RIG_SHARES.items() for _ in range(share)]
_RATES_HZ = [24.0] * 10 + [4.0, 10.0, 17.0]
_SAME_M, _DIFFERENT_M = 0.45, 0.8


def label(subjects: list[Subject], people: list[TruePerson], by_range: bool) -> F64x1:
    """1 for a person's track, 0 for any other, and NaN for one neither on its person nor clear of them."""
    labels = np.zeros(len(subjects))
    if by_range:
        gaps_m = [
            [1.5 * abs(math.hypot(p.x, p.y + 0.22) - k.estimate.range_m) for k in subjects] for p in people
        ]
    else:
        gaps_m = [[math.dist((p.x, p.y), k.estimate[:2]) for k in subjects] for p in people]
    capped_m = np.minimum(gaps_m, _DIFFERENT_M).reshape(len(people), len(subjects))
    for row, column in zip(*linear_sum_assignment(capped_m), strict=True):
        if gaps_m[row][column] < _DIFFERENT_M:
            labels[column] = 1 if gaps_m[row][column] < _SAME_M else np.nan
    return labels


def examples(forest: Forest | None, seed: int) -> F32x2:
    """One room's rows of facts, each with its label last."""
    rig, rate_hz = _RIGS[seed % len(_RIGS)], _RATES_HZ[seed % len(_RATES_HZ)]
    scenario = random_room(seed, known=seed % 7 < 4, rig=rig, scan_rate_hz=rate_hz)
    simulator = ScanSimulator(scenario)
    pipeline = Pipeline(load_config(), simulator.sensor)
    rows = [np.zeros((0, len(FACTS) + 1))]

    def weigh(subjects: list[Subject], facts: F64x2) -> F64x1:
        labels = label(subjects, simulator.truth(frame.t_s).people, simulator.sensor.modules == 1)
        rows.append(np.column_stack([facts, labels])[np.isfinite(labels)])
        return forest.log_odds(facts) if forest else np.nan_to_num(6 * labels - 3)

    for frame in frames(simulator, scenario.duration_s):
        pipeline.step(frame)
        tracker: Any = pipeline.stages.get("track")
        tracker.with_scans.judge.weigh = weigh
    return np.concatenate(rows).astype(np.float32)[::2]


def grow(table: F32x2) -> Forest:
    model = HistGradientBoostingClassifier(
        max_iter=400,
        learning_rate=0.08,
        max_leaf_nodes=32,
        min_samples_leaf=300,
        l2_regularization=30,
        max_features=0.3,
        monotonic_cst=list(FACTS.values()),
        early_stopping=False,
        random_state=0,
    ).fit(table[:, :-1], table[:, -1])
    # scikit-learn has no public way to read these trees; the check below guards the private one.
    trees = [predictors[0].nodes for predictors in model._predictors]
    roots = np.cumsum([0] + [len(tree) for tree in trees[:-1]])
    nodes = np.concatenate(trees)
    leaf = nodes["is_leaf"].astype(bool)
    value = np.where(leaf, nodes["value"], nodes["num_threshold"])
    value[: len(trees[0])][leaf[: len(trees[0])]] += model._baseline_prediction.item()
    right = np.concatenate([tree["right"] + root for tree, root in zip(trees, roots, strict=True)])
    fact = np.where(leaf, -1, nodes["feature_idx"])
    forest = Forest(
        roots.astype(np.int32), fact.astype(np.int32), value.astype(np.float32), right.astype(np.int32)
    )
    sample = np.ascontiguousarray(table[::97, :-1], float)
    if np.median(np.abs(forest.log_odds(sample) - model.decision_function(sample))) > 1e-3:
        raise RuntimeError("the exported trees disagree with scikit-learn's")
    return forest


def main(
    rooms: Annotated[list[int] | None, typer.Argument(help="Rooms in each round.")] = None,
    out: Path = FOREST_FILE,
) -> None:
    forest, seed = None, FIRST_TRAINING_SEED
    tables: list[F32x2] = []
    for number, count in enumerate(rooms or [80, 400, 1300], 1):
        with ProcessPoolExecutor() as pool:
            rooms_done = pool.map(partial(examples, forest), range(seed, seed + count))
            fresh = list(track(rooms_done, f"round {number}", count))
        seed += count
        # The first round's facts were shaped by the truth, which the trees must not learn to lean on.
        table = np.concatenate(tables + fresh)
        tables += fresh if forest else []
        forest = grow(table)
    assert forest is not None
    np.savez_compressed(out, fact_names=list(FACTS), **forest._asdict())


if __name__ == "__main__":
    typer.run(main)
