"""Finding those who stay while others walk: the kernels against NumPy, and then whole rooms."""

import math

import numpy as np
import pytest

from edge.people.lasting import fit_echo, lasting_power, take_out
from edge.people.stirs import growth_of, lead_and_trail
from hal.jit import compile_kernels
from hal.settings import read_toml
from hal.sim.open import open_simulator
from hal.sim.scenario import scenario_path
from tests.support import people
from tests.support.live import cheap_simulator

MOMENTS, BINS = 36, 40
WAVE = np.sin(np.arange(MOMENTS) * 0.6).astype(np.float32)
PACER = {"path": [[0, -2.0, 2.0], [6, 1.5, 3.0], [12, -2.0, 2.0]], "repeat_s": 12, "trail_m": 0.8}
TO_AND_FRO = {"path": [[0, 0.5, 1.5], [3, 0.5, 3.5], [6, 0.5, 1.5]], "repeat_s": 6}
STILL = {"xy": [0.0, 4.5], "amplitude": 0.5, "breath_m": 0.002, "sway_m": 0.006, "trail_m": 0.8}
WALLS = {"solid": {}, "hollow block": {"wall": read_toml(scenario_path("panting"))["wall"]}}


@pytest.fixture(autouse=True, scope="module")
def compiled():
    compile_kernels()


def buried(seed):
    """One waveform under noise whose variance changes a thousandfold from moment to moment."""
    rng = np.random.default_rng(seed)
    variance = (10 ** rng.uniform(0, 3, (MOMENTS, 1)) * rng.uniform(1, 2, BINS)).astype(np.float32)
    echo = rng.normal(size=(4, 2 * BINS))
    noise = rng.normal(size=(4, MOMENTS, 2 * BINS)) * np.sqrt(variance.repeat(2, axis=1) / 2)
    return (echo[:, None] * WAVE[:, None] + noise).astype(np.float32), variance, echo


@pytest.mark.parametrize("seed", range(4))
def test_lasting_power_is_the_top_eigenvalue_of_the_products_of_distant_moments(seed):
    values, variance, _ = buried(seed)
    shares = np.empty(MOMENTS, np.float32)
    power, trust = lasting_power(values, variance, 10, 20, 3, shares)
    rows = np.hstack(values[:, :, 20:40]) / np.sqrt(variance[:, 15:16] * 40)
    distant = abs(np.subtract.outer(*[np.arange(MOMENTS)] * 2)) >= 3
    powers, vectors = np.linalg.eigh(rows @ rows.T * distant)
    assert (power, trust) == pytest.approx((powers[-1], (1 / variance[:, 15]).sum()), rel=0.01)
    assert abs(shares @ vectors[:, -1]) > 0.99


def test_an_echo_is_fitted_by_weighted_least_squares():
    values, variance, _ = buried(0)
    echo, fit = np.empty((4, 2 * BINS), np.float32), np.empty((2, BINS), np.float32)
    fit_echo(values, variance, WAVE, np.zeros_like(WAVE), echo, fit)
    (slope, _), covariance = np.polyfit(WAVE, values[2, :, 15], 1, w=variance[:, 7] ** -0.5, cov="unscaled")
    assert (echo[2, 15], fit[0, 7]) == pytest.approx((slope, 1 / covariance[0, 0]), rel=1e-3)


def test_no_more_is_taken_out_than_the_source_holds():
    echo = np.repeat([[1, 10]], 2, axis=1).astype(np.float32)
    values, variance = echo[:, None] * WAVE[:, None], np.ones((MOMENTS, 2), np.float32)
    take_out(values, variance, WAVE, np.full_like(WAVE, 0.5), echo, np.array([2, 200], np.float32), 2.0)
    assert values[0] == pytest.approx(np.outer(WAVE, [0, 0, 9, 9]), abs=1e-4)
    assert variance == pytest.approx(2)


@pytest.mark.parametrize("now, before, growth", [(0, 1, -2), (1, 0, 2), (1j, 1, 0), (2, 1, 1.2)])
def test_growth_is_the_change_in_an_echos_power_over_its_mean_however_loud_its_neighbour(now, before, growth):
    echoes = np.ones((2, 4, BINS), np.complex64) * np.complex64([now, before])[:, None, None]
    assert growth_of(echoes.view(np.float32), 5, 25, 1) == pytest.approx(growth)
    echoes[:, 0] = 1000
    assert growth_of(echoes.view(np.float32), 5, 25, 1) == pytest.approx(0.75 * growth)


