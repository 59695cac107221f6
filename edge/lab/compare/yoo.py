"""Yoo's Table 4: trilateration, delay-and-sum and the likelihood grid on ten scenarios."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from edge.lab.compare.study import TUNING_RUN, Method, Study
from edge.lab.compare.table import Row, Table, mean, rank
from edge.lab.compare.take import Chain, Take, mean_gospa_m
from edge.lab.scoring import Score
from edge.methods.detect.nguyen_clean import PULSE_SIGMA_CELLS
from edge.scene.geometry import Scene
from edge.scene.signals import Motion, Ranges
from hal.frame import MAX_RANGES_PER_MODULE
from hal.sensor import Sampling
from hal.sim.ranges import RangeSimulator
from hal.sim.scenario import Scenario

# Detection (%), false alarms (%) and squared error (m^2), for scenarios 1 to 10.
PAPER = {
    "trilateration": (
        (100, 99.76, 75.29, 98.93, 98.29, 90.35, 92.15, 99.52, 99.29, 96.36),
        (2.43, 3.99, 0.86, 21.26, 2.14, 7.56, 0.71, 12.27, 1.14, 1.43),
        (0.05, 0.20, 0.93, 0.86, 0.47, 0.59, 0.42, 0.68, 0.14, 0.29),
    ),
    "delay-and-sum": (
        (99.86, 98.95, 94.41, 54.99, 93.15, 78.22, 80.39, 79.89, 98.43, 93.22),
        (33.95, 44.37, 57.49, 0.57, 25.11, 8.70, 8.27, 8.56, 12.13, 25.82),
        (1.22, 2.13, 7.02, 6.08, 1.24, 1.00, 1.05, 1.22, 0.59, 1.62),
    ),
    "likelihood-grid": (
        (100, 100, 77.49, 99.50, 99.14, 95.91, 92.94, 98.48, 100, 96.93),
        (0.71, 0, 1.14, 0, 1.43, 1.43, 0.43, 1.71, 0.29, 1.14),
        (0.06, 0.06, 0.29, 0.08, 0.09, 0.24, 0.13, 0.13, 0.13, 0.11),
    ),
}
_FIGURES = "found_pct", "false_pct", "error_m2"
_TRACKER = {"track.acceleration_m2_per_s3": (0.01, 0.03, 0.1), "track.least_seen": (0.05, 0.1, 0.25, 0.4)}
_METHODS = {
    "trilateration": Method(
        {"locate.method": "trilateration", "track.method": "kalman"},
        {"locate.gate_m": (0.05, 0.07, 0.12), "locate.least_modules": (2, 3, 4), **_TRACKER},
    ),
    "delay-and-sum": Method(
        {
            "detect.method": "delay-and-sum",
            "detect.coherent": False,
            "locate.method": "peaks",
            "track.method": "kalman",
        },
        {"locate.share": (0.5, 0.65, 0.8), "locate.body_m": (0.15, 0.3, 0.5), **_TRACKER},
    ),
    "likelihood-grid": Method(
        {"locate.method": "likelihood-grid", "track.method": "kalman"},
        {
            "locate.threshold_m2": (0.25, 0.5, 1.0, 2.0),
            "locate.restart_m2": (0.8, 2.0, 5.0),
            "locate.body_m": (0.03, 0.06, 0.12, 0.2),
            "locate.range_noise_m": (0.01, 0.02, 0.04),
            **_TRACKER,
        },
    ),
}
_TUNING_SCENARIOS = 3, 4, 6, 7, 9
_TUNING_S = 10.0
_WARM_UP_S = 2.0
_PULSE_HEIGHTS = 5.0, 15.0  # Times the noise.


def compare(study: Study) -> list[Table]:
    scenarios = [study.scenario(f"yoo-{number}", TUNING_RUN) for number in _TUNING_SCENARIOS]
    practice = [_takes(replace(one, duration_s=min(one.duration_s, _TUNING_S))) for one in scenarios]
    chains, tuned = study.tune(
        _METHODS,
        lambda chain: mean_gospa_m([_input(takes, chain) for takes in practice], chain),
        "Yoo: tuning",
    )
    scores: dict[tuple[int, str], list[Score]] = defaultdict(list)
    for number, run in study.each(
        ((n, run) for n in range(1, 11) for run in study.scored_runs), "Yoo: Table 4"
    ):
        takes = _takes(study.scenario(f"yoo-{number}", run))
        for name, chain in chains.items():
            scores[number, name].append(_input(takes, chain).score(chain))
        scores[number, study.reference_name].append(takes[0].score(study.reference))
    rows = [
        _row(str(number), name, runs, slice(number - 1, number)) for (number, name), runs in scores.items()
    ]
    means = {
        name: _row("mean", name, [run for n in range(1, 11) for run in scores[n, name]], slice(None))
        for name in [*PAPER, study.reference_name]
    }
    rankings = []
    for of, key, tie in zip(("misses", "false alarms", "error"), _FIGURES, (0.1, 0.1, 0.0), strict=True):
        paper, ours = (
            {name: _cost(means[name], prefix + key) for name in PAPER} for prefix in ("paper_", "")
        )
        rankings.append(rank(f"mean {of}", paper, ours, tie))
    notes = [
        "Ranges with Table 2's statistics. Delay-and-sum gets the same ranges, drawn as noisy pulses.",
        "Found means within 1 m. The paper counts any estimate in the coverage, so its errors can be larger.",
    ]
    return [Table("yoo", "Yoo, Table 4: positioning", [*rows, *means.values()], rankings, tuned, notes)]


def _cost(row: Row, key: str) -> float:
    figure = row[key]
    if not isinstance(figure, float):
        return float("inf")
    return 100 - figure if key.endswith("found_pct") else figure


def _row(scenario: str, method: str, scores: list[Score], among: slice) -> Row:
    row: Row = {"scenario": scenario, "method": method}
    ours = zip(
        *((one.detection_pct, one.false_frames_pct, one.squared_error_m2) for one in scores), strict=True
    )
    for key, figures, published in zip(_FIGURES, ours, PAPER.get(method, ((), (), ())), strict=True):
        row |= {key: mean(figures), f"paper_{key}": mean(published[among])}
    return row


def _input(takes: tuple[Take, Take], chain: Chain) -> Take:
    return takes["detect.method" in chain]


def _takes(scenario: Scenario) -> tuple[Take, Take]:
    """The same detections as ranges, and as pulses."""
    take, radar = Take(RangeSimulator(scenario), scenario.duration_s, _WARM_UP_S), scenario.radar
    sampling = Sampling(radar.samples, radar.sample_rate_hz, (radar.range_offset_m,) * take.sensor.modules)
    scene = Scene(replace(take.sensor, sampling=sampling), radar.band_hz)
    ranges = list(_ranges(take))
    rng = np.random.default_rng(scenario.seed)
    return take.starting_from(ranges, scene), take.starting_from(
        (_draw(one, scene, rng) for one in ranges), scene
    )


def _ranges(take: Take) -> Iterator[Ranges]:
    for frame in take.frames:
        assert frame.ranges_m is not None
        range_m = np.zeros((len(frame.ranges_m), MAX_RANGES_PER_MODULE))
        for row, found_m in zip(range_m, frame.ranges_m, strict=True):
            row[: len(found_m)] = found_m
        yield Ranges(range_m, np.array([len(found_m) for found_m in frame.ranges_m], np.int64))


def _draw(ranges: Ranges, scene: Scene, rng: np.random.Generator) -> Motion:
    """Gaussian pulses of varying height. Errors of 3 cm leave their phase random."""
    axis, most = scene.axis, ranges.count.max()
    heights = rng.uniform(*_PULSE_HEIGHTS, (scene.modules, most)) * (np.arange(most) < ranges.count[:, None])
    heights = heights * np.exp(2j * np.pi * rng.random(heights.shape))
    off_m = np.arange(axis.bins) * axis.step_m - (ranges.range_m[:, :most] - axis.start_m[:, None])[..., None]
    shapes = np.exp(-np.minimum((off_m / (PULSE_SIGMA_CELLS * axis.resolution_m)) ** 2 / 2, 30))
    noise = rng.normal(0, np.sqrt(0.5), (scene.modules, 2 * axis.bins)).view(complex)
    return Motion((noise + (heights[..., None] * shapes).sum(axis=1)).astype(np.complex64))
