"""Liu's Table V: Kalman and particle filters, with one model and with two, on five tasks."""

from collections import defaultdict

import numpy as np
from msgspec.structs import replace

from edge.lab.compare.study import TUNING_RUN, Method, Study, scan_take
from edge.lab.compare.table import Row, Table, mean, rank
from edge.lab.compare.take import Take, mean_gospa_m, rms_error_m
from edge.lab.scoring import Score, score
from hal.jit import F64x2
from hal.sim.scans import ScanSimulator
from hal.sim.world import World

FILTERS = "kalman", "particle", "imm-kalman", "imm-particle"
# By scenario and person: the task's name, and each filter's mean error in metres.
PAPER = {
    ("liu-1", 0): ("semicircle", (0.0296, 0.0292, 0.0307, 0.0329)),
    ("liu-2", 0): ("random walk", (0.0217, 0.0220, 0.0217, 0.0226)),
    ("liu-3", 0): ("CV-CA-CV", (0.0140, 0.0166, 0.0140, 0.0150)),
    ("liu-4", 0): ("CV-CA", (0.0178, 0.0161, 0.0151, 0.0157)),
    ("liu-5", 0): ("two targets, A", (0.0427, 0.0511, 0.0455, 0.0650)),
    ("liu-5", 1): ("two targets, B", (0.0508, 0.0513, 0.0486, 0.0765)),
}

_SCENARIOS = list(dict.fromkeys(name for name, _ in PAPER))
_UNFILTERED = "no filter, wall offset", "no filter"
_LOCATOR = {
    "condition.method": "band-pass",
    "clutter.method": "kalman",
    "clutter.memory_s": 10.0,
    "detect.method": "delay-and-sum",
    "detect.cell_m": 0.02,
    "locate.method": "windows",
    "locate.body_m": 0.1,
}
_TASK = {"track.confirm_s": 0.1, "track.coast_s": 0.3, "track.range_noise_m": 0.01, "track.still_s": 2.0}
_STEADY = {
    "track.acceleration_m2_per_s3": (0.3, 1.0, 3.0, 10.0, 30.0),
    "track.position_noise_m": (0.004, 0.008, 0.015, 0.03),
}
_MIXED = _STEADY | {"track.jerk_m2_per_s5": (10.0, 100.0, 1000.0)}
_METHODS = {
    name: Method(_TASK | {"track.method": name}, _MIXED if "imm" in name else _STEADY) for name in FILTERS
}


class _CylinderWorld(World):
    """The paper's targets are 6 cm across: one scatterer, not a body's five."""

    def scatterers(self, t_s: float) -> F64x2:
        return np.array([(one.x, one.y, 0.0, 1.0, 0.0) for one in self.truth(t_s).people]).reshape(-1, 5)


def compare(study: Study) -> list[Table]:
    practice = [_locate(_scans(study, name, TUNING_RUN)) for name in study.each(_SCENARIOS, "Liu: imaging")]
    chains, tuned = study.tune(_METHODS, lambda chain: mean_gospa_m(practice, chain), "Liu: tuning")
    scores: dict[tuple[str, int, str], list[Score]] = defaultdict(list)
    for name, run in study.each(
        ((name, run) for name in _SCENARIOS for run in study.scored_runs), "Liu: Table V"
    ):
        scans = _scans(study, name, run)
        take = _locate(scans)
        results = {
            _UNFILTERED[0]: scans.reports(_LOCATOR | {"detect.wall": "offset"}),
            _UNFILTERED[1]: take.reports({}),
        }
        results |= {method: take.reports(chain) for method, chain in chains.items()}
        results[study.reference_name] = scans.reports(study.reference)
        for method, reports in results.items():
            for person in (person for scenario, person in PAPER if scenario == name):
                alone = [
                    replace(one, people=[p for p in one.people if p.id == person]) for one in take.truths
                ]
                scores[name, person, method].append(score(alone, reports, take.warm_up_s))
    rows: list[Row] = []
    rankings = []
    for key, (task, published_m) in PAPER.items():
        paper_m, errors_m = dict(zip(FILTERS, published_m, strict=True)), {}
        for method in (*_UNFILTERED, *FILTERS, study.reference_name):
            runs = scores[(*key, method)]
            errors_m[method] = mean(map(rms_error_m, runs))
            found_pct = mean(one.detection_pct for one in runs)
            rows.append(
                {
                    "task": task,
                    "method": method,
                    "found_pct": found_pct,
                    "rms_error_m": errors_m[method],
                    "paper_mean_error_m": paper_m.get(method),
                }
            )
        rankings.append(rank(f"error in '{task}'", paper_m, errors_m))
    notes = [
        "Point targets. Ours is the root mean square of the distance, which is never less than its mean.",
        "The filters get images focused along the refracted path; the wall offset's error is far larger.",
        f"The tasks last one to three seconds; much of that goes on confirmation in {study.reference_name}.",
    ]
    return [Table("liu", "Liu, Table V: tracking", rows, rankings, tuned, notes)]


def _scans(study: Study, name: str, run: int) -> Take:
    scenario = study.scenario(name, run)
    simulator = ScanSimulator(scenario)
    simulator.world = _CylinderWorld(scenario)
    return scan_take(simulator, 0.0)


def _locate(scans: Take) -> Take:
    return scans.starting_from(scans.run(_LOCATOR), scans.scene)
