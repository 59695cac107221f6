"""The scan simulator against closed forms."""

import math

import numpy as np
import pytest
from scipy.signal import hilbert

from hal.errors import InputError
from hal.sensor import LIGHT_M_PER_S
from hal.sim.open import open_simulator
from hal.sim.pulse import Pulse
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import built_in_scenarios
from tests.support.scenes import STEP_M, WALL, peak_near, point_echo, scenario


def test_an_echo_falls_with_the_square_of_range_and_by_half_at_the_beams_edge():
    assert peak_near(point_echo(0, 3.8), 4) == pytest.approx((4, 1 / 16), rel=0.01)
    assert peak_near(point_echo(4 * math.sin(math.pi / 3), 1.8), 4) == pytest.approx((4, 1 / 32), rel=0.01)


def test_a_bistatic_range_is_half_the_path():
    assert point_echo(0, 3.8, radar={"rx_xy": [[3.0, -0.2]]}).argmax() * STEP_M == pytest.approx(
        4.5, abs=0.002
    )


def test_a_wall_delays_weakens_and_rings_as_fresnel_says():
    envelope = point_echo(0, 3.8, wall=WALL)
    assert peak_near(envelope, 4.3) == pytest.approx((4.3, (8 / 9 / 4.3) ** 2), rel=0.01)
    assert peak_near(envelope, 4.9) == pytest.approx((4.9, 2 * (8 / 9) ** 2 / 9 / 4.3 / 5.5), rel=0.02)


def test_a_slanted_ray_obeys_snell():
    inside_rad = math.asin(math.sin(math.pi / 4) / 2)
    envelope = point_echo(3.7 + 0.3 * math.tan(inside_rad), 3.8, wall=WALL)
    assert envelope.argmax() * STEP_M == pytest.approx(3.7 * 2**0.5 + 0.6 / math.cos(inside_rad), abs=0.002)


def test_a_back_wall_adds_an_echo_for_each_leg_that_takes_it():
    envelope = point_echo(0, 3.8, room={"left_x_m": -30.0, "right_x_m": 30.0, "back_y_m": 5.8})
    assert peak_near(envelope, 6) == pytest.approx((6, 2 * 0.4 / 4 / 8), rel=0.01)
    assert peak_near(envelope, 8) == pytest.approx((8, 0.4**2 / 64), rel=0.01)


def test_the_pulse_has_its_band():
    scan = ScanSimulator(scenario(furniture=[{"xy": [0.0, 4.0]}])).read(0.0).scans[0]
    spectrum = np.abs(np.fft.rfft(scan))
    band_hz = np.fft.rfftfreq(len(scan), 1 / 39e9)[spectrum > spectrum.max() / 10**0.5]
    assert (band_hz[0], band_hz[-1]) == pytest.approx((435e6, 3165e6), abs=20e6)
    assert np.abs(hilbert(scan)).argmax() * LIGHT_M_PER_S / 78e9 == pytest.approx(4.2, abs=0.005)


@pytest.mark.parametrize("step_m", [0.001, 0.0038, 0.017, 0.08, 3.0])
def test_many_echoes_are_drawn_as_few_are_up_to_both_ends_of_the_scan(step_m):
    rng, pulse = np.random.default_rng(0), Pulse((435e6, 3165e6))
    range_m, gain = rng.uniform(0, 2 + 100 * step_m, 60), np.exp(2j * np.pi * rng.random(60))
    few, many = np.zeros((2, 100), np.complex64)
    pulse.add(range_m, gain, 1.0, step_m, few)
    pulse.add_many(range_m, gain, 1.0, step_m, many)
    assert few.any() and many == pytest.approx(few, abs=1e-4)


def test_a_still_person_moves_the_echo_at_their_breathing_rate():
    simulator = ScanSimulator(scenario(people=[{"xy": [0.0, 3.0], "breaths_per_min": 18.0, "sway_m": 0.0}]))
    scans = np.array([simulator.read(t_s).scans[0] for t_s in np.arange(0, 60, 0.5)])
    assert (np.abs(np.fft.rfft(scans - scans.mean(axis=0), axis=0)) ** 2).sum(axis=1).argmax() == 18


def test_noise_and_clipping_are_as_asked():
    scan = ScanSimulator(scenario({"noise_rms": 0.01, "crosstalk": 3.0, "clip": 1.0})).read(0.0).scans[0]
    assert scan[500:].std() == pytest.approx(0.01, rel=0.05) and scan.max() == 1


def test_people_enter_walk_and_leave():
    person = {"path": [[0, 0.0, 2.0], [10, 0.0, 7.0]], "enter_s": 2.0, "leave_s": 8.0}
    simulator = ScanSimulator(scenario(people=[person]))
    assert [len(simulator.truth(t_s).people) for t_s in (1, 4, 9)] == [0, 1, 0]
    assert [simulator.read(t_s).scans.any() for t_s in (1, 4, 9)] == [False, True, False]
    assert simulator.truth(4).people[0].y == pytest.approx(4, abs=1e-3)


@pytest.mark.parametrize("name", built_in_scenarios())
def test_each_built_in_is_seeded_and_runs_as_long_as_asked(name):
    first, again, other = (open_simulator(name, seed).read(5000.0).scans for seed in (1, 1, 2))
    assert np.isfinite(first).all() and (first == again).all() and (first != other).any()


@pytest.mark.parametrize(
    "table, message",
    [
        ({"people": [{}]}, "exactly one of xy, path and circle"),
        ({"people": [{"path": [[1, 0, 2], [1, 0, 3]]}]}, "times must increase"),
        ({"radar": {"sample_rate_hz": 4e9}}, "twice the top of band_hz"),
        ({"radar": {"garbage": [{"from_m": 2.0, "to_m": 1.0}]}}, "to_m must be beyond from_m"),
        ({"radar": {"garbage": [{"from_m": 1.0, "to_m": 2.0, "modules": [1]}]}}, "module that is not there"),
        ({"fan": []}, "did you mean 'fans'"),
    ],
)
def test_a_bad_scenario_is_named(table, message):
    with pytest.raises(InputError, match=message):
        scenario(**table)
