"""Each nuisance has the size and the place that the scenario gives it."""

import numpy as np
import pytest
from scipy.signal import hilbert

from hal.sensor import LIGHT_M_PER_S
from hal.sim.scans import ScanSimulator
from tests.support.scenes import scenario

STEP_M = 0.01
SAMPLING = {"sample_rate_hz": LIGHT_M_PER_S / 2 / STEP_M, "samples": 500}
BASEBAND = {"carrier_hz": 2e9}


def scans(radar, times_s, **table):
    simulator = ScanSimulator(scenario(SAMPLING | radar, **table))
    return np.array([simulator.read(t_s).scans for t_s in times_s])


def range_shift_m(rf, sample):
    """From the first scan's, by the phase and its slope along the scan."""
    echo = hilbert(rf)
    rad_per_m = np.angle(echo[0, sample + 1] / echo[0, sample - 1]) / (2 * STEP_M)
    return -np.angle(echo[:, sample] / echo[0, sample]) / rad_per_m


@pytest.mark.parametrize("keys, found_hz", [({}, 2.4e9), (BASEBAND, 0.4e9)])
def test_a_radio_burst_is_a_tone_in_its_share_of_the_scans(keys, found_hz):
    radio = {"centre_hz": 2.4e9, "amplitude": 0.1, "duty": 0.25}
    take = scans({"radios": [radio]} | keys, range(2000))[:, 0]
    bursts = take[take.any(axis=1)]
    assert len(bursts) == pytest.approx(500, abs=75)
    assert np.abs(bursts).max(axis=1).mean() == pytest.approx(0.1, rel=0.1)
    peak = np.abs(np.fft.fft(bursts))[:, :250].argmax(axis=1)
    assert peak * SAMPLING["sample_rate_hz"] / 500 == pytest.approx(found_hz, abs=30e6)


def test_shaking_moves_the_wall_and_the_room_as_one_but_not_the_crosstalk():
    radar = {"shake_m": 0.0005, "crosstalk": 3.0, "tx_xy": [[0, -1.0]]}
    wall = {"layers": [{"thickness_m": 0.5, "permittivity": 4.0, "loss_db_per_m": 0.0}]}
    take = scans(radar, np.arange(0, 40, 0.11), wall=wall, furniture=[{"xy": [0.0, 2.0]}])[:, 0]
    wall_m, furniture_m = range_shift_m(take[:, 50:], 50), range_shift_m(take[:, 250:], 100)
    assert wall_m.std() == pytest.approx(0.0005, rel=0.15) and furniture_m == pytest.approx(wall_m, abs=5e-5)
    assert not np.ptp(take[:, :50], axis=0).any()


def test_the_timing_settles_within_a_second():
    take = scans({"settling_s": 2e-12}, [10.0, 0.0, 1.0], furniture=[{"xy": [0.0, 2.8]}])[:, 0]
    late_s = -2 * range_shift_m(take, 300) / LIGHT_M_PER_S
    assert late_s / 1e-12 == pytest.approx([0, 2, 0], abs=0.1)


def test_noise_rises_in_bands():
    bands = {"every_m": 1.5, "width_m": 0.4, "rise_db": 12.0}
    rms = scans({"noise_rms": 0.01, "noise_bands": bands}, range(600))[:, 0].std(axis=0)
    assert 20 * np.log10(rms[[75, 150, 170, 225, 300]] / 0.01) == pytest.approx([0, 12, 6, 0, 12], abs=0.8)


@pytest.mark.parametrize("keys", [{}, BASEBAND])
def test_garbage_keeps_to_its_ranges_modules_and_time(keys):
    garbage = {"from_m": 0.995, "to_m": 1.995, "start_s": 1.0, "stop_s": 2.0, "modules": [1]}
    take = scans({"tx_xy": [[0, 0], [1, 0]], "garbage": [garbage]} | keys, [0.5, 1.5, 2.5])
    assert np.argwhere(take).tolist() == [[1, 1, sample] for sample in range(100, 200)]
