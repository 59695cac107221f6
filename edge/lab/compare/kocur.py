"""Kocur's Figure 4: the two-section filter against a linear Kalman filter, behind two walls."""

import numpy as np

from edge.lab.compare.study import Method, Study, scan_take
from edge.lab.compare.table import Row, Table, rank
from edge.lab.compare.take import Take, mean_gospa_m
from edge.lab.compare.tracking import score_trackers
from edge.scene.signals import Positions, Scans
from hal.sim.scans import ScanSimulator

PAPER_PLACES = {"two-section": 1.0, "kalman": 2.0}

_WARM_UP_S = 2.0
_LOCATOR = {
    "condition.method": "time-zero",
    "condition.rotate": True,
    "clutter.method": "mti",
    "detect.method": "back-projection",
    "locate.method": "centre-of-gravity",
    "locate.share": 0.7,
    "locate.body_m": 0.2,
}
# So much noise opens the gate to the whole room. Only its ratio to the acceleration shapes the filter.
_UNGATED = {"track.position_noise_m": 3.0, "track.max_speed_m_per_s": 100.0}
_ACCELERATION = "track.acceleration_m2_per_s3"
_GATE = {
    _ACCELERATION: (0.001, 0.003, 0.01, 0.03, 0.1, 0.3),
    "track.range_noise_m": (0.01, 0.02, 0.04, 0.08, 0.16),
}
_SECTIONS = {
    "track.average_s": (0.2, 0.3, 0.5, 0.8),
    "track.gains": (
        (0.25, 1.0),
        (0.5, 0.5),
        (0.5, 1.0),
        (1.0, 1.0),
        (1.0, 2.0),
        (1.5, 2.0),
        (2.0, 2.0),
        (2.0, 3.0),
    ),
    "track.limits_m": (
        (0.01, 0.01),
        (0.05, 0.01),
        (0.15, 0.02),
        (0.15, 0.1),
        (0.4, 0.02),
        (0.4, 0.2),
        (0.8, 0.02),
    ),
}
_METHODS = {
    "no filter": Method({}, {}),
    "kalman": Method(
        _UNGATED | {"track.method": "kalman"},
        {_ACCELERATION: (0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0)},
    ),
    "two-section": Method(_UNGATED | {"track.method": "two-section"}, _SECTIONS),
    "kalman, gated": Method({"track.method": "kalman"}, _GATE),
    "two-section, gated": Method({"track.method": "two-section"}, {**_GATE, **_SECTIONS}),
}


def compare(study: Study) -> list[Table]:
    practice = [_locate(study, run) for run in study.tuning_runs]
    takes = [_locate(study, run) for run in study.each(study.scored_runs, "Kocur: Figure 4")]
    chains, tuned = study.tune(_METHODS, lambda chain: mean_gospa_m(practice, chain), "Kocur: tuning")
    figures = score_trackers(takes, {**chains, study.reference_name: study.reference})
    rows: list[Row] = [{"method": name, **ours} for name, ours in figures.items()]
    rankings = [
        rank(of, PAPER_PLACES, {name: figures[name + suffix]["gospa_m"] for name in PAPER_PLACES})
        for of, suffix in (("GOSPA", ""), ("GOSPA with a gate", ", gated"))
    ]
    notes = [
        "The paper gives a picture and no figures. Each filter gets the strongest spot of each frame.",
        f"Kocur's chain gets scans rotated at random; {study.reference_name} gets them in place.",
    ]
    return [Table("kocur", "Kocur, Figure 4: smoothing", rows, rankings, tuned, notes)]


def _locate(study: Study, run: int) -> Take:
    scenario = study.scenario("kocur", run)
    take = scan_take(ScanSimulator(scenario), _WARM_UP_S)
    chips = np.random.default_rng(scenario.seed).integers(scenario.radar.samples)
    rotated = take.starting_from(
        (Scans(np.roll(one.samples, chips, axis=1)) for one in take.signals), take.scene
    )
    return take.starting_from((Positions(found.xy_m[:1]) for found in rotated.run(_LOCATOR)), take.scene)
