"""The peers must do the same job, or a ratio means nothing."""

import numpy as np
import pytest
from msgspec.structs import replace

from edge.scene.geometry import Scene
from hal.sim.open import open_simulator
from hal.sim.ranges import RangeSimulator
from hal.sim.scenario import Radar, load_scenario
from hal.source import frames
from tools.benchmark.front_end import Kernels, Twin
from tools.benchmark.stone_soup import StoneSoupTracker
from tools.benchmark.timing import Take, stages_s


def test_the_twin_finds_the_kernels_hits():
    simulator = open_simulator("yoo-9")
    scene = Scene(simulator.sensor, Radar().band_hz)
    kernels, twin = Kernels(scene), Twin(scene)
    for frame in frames(simulator, 8):
        ours, theirs = (one.step(frame.scans)[:, 90:-70] for one in (kernels, twin))
    both = (ours > 0) & (theirs > 0)
    assert both.sum() >= 0.9 * np.count_nonzero(ours + theirs) > 10
    assert theirs[both] == pytest.approx(ours[both], rel=0.05)


def test_stone_soup_follows_the_walker():
    simulator = RangeSimulator(replace(load_scenario("yoo-9"), wall=None))
    peer = StoneSoupTracker(simulator.sensor, simulator.truth(0.0))
    for frame in frames(simulator, 4):
        peer.step(frame)
    [walker] = simulator.truth(frame.t_s).people
    assert list(peer.tracks[0].state_vector[[0, 2], 0]) == pytest.approx([walker.x, walker.y], abs=0.5)


def test_every_stage_is_timed_in_every_frame():
    costs_s = stages_s(Take.of(open_simulator("empty"), 0.5))
    assert list(costs_s) == ["health", "condition", "clutter", "detect", "track", "whole frame"]
    assert len({len(one) for one in costs_s.values()}) == 1
