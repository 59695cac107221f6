"""Nguyen's Tables 3 to 5: clutter removal, detection and tracking in the classroom."""

import math

import numpy as np
from msgspec.structs import replace

from edge.lab.compare.study import TUNING_RUN, Method, Study, scan_take
from edge.lab.compare.table import Row, Table, mean, rank
from edge.lab.compare.take import Chain, Take, rms_error_m
from edge.lab.compare.tracking import score_trackers
from edge.lab.scoring import GATE_M
from edge.scene.near_range import first_clear_bins
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Person

PAPER_CLUTTER_RMSE = {"kalman": 0.1029, "svd": 0.1342, "exponential": 0.2031}
PAPER_FOUND_PCT = {"clean": (45.0, 55.0), "modified 2-D": (73.0, 87.0)}
PAPER_RMS_ERROR_M = {"no filter": 0.2478, "ekf": 0.2373, "ukf": 0.2260}

_WALK_S = 8.0
_AWAY_FROM_SECOND = Person(path=((0, 1, 2), (_WALK_S, 6, 2)))
_TOWARDS_FIRST = Person(path=((0, 1.7, 6), (_WALK_S, 1.7, 1)))
_AWAY_FROM_FIRST = Person(path=((0, 2.3, 1), (_WALK_S, 2.3, 6)))
_WARM_UP_S = 1.0
_BODY_M = 0.3
_PAPER_MEMORY_S = round(-1 / 24 / math.log(0.95), 2)

_PROFILES = {"condition.method": "band-pass"}
_MOTION = _PROFILES | {"clutter.method": "kalman"}
_MEMORIES_S = 0.06, 0.12, 0.25, 0.5, 1.0, 2.0, 4.0, 16.0, 64.0
_EXPONENTIAL = _PROFILES | {"clutter.method": "mti", "clutter.mean_start": False}
_CLUTTER = {
    "exponential, alpha 0.95": Method(_EXPONENTIAL | {"clutter.memory_s": _PAPER_MEMORY_S}, {}),
    "exponential": Method(_EXPONENTIAL, {"clutter.memory_s": _MEMORIES_S}),
    "exponential, mean start": Method(
        _PROFILES | {"clutter.method": "mti"}, {"clutter.memory_s": _MEMORIES_S}
    ),
    "svd": Method(_PROFILES | {"clutter.method": "svd"}, {"clutter.window_s": _MEMORIES_S[2:]}),
    "kalman": Method(_MOTION, {"clutter.memory_s": _MEMORIES_S}),
}
_CLEAN = _MOTION | {"detect.method": "clean"}
_MODIFIED = _MOTION | {"detect.method": "modified-clean"}
_THRESHOLDS = {
    "detect.threshold": (1.0, 2.0, 3.0, 5.0, 8.0, 12.0),
    "detect.least_snr_db": (8.0, 12.0, 16.0, 20.0),
}
_COMPENSATION = {"detect.range_power": (0.5, 1.0, 2.0), "detect.pulses_per_scan": (0.1, 0.3, 0.6)}
_DETECTORS = {
    "clean": Method(_CLEAN, {}),
    "modified 1-D": Method(_MODIFIED | {"detect.window": "1d"}, {}),
    "modified 2-D": Method(_MODIFIED, {}),
    "clean, tuned": Method(_CLEAN, _THRESHOLDS),
    "modified 2-D, tuned": Method(_MODIFIED, {**_THRESHOLDS, **_COMPENSATION}),
}
_NOISES = {
    "track.acceleration_m2_per_s3": (0.03, 0.1, 0.3, 1.0, 3.0),
    "track.range_noise_m": (0.025, 0.04, 0.07, 0.12, 0.2),
}
_TRACKERS = {
    "no filter": Method(_MODIFIED | {"locate.method": "trilateration"}, {}),
    "ekf": Method(_MODIFIED | {"track.method": "ekf"}, _NOISES),
    "ukf": Method(_MODIFIED | {"track.method": "ukf"}, _NOISES),
}


def compare(study: Study) -> list[Table]:
    return [_clutter_table(study), _detection_table(study), _tracking_table(study)]


def _walk(study: Study, run: int, *people: Person) -> Take:
    scenario = study.scenario("nguyen", run)
    scenario = replace(scenario, people=people, duration_s=min(scenario.duration_s, _WALK_S))
    return scan_take(ScanSimulator(scenario), _WARM_UP_S)


def _clutter_error(take: Take, empty: Take, chain: Chain) -> float:
    """Nguyen (19) for the second radar, over the same figure for no removal at all."""
    first = first_clear_bins(take.scene)[1]
    profiles, motion, nobody = (
        np.array([signal.samples[1, first:] for signal in signals])
        for signals in (take.run(_PROFILES), take.run(chain), empty.run(_PROFILES))
    )
    echo = profiles - nobody.mean(axis=0)
    return float(np.linalg.norm(echo - motion, axis=1).mean() / np.linalg.norm(echo, axis=1).mean())