def share_with_a_track_at(run, xy, from_s):
    near = [any(math.dist((one.x, one.y), xy) < 1 for one in report.tracks) for report in run.between(from_s)]
    return np.mean(near)


@pytest.mark.parametrize("wall", WALLS)
def test_someone_still_is_found_behind_a_walker_who_never_stops(wall):
    run = people.watch(24, [PACER, STILL], **WALLS[wall])
    people.assert_well_formed(run.reports)
    assert share_with_a_track_at(run, STILL["xy"], 12) > 0.95
    assert run.score(12).false_frames_by_range_pct <= 8


def test_one_module_finds_them_too():
    run = people.watch(24, [PACER, STILL], {"tx_xy": [[0.0, -0.22]]})
    score = run.score(12)
    assert score.detection_by_range_pct >= 93 and score.false_frames_by_range_pct <= 8, score


def test_someone_by_the_rig_is_neither_moved_to_their_tail_nor_doubled():
    near = {"xy": [0.0, 0.6], "sway_m": 0.01, "trail_m": 1.0}
    walker = {"path": [[0, 0.5, 3.0], [5, 0.5, 6.0], [10, 0.5, 3.0]], "repeat_s": 10}
    run = people.watch(20, [near, walker], {"tx_xy": [[0.0, -0.22]]})
    ranges_m = [track.range_m for track in run.tracks(10) if track.range_m < 2.5]
    assert len(ranges_m) == len(run.between(10)) and max(ranges_m) < 1.2


@pytest.mark.parametrize("radar", [{}, {"tx_xy": [[0.0, -0.22]]}], ids=["array", "one module"])
def test_someone_close_behind_them_is_found_too(radar):
    near, behind = {"xy": [0.0, 0.6], "sway_m": 0.01, "trail_m": 0.8}, {"xy": [0.3, 1.9], "sway_m": 0.008}
    walker = {"path": [[0, -1.0, 1.3], [5, 1.0, 5.0], [10, -1.0, 1.3]], "repeat_s": 10}
    score = people.watch(20, [near, behind | {"breaths_per_min": 21}, walker], radar).score(10)
    assert score.detection_by_range_pct > 95 and score.false_frames_by_range_pct <= 8, score


@pytest.mark.parametrize("area", [{}, {"area_m": None}], ids=["room known", "room unknown"])
def test_a_walkers_shadow_on_furniture_is_nobody(area):
    furniture = [{"xy": [0.3, 6.0], "amplitude": 3.0}]
    run = people.watch(24, [PACER], furniture=furniture, shadow=0.4, **area)
    assert not [track for track in run.tracks() if track.y > 5]


def test_one_module_finds_a_second_person_at_the_back_walls_range_if_nobody_walks():
    corner = {"xy": [3.0, 7.4], "breaths_per_min": 22.0, "sway_m": 0.005}
    run = people.watch(24, [{"xy": [0.0, 3.0]}, corner], {"tx_xy": [[0.0, -0.22]]})
    assert run.score(15).detection_by_range_pct > 95


def test_the_place_that_someone_has_left_is_not_found_again():
    leaver = {"path": [[0, 1.5, 5.0], [10, 1.5, 5.0], [14, -2.0, 3.0], [19, 1.0, 2.0], [24, -2.0, 3.0]]}
    run = people.watch(24, [leaver])
    assert share_with_a_track_at(run, (1.5, 5.0), 14) == 0
    assert run.score(5).detection_pct > 95


@pytest.mark.parametrize("seed", range(3))
def test_a_faint_walker_who_crosses_at_a_steady_range_is_followed_without_phase(seed):
    simulator = open_simulator("kocur", seed)
    score = people.follow(simulator, simulator.duration_s).score(2)
    assert score.detection_pct >= 93 and score.false_frames_pct <= 8, score


@pytest.mark.parametrize("radar", [{}, {"tx_xy": [[0.0, -0.22]]}], ids=["the last of four", "the only one"])
def test_a_module_with_no_bearing_takes_no_walker_to_be_in_line_with_them(radar):
    simulator = cheap_simulator(radar={"samples": 640} | radar, people=[TO_AND_FRO, STILL])
    score = people.follow(people.with_one_module_left(simulator), 20).score(12)
    assert score.detection_by_range_pct >= 93, score


def test_lead_and_trail_are_powers_over_the_fronts():
    echo = np.ones((2, 60), np.complex64)
    echo[:, 30:36], echo[:, 36:48] = 10j, 5
    assert lead_and_trail(echo, 30, 6) == pytest.approx((0.01, 0.25))
    assert lead_and_trail(echo[:, 30:36], 0, 6) == pytest.approx((1, 1))
