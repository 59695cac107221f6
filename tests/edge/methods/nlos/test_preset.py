import json
import math

import numpy as np
import pytest
from msgspec.structs import replace

from edge.config import load_config
from edge.pipeline import Pipeline
from hal.errors import InputError
from hal.files.recognise import open_recording
from hal.frame import Frame
from hal.jit import compiled_signatures
from hal.sensor import ArraySettings
from hal.sim.fmcw_scenario import Walker
from hal.sim.open import open_simulator
from hal.sim.take import write_take
from hal.source import frames
from tests.support.corner import junction


def run(source, duration_s, *changes, faults=None):
    pipeline = Pipeline(load_config(None, "pham", changes), source.sensor)
    compiled = compiled_signatures()
    reports = [pipeline.step(Frame(f.t_s, f.scans, faults=faults or {})) for f in frames(source, duration_s)]
    assert compiled_signatures() == compiled
    return reports


def errors_m(source, reports):
    people = (source.truth(report.t).people[0] for report in reports)
    return [
        math.dist((report.tracks[0].x, report.tracks[0].y), (true.x, true.y)) if report.tracks else math.inf
        for report, true in zip(reports, people, strict=True)
    ]


def test_one_track_follows_the_walk_there_and_back():
    source = junction()
    reports = run(source, 8.0)[9:]
    assert max(errors_m(source, reports)) < 1
    assert np.median(errors_m(source, reports[:20])) < 0.25
    assert {track.id for report in reports for track in report.tracks} == {1}
    assert {report.status for report in reports} == {"ok"}
    assert [reports[i].tracks[0].vx for i in (40, 85)] == pytest.approx([2, -2], abs=0.6)


def test_another_corner():
    source = junction(
        {"xy": (0.0, -8.0), "boresight_deg": 0.0},
        wall_segments_m=((-3, -12, -3, 6), (-3, 6, 16, 6), (3, -12, 3, 0), (3, 0, 16, 0)),
        area_m=(-3, 0, 12, 6),
        people=(Walker(((0, 7.5, 1.0), (3, 6.5, 4.0))),),
    )
    assert not any(source.in_sight(7.5 - k / 3, 1.0 + k) for k in range(4))
    assert np.median(errors_m(source, run(source, 3.0)[9:])) < 0.5


@pytest.mark.parametrize(
    ("radar", "changes", "faults"),
    [
        ({}, [], {2: "unplugged"}),
        ({}, ["track.method=kalman"], None),
        ({"snr_db": 42}, ["condition.method=zero-doppler"], None),
    ],
)
def test_variants_follow_the_hidden_walker(radar, changes, faults):
    source = junction(radar)
    assert np.median(errors_m(source, run(source, 2.3, *changes, faults=faults)[9:])) < 0.5


@pytest.mark.parametrize("method", ["range-doppler", "zero-doppler"])
def test_nobody_gives_no_track(method):
    reports = run(junction(people=()), 8.0, f"condition.method={method}")
    assert not any(report.tracks for report in reports)
    assert (reports[0].status, reports[-1].status) == ("starting", "ok")


def test_a_track_ends_and_a_newcomer_has_a_new_id():
    people = Walker(((0, 17, -5), (1, 18, -5))), Walker(((3, 24, -8), (4, 23, -8)))
    reports = run(junction(people=people), 4.0)
    assert [[track.id for track in reports[i].tracks] for i in (11, 32, 48)] == [[1], [], [2]]


def test_a_silent_radar_is_a_fault():
    pipeline = Pipeline(load_config(None, "pham"), junction().sensor)
    reports = [pipeline.step(Frame(k * 0.08, np.zeros((4, 9600), np.complex64))) for k in range(25)]
    assert (reports[-1].status, reports[-1].tracks) == ("fault", [])


def test_a_recording_replays_to_the_same_tracks(tmp_path):
    write_take(junction(), tmp_path / "take.npz", 1.0)
    replayed = run(open_recording([tmp_path / "take.npz"], ArraySettings()), None)
    assert replayed[-1].tracks
    assert replayed == run(junction(), 1.0)


def test_the_command_runs_it_live(wallsight):
    done = wallsight("run", "--sim", "pham-junction", "--preset", "pham", "--duration", 2)
    assert done.returncode == 0
    assert any(json.loads(line)["tracks"] for line in done.stdout.splitlines())


@pytest.mark.parametrize(("scenario", "preset"), [("pham-junction", "default"), ("yoo-1", "pham")])
def test_the_wrong_preset_is_refused(scenario, preset):
    with pytest.raises(InputError, match="preset"):
        Pipeline(load_config(None, preset), open_simulator(scenario).sensor)


@pytest.mark.parametrize(
    ("sensor", "changes", "cause"),
    [
        ({"area_m": None}, [], r"needs site\.area_m"),
        ({"tx_xy": ((0, 0), (0, 0), (0, 0), (0, 1))}, [], "one transmitter"),
        ({}, ["site.wall_segments_m=[[1,1,1,1]]"], "two ends"),
        ({}, ["site.area_m=[30,0,35,5]"], "no path reaches"),
        ({}, ["locate.cell_m=0.02"], "pass the limit"),
    ],
)
def test_a_site_it_cannot_serve_is_refused(sensor, changes, cause):
    with pytest.raises(InputError, match=cause):
        Pipeline(load_config(None, "pham", changes), replace(junction().sensor, **sensor))
