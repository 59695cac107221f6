"""Whatever moves is a person until it is explained: the kinds of people, walls and nuisances."""

import logging
import math
import re

import numpy as np
import pytest

from hal.settings import read_toml
from hal.sim.open import open_simulator
from hal.sim.scenario import scenario_path
from tests.support import people

RIGS = {"one module": {"tx_xy": [[0.0, -0.22]]}, "four modules": {}}
BODY = {"xy": [0.6, 3.0], "trail_m": 0.8, "rate_wander": 0.05}
WALKER = {"path": [[0, -2.0, 2.5], [12, 2.0, 5.0]], "trail_m": 0.8}
KINDS = {
    "shifting": {"breath_m": 0.0, "restless_m": 0.003, "jerks_per_min": 6.0, "fidgets_per_min": 4.0},
    "tapping": {"gesture": {"swing_m": 0.02, "per_s": 2.5, "bouts": {"on_s": 4.0, "off_s": 3.0}}},
    "near and strong": {"xy": [0.1, 0.7], "amplitude": 3.0},
}
NUISANCES = {
    "radio": {"radios": [{"centre_hz": 2.437e9, "amplitude": 0.003}]},
    "shaking": {"shake_m": 0.0001},
    "noise bands": {"noise_bands": {"every_m": 1.5, "rise_db": 6.0}},
    "garbage": {"garbage": [{"from_m": 5.5, "to_m": 6.5, "amplitude": 0.05, "start_s": 6.0, "modules": [2]}]},
}


def watch(*arguments, **changes):
    run = people.watch(*arguments, **changes)
    people.assert_well_formed(run.reports)
    return run


def assert_found(run, warm_up_s=10):
    score = run.score(warm_up_s)
    assert score.detection_by_range_pct >= 93 and score.false_frames_by_range_pct <= 8, score


def wall_of(scenario):
    return read_toml(scenario_path(scenario))["wall"]


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.parametrize("breaths_per_min", [80.0, 200.0])
def test_panting_is_found_with_its_rate_or_none(breaths_per_min, rig):
    panting = {"breaths_per_min": breaths_per_min, "breath_m": 0.001, "irregularity": 0.7}
    run = watch(18, [BODY | panting], RIGS[rig])
    assert_found(run)
    assert run.rates() == pytest.approx([breaths_per_min] * len(run.rates()), rel=0.2)


@pytest.mark.parametrize("rig", RIGS)
def test_someone_who_breathes_in_bouts_keeps_their_track_through_a_pause(rig):
    bouts = {"breaths_per_min": 22.0, "bouts": {"on_s": 12.0, "off_s": 10.0}, "sway_m": 0.001}
    run = watch(34, [BODY | bouts], RIGS[rig])
    assert_found(run, 12)
    assert len(run.ids()) == 1


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.parametrize("kind", KINDS)
def test_anyone_who_moves_in_place_is_one_person(kind, rig):
    run = watch(20, [BODY | KINDS[kind]], RIGS[rig])
    assert_found(run)
    if kind == "shifting":
        assert {(track.evidence, track.breaths_per_min) for track in run.tracks(10)} == {("motion", None)}


def test_evidence_is_walking_then_motion_then_breathing():
    run = watch(24, [{"path": [[0, -2.0, 3.0], [6, 0.5, 4.5], [24, 0.5, 4.5]], "sway_m": 0.002}])
    shown = [{track.evidence for track in run.tracks(t_s, t_s + 1)} for t_s in (4, 10, 23)]
    assert shown == [{"walking"}, {"motion"}, {"breathing"}]


def test_multipath_names_its_person_and_leaves_with_them_and_no_id_comes_back():
    room = {"left_x_m": -4.0, "right_x_m": 4.0, "back_y_m": 8.0, "reflectivity": 0.6}
    run = watch(36, [{"xy": [2.5, 4.0], "leave_s": 14.0}, {"xy": [2.5, 4.0], "enter_s": 24.0}], room=room)
    before, after = run.between(13)[0], run.reports[-1]
    for report in before, after:
        [person] = report.tracks
        assert {(echo.reason, echo.source_id) for echo in report.echoes} == {("multipath", person.id)}
    assert not any(report.tracks or report.echoes for report in run.between(21, 24))
    assert after.tracks[0].id != before.tracks[0].id


@pytest.mark.parametrize("rig", RIGS)
def test_two_still_people_are_told_apart_without_a_room_plan(rig):
    pair = [BODY | {"breaths_per_min": 13.0}, BODY | {"xy": [-1.0, 4.5], "breaths_per_min": 20.0}]
    run = watch(26, pair, RIGS[rig], area_m=None)
    assert_found(run, 15)
    near, far = sorted(run.reports[-1].tracks, key=lambda track: track.range_m)
    assert (near.breaths_per_min, far.breaths_per_min) == pytest.approx((13, 20), rel=0.2)


