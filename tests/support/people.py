"""Simulated rooms run through the default tracker."""

import math
from typing import NamedTuple

from edge.config import load_config
from edge.lab.scoring import score
from edge.pipeline import Pipeline
from hal.source import frames
from tests.support.live import cheap_simulator


class Run(NamedTuple):
    truths: list
    reports: list
    centre_xy: tuple

    def score(self, warm_up_s=10):
        return score(self.truths, self.reports, warm_up_s, self.centre_xy)

    def between(self, from_s, to_s=math.inf):
        chosen = [report for report in self.reports if from_s <= report.t < to_s]
        assert chosen
        return chosen

    def ids(self, from_s=0):
        return {track.id for report in self.between(from_s) for track in report.tracks}


def watch(duration_s, people=(), radar=None, **changes):
    """The demo's room, 8 m square behind 22 cm of wall, with other people in it."""
    simulator = cheap_simulator(radar={"samples": 640} | (radar or {}), people=list(people), **changes)
    pipeline = Pipeline(load_config(), simulator.sensor)
    reports = [pipeline.step(frame) for frame in frames(simulator, duration_s)]
    return Run([simulator.truth(report.t) for report in reports], reports, tuple(simulator.sensor.centre_xy))
