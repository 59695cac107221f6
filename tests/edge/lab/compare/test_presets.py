"""The papers' presets, whole, through the real pipeline."""

import re
from functools import cache
from pathlib import Path

import pytest
from msgspec.structs import replace

from edge.config import load_config
from edge.lab.scoring import score
from edge.pipeline import Pipeline
from edge.stages import METHODS, choose
from hal.errors import InputError
from hal.files.recognise import open_recording
from hal.sensor import ArraySettings
from hal.sim.ranges import RangeSimulator
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Radar, Scenario, load_scenario
from hal.source import frames
from hal.truth import read_truth, truth_path

PRESETS = "yoo", "nguyen", "kocur", "liu"
EVERY = pytest.mark.parametrize("preset", PRESETS)
SWAPS = [
    "yoo detect.method=ca-cfar locate.method=trilateration track.method=two-section",
    "yoo detect.method=delay-and-sum locate.method=peaks track.method=particle",
    "nguyen clutter.method=svd detect.method=clean track.method=ekf",
    "liu track.method=imm-particle",
]


@cache
def take(name, **radar):
    scenario = load_scenario(name)
    source = ScanSimulator(replace(scenario, radar=replace(scenario.radar, **radar)))
    scans = list(frames(source, 5))
    return source.sensor, scans, [source.truth(frame.t_s) for frame in scans]


def replay(chain, sensor, scans):
    preset, *changes = chain.split()
    return list(map(Pipeline(load_config(None, preset, changes), sensor).step, scans))


def found_pct(chain, sensor, scans, truths):
    return score(truths, replay(chain, sensor, scans), 2.0).detection_pct


@pytest.mark.parametrize("chain", [*PRESETS, *SWAPS])
def test_it_follows_a_walker_behind_the_wall_and_replays_exactly(chain):
    sensor, scans, truths = take("yoo-9")
    reports = replay(chain, sensor, scans)
    assert score(truths, reports, 2.0).detection_pct > 90
    assert reports[0].status == "starting"
    assert replay(chain, sensor, scans[:60]) == reports[:60]


@EVERY
def test_an_empty_room_stays_empty(preset):
    reports = replay(preset, *take("empty")[:2])
    assert not any(report.tracks for report in reports)
    assert reports[-1].status == "ok"


@pytest.mark.parametrize(("preset", "scenario"), [("nguyen", "nguyen"), ("kocur", "kocur"), ("liu", "liu-5")])
def test_it_works_in_its_own_papers_scene(preset, scenario):
    assert found_pct(preset, *take(scenario)) > 60


@EVERY
def test_it_works_on_slow_baseband_frames(preset):
    radar = {"scan_rate_hz": 5.0, "carrier_hz": 1.8e9, "sample_rate_hz": 3e9, "samples": 240}
    assert found_pct(preset, *take("yoo-9", **radar)) > 60


@EVERY
def test_it_outlives_the_loss_of_a_module(preset):
    sensor, scans, truths = take("yoo-9")
    broken = [
        type(one)(one.t_s, one.scans, faults={1: "unplugged"} if one.t_s > 1.5 else {}) for one in scans
    ]
    assert found_pct(preset, sensor, broken, truths) > 80


@EVERY
def test_one_module_is_refused(preset):
    with pytest.raises(InputError, match="two or more modules"):
        replay(preset, ScanSimulator(Scenario(radar=Radar(tx_xy=((0, 0),)))).sensor, [])


@pytest.mark.parametrize("chain", ["yoo", "yoo locate.method=trilateration", "nguyen"])
def test_chains_that_start_from_ranges_take_a_range_sensor(chain):
    source = RangeSimulator(load_scenario("yoo-8"))
    ranges = list(frames(source, 6))
    result = score([source.truth(one.t_s) for one in ranges], replay(chain, source.sensor, ranges), 2.0)
    assert result.detection_pct > 95
    assert result.false_frames_pct < 2
    assert result.squared_error_m2 < 0.13  # Yoo's own figure for this scenario.


@pytest.mark.parametrize("preset", ["kocur", "liu"])
def test_chains_that_image_refuse_a_range_sensor(preset):
    with pytest.raises(InputError, match="takes Image but the source gives Ranges"):
        replay(preset, RangeSimulator(Scenario()).sensor, [])


@EVERY
def test_it_follows_the_walker_in_a_full_wave_room(preset, shared_data):
    path = shared_data / "rooms" / "brick-walk-one.npz"
    source = open_recording([path], ArraySettings())
    assert found_pct(preset, source.sensor, list(frames(source)), read_truth(truth_path(path))) >= 60


def test_the_manual_names_each_method_and_key():
    named = set(re.findall(r"`([^`\n]+)`", (Path(__file__).parents[4] / "docs" / "methods.md").read_text()))
    for section, methods in METHODS.items():
        assert set(methods) <= named
        for method, place in methods.items():
            if method not in getattr(load_config(), section).values() and ".nlos." not in place:
                assert (
                    set(choose(section, {"method": method}, "test").stage.options.__struct_fields__) <= named
                )
