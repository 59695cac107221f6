"""Simulated rooms run through the default tracker."""

import math
from typing import NamedTuple

from msgspec.structs import astuple

from edge.config import load_config
from edge.lab.scoring import score
from edge.pipeline import Pipeline
from hal.sim.random_rooms import random_room
from hal.sim.scans import ScanSimulator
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

    def tracks(self, from_s=0, to_s=math.inf):
        return [track for report in self.between(from_s, to_s) for track in report.tracks]

    def rates(self, from_s=0):
        return [track.breaths_per_min for track in self.tracks(from_s) if track.breaths_per_min is not None]


def watch(duration_s, people=(), radar=None, **changes):
    """The demo's room, 8 m square behind 22 cm of wall, with other people in it."""
    simulator = cheap_simulator(radar={"samples": 640} | (radar or {}), people=list(people), **changes)
    return follow(simulator, duration_s)


def follow(simulator, duration_s):
    pipeline = Pipeline(load_config(), simulator.sensor)
    reports = [pipeline.step(frame) for frame in frames(simulator, duration_s)]
    return Run([simulator.truth(report.t) for report in reports], reports, tuple(simulator.sensor.centre_xy))


def in_random_room(seed, rig="line", known=True, cluttered=False, until_s=30):
    run = follow(ScanSimulator(random_room(seed, known, rig, cluttered=cluttered)), until_s)
    assert_well_formed(run.reports)
    return run


def assert_well_formed(reports):
    """What holds for any input: finite figures, a source for all multipath, and no id used twice."""
    ended, last = set(), set()
    for report in reports:
        everything = report.tracks + report.echoes
        people, ids = {track.id for track in report.tracks}, {track.id for track in everything}
        assert len(ids) == len(everything) and not ids & ended, report
        ended, last = ended | (last - ids), ids
        assert all(echo.source_id in people for echo in report.echoes if echo.reason == "multipath"), report
        assert all(track.evidence in ("walking", "breathing", "motion") for track in report.tracks), report
        values = [report.listened_s, report.reach_m, *(v for track in everything for v in astuple(track))]
        assert all(math.isfinite(value) for value in values if isinstance(value, float)), report


def with_one_module_left(simulator):
    read = simulator.read

    def read_one_module(t_s):
        frame = read(t_s)
        frame.scans[1:] = 0
        return frame

    simulator.read = read_one_module
    return simulator