@pytest.mark.parametrize("scenario", ["panting", "rubble"], ids=["hollow block", "rubble"])
def test_behind_a_wall_that_spoils_the_phase_the_sigmas_are_honest(scenario):
    run = watch(18, [BODY], wall=wall_of(scenario), area_m=None)
    assert_found(run)
    honest = [
        any(
            abs(track.x - truth.people[0].x) < 0.3 + 2 * track.sigma_x
            and abs(track.y - truth.people[0].y) < 0.3 + 2 * track.sigma_y
            for track in report.tracks
        )
        for truth, report in zip(run.truths, run.reports, strict=True)
        if report.t >= 10 and report.tracks
    ]
    assert np.mean(honest) >= 0.9
    assert np.median([track.sigma_x for track in run.tracks(10)]) <= 1


@pytest.mark.parametrize("noise_rms, listen_s", [(7e-4, 30), (1e-3, 60)])
def test_someone_too_faint_at_first_is_found_by_listening_on(noise_rms, listen_s):
    faint = {"xy": [0.6, 4.0], "sway_m": 0.0, "breath_m": 0.001}
    run = watch(listen_s, [faint], {"noise_rms": noise_rms, "samples": 400, "scan_rate_hz": 8.0})
    score = run.score(0)
    assert listen_s / 3 < score.first_track_s < listen_s and score.false_frames_pct == 0, score


@pytest.mark.parametrize("name", NUISANCES)
def test_a_nuisance_is_nobody(name):
    assert not watch(20, [], NUISANCES[name]).ids()


@pytest.mark.parametrize("name", NUISANCES)
def test_a_nuisance_hides_nobody(name):
    assert_found(watch(18, [BODY], NUISANCES[name]))


def test_a_steady_12_a_minute_beside_a_walker_never_reads_wrong():
    run = people.follow(open_simulator("yoo-8", None), 40)
    theirs = [track for track in run.tracks() if math.dist((track.x, track.y), (2, 7)) < 0.6]
    rates = [track.breaths_per_min for track in theirs if track.breaths_per_min is not None]
    assert rates and rates == pytest.approx([12] * len(rates), rel=0.15)


@pytest.mark.parametrize("rig", RIGS)
def test_a_fan_is_machinery_and_so_are_its_echoes(rig):
    run = watch(14, [], RIGS[rig], fans=[{"xy": [-1.0, 2.5]}])
    assert not run.ids()
    assert {echo.reason for echo in run.reports[-1].echoes} == {"machinery"}


def test_the_log_gives_each_tracks_role_with_its_reasons_in_words(caplog):
    with caplog.at_level(logging.DEBUG, "edge.people.with_scans"):
        run = watch(14, [{"xy": [2.5, 4.0]}], fans=[{"xy": [-1.0, 2.5]}])
    line = re.compile(r"[\d.]+ s: track (\d+) is (\w+): (?:[a-z][a-z ,']{8,} [+-]\d\.\d(?:, |$))+")
    said = [line.fullmatch(record.message) for record in caplog.records if record.levelno == logging.DEBUG]
    assert all(said), caplog.text
    roles, last = {int(match[1]): match[2] for match in said}, run.reports[-1]
    shown = {track.id: "person" for track in last.tracks} | {echo.id: echo.reason for echo in last.echoes}
    assert shown.items() <= roles.items() and set(shown.values()) == {"person", "multipath", "machinery"}


def test_flicker_inside_the_wall_is_nobody():
    flicker = [{"range_m": 0.45, "amplitude": 0.05, "memory_s": 1.0, "steady": 0.1, "spread_m": 0.3}]
    assert not [track for track in watch(20, [WALKER], {"flicker": flicker}).tracks() if track.y < 0.3]


def test_one_module_finds_someone_faint_with_no_rhythm_behind_a_breather():
    faint = {"xy": [-0.5, 4.5], "breath_m": 0.0, "restless_m": 0.002, "amplitude": 1.15}
    run = watch(24, [{"xy": [0.6, 2.5], "sway_m": 0.0}, faint], RIGS["one module"] | {"noise_rms": 5e-4})
    assert_found(run, 14)


@pytest.mark.parametrize("seed", [0, 6])
def test_a_few_even_swings_of_someone_restless_are_no_breathing_rate(seed):
    restless = BODY | {"breath_m": 0.0, "restless_m": 0.003, "sway_m": 0.0}
    assert not watch(14, [restless], RIGS["one module"], seed=seed).rates()
