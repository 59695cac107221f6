"""The default tracker on a sensor that gives only ranges."""

import numpy as np
import pytest
from msgspec.structs import replace

from edge.config import load_config
from edge.lab.scoring import score
from edge.pipeline import Pipeline
from hal.sim.ranges import RangeSimulator
from hal.sim.scenario import Person, load_scenario
from hal.source import frames


def run(scenario, detection, false_ranges, duration_s=25):
    simulator = RangeSimulator(scenario, detection, false_ranges)
    pipeline = Pipeline(load_config(), simulator.sensor)
    reports = [pipeline.step(frame) for frame in frames(simulator, duration_s)]
    return score([simulator.truth(report.t) for report in reports], reports, 2), reports


@pytest.mark.parametrize("detection, false_ranges", [(0.75, 0.1), (0.5, 1.5)])
def test_yoos_scenes_with_rates_it_is_not_told(detection, false_ranges):
    scores = [run(load_scenario(f"yoo-{number}"), detection, false_ranges)[0] for number in (3, 5, 8, 9, 10)]
    for one in scores:
        assert one.detection_pct >= 99.5 and one.false_frames_pct <= 0.2, one
        assert one.id_switches == 0 and one.squared_error_m2 < 0.03, one
    assert all(85 <= pct <= 99 for pct in np.mean([one.within_two_sigmas_pct for one in scores], axis=0))


def test_false_ranges_alone_make_no_track():
    assert not any(report.tracks for report in run(load_scenario("empty"), 0.5, 1.5, 120)[1])


def test_a_track_ends_with_its_person_and_its_id_is_not_reused():
    people = Person(xy=(1.0, 5.0), leave_s=6.0), Person(xy=(1.0, 5.0), enter_s=14.0)
    _, reports = run(replace(load_scenario("empty"), people=people), 0.75, 0.1, 17)
    assert [[track.id for track in reports[24 * t_s].tracks] for t_s in (5, 9, 16)] == [[1], [], [2]]