def _clutter_table(study: Study) -> Table:
    practice = _walk(study, TUNING_RUN, _AWAY_FROM_SECOND), _walk(study, TUNING_RUN)
    chains, tuned = study.tune(
        _CLUTTER, lambda chain: _clutter_error(*practice, chain), "Nguyen: tuning clutter"
    )
    errors = []
    for run in study.each(study.scored_runs, "Nguyen: Table 3"):
        takes = _walk(study, run, _AWAY_FROM_SECOND), _walk(study, run)
        errors.append({name: _clutter_error(*takes, chain) for name, chain in chains.items()})
    ours = {name: mean(run[name] for run in errors) for name in chains}
    rows: list[Row] = [
        {"method": name, "relative_rmse": error, "paper_rmse": PAPER_CLUTTER_RMSE.get(name)}
        for name, error in ours.items()
    ]
    notes = [
        "Ours is relative to the walker's own echo; the paper's is in its radar's units. Compare the order."
    ]
    ranking = rank("clutter error", PAPER_CLUTTER_RMSE, ours)
    return Table("nguyen", "Nguyen, Table 3: clutter removal", rows, [ranking], tuned, notes)


def _detections(take: Take, chain: Chain) -> tuple[float, float, float]:
    """For the first radar: the per cent of scans that hold A, and B, and the false ranges a scan."""
    found, false = [], []
    for truth, ranges in zip(take.truths, take.run(chain), strict=True):
        if truth.t >= take.warm_up_s:
            true_m = np.array([math.dist((one.x, one.y), take.sensor.tx_xy[0]) for one in truth.people])
            near = np.abs(ranges.range_m[0, : ranges.count[0], None] - true_m) < _BODY_M
            found.append(near.any(axis=0))
            false.append(np.count_nonzero(~near.any(axis=1)))
    a_pct, b_pct = 100 * np.mean(found, axis=0)
    return float(a_pct), float(b_pct), float(np.mean(false))


def _mistakes_per_scan(take: Take, chain: Chain) -> float:
    a_pct, b_pct, false = _detections(take, chain)
    return 2 - (a_pct + b_pct) / 100 + false


def _detection_table(study: Study) -> Table:
    practice = _walk(study, TUNING_RUN, _TOWARDS_FIRST, _AWAY_FROM_FIRST)
    chains, tuned = study.tune(
        _DETECTORS, lambda chain: _mistakes_per_scan(practice, chain), "Nguyen: tuning detectors"
    )
    takes = [_walk(study, run, _TOWARDS_FIRST, _AWAY_FROM_FIRST) for run in study.scored_runs]
    rows: list[Row] = []
    missed_pct, mistakes = {}, {}
    for name in study.each(chains, "Nguyen: Table 4"):
        a_pct, b_pct, false = zip(*(_detections(take, chains[name]) for take in takes), strict=True)
        paper_a_pct, paper_b_pct = PAPER_FOUND_PCT.get(name, (None, None))
        missed_pct[name] = mean(100 - found_pct for found_pct in a_pct + b_pct)
        mistakes[name] = mean(_mistakes_per_scan(take, chains[name]) for take in takes)
        rows.append(
            {
                "method": name,
                "found_a_pct": mean(a_pct),
                "paper_found_a_pct": paper_a_pct,
                "found_b_pct": mean(b_pct),
                "paper_found_b_pct": paper_b_pct,
                "false_per_scan": mean(false),
            }
        )
    paper = {name: 100 - sum(found_pct) / 2 for name, found_pct in PAPER_FOUND_PCT.items()}
    rankings = [
        rank("misses at the paper's threshold", paper, missed_pct, 0.5),
        rank("misses plus false ranges, tuned", paper, {name: mistakes[f"{name}, tuned"] for name in paper}),
    ]
    notes = [f"Found means a range within {_BODY_M} m. Tuning minimises misses plus false ranges."]
    return Table("nguyen", "Nguyen, Table 4: detection", rows, rankings, tuned, notes)


def _walker_error_m(take: Take, chain: Chain) -> float:
    """A lost frame costs the gate. Ghosts cost nothing: the paper follows one walker and counts none."""
    result = take.score(chain)
    return (rms_error_m(result) or 0.0) + GATE_M * (1 - (result.detection_pct or 0.0) / 100)


def _tracking_table(study: Study) -> Table:
    practice, *takes = (
        scan_take(ScanSimulator(study.scenario("nguyen", run)), 2 * _WARM_UP_S)
        for run in study.each([TUNING_RUN, *study.scored_runs], "Nguyen: Table 5")
    )
    chains, tuned = study.tune(
        _TRACKERS, lambda chain: _walker_error_m(practice, chain), "Nguyen: tuning filters"
    )
    figures = score_trackers(takes, {**chains, study.reference_name: study.reference})
    rows: list[Row] = [
        {"method": name, **ours, "paper_rms_error_m": PAPER_RMS_ERROR_M.get(name)}
        for name, ours in figures.items()
    ]
    ranking = rank("error", PAPER_RMS_ERROR_M, {name: ours["rms_error_m"] for name, ours in figures.items()})
    notes = ["The error is that of the track nearest the walker. The paper does not count false tracks."]
    return Table("nguyen", "Nguyen, Table 5: tracking", rows, [ranking], tuned, notes)
