"""What a healthy radar meets must reach the tracker, with no fault and no relearning."""

import numpy as np
import pytest

from hal.files.recognise import open_recording
from hal.sensor import ArraySettings, Sampling, Sensor
from tests.support.health import causes, handed_on, relearns, scans_of, watch_scans
from tests.support.live import cheap_simulator

RADIOS = [{"centre_hz": 2.44e9, "amplitude": 0.05}, {"centre_hz": 0.9e9, "amplitude": 0.02, "duty": 0.6}]
NUISANCES = {
    "radio bursts": {"radios": RADIOS},
    "a radio that never stops": {"radios": [RADIOS[0] | {"duty": 1.0, "width_hz": 80e6}]},
    "a shaking rig": {"shake_m": 5e-4},
    "a rig shaken hard": {"shake_m": 3e-3},
    "bands of noise": {"noise_bands": {"rise_db": 14}},
    "a settling chip": {"settling_s": 10e-12},
}


def assert_undisturbed(sensor, scans, altered_share=0.0):
    _, rows = watch_scans(sensor, scans)
    assert not causes(rows) and not relearns(rows)
    assert np.mean(handed_on(rows) != scans) <= altered_share


@pytest.mark.parametrize("nuisance", NUISANCES)
def test_nuisances_whether_always_there_or_new(nuisance):
    source = cheap_simulator(radar=NUISANCES[nuisance])
    scans = scans_of(source, 7)
    new = np.concatenate([scans_of(cheap_simulator(), 2), scans[48:]])
    for take in (scans, new):
        assert_undisturbed(source.sensor, take, altered_share=2e-4)  # A rare jolt passes for a glitch.


def echoes(range_m, amplitude, step_m, samples, band):
    """Frames x scatterers, in RF with a flat spectrum over `band`, in cycles a sample."""
    cycles = np.fft.rfftfreq(samples)
    spectra = (amplitude[..., None] * np.exp(-2j * np.pi * cycles * range_m[..., None] / step_m)).sum(-2)
    return np.fft.irfft(spectra * ((band[0] < cycles) & (cycles <= band[1])), samples)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("walk_m", [0, 1.2])
def test_a_strong_body_with_a_long_trail_in_a_radar_whose_pulse_is_white(seed, walk_m):
    rng, t_s = np.random.default_rng(seed), np.arange(170)[:, None] / 17
    sensor = Sensor(((0, 0),), ((0, 0),), 17, Sampling(256, 4.5e9, (0.0,)))
    look = sensor.sampling.step_m, 256, (0, 0.5)
    body_m = 3 + rng.uniform(0, 1.2, 20) + walk_m * np.sin(0.7 * t_s)
    body_m += 0.005 * np.sin(15 * t_s) * rng.uniform(-0.3, 1, 20) + 0.03 * (t_s > 5)
    scans = echoes(np.array([0.05, 0.5, 1.1]), np.array([3e4, 1e4, 3e3]), *look) + rng.normal(size=(170, 256))
    scans += echoes(body_m, rng.normal(0, 500, 20), *look)
    assert_undisturbed(sensor, scans[:, None].astype(np.float32), altered_share=0.005)


def test_a_walker_whose_echoes_lift_every_range():
    rng, t_s = np.random.default_rng(0), np.arange(300)[:, None] / 30
    sensor = Sensor(((0, 0),), ((0, 0),), 30, Sampling(480, 16.4e9, (1.1,)))
    look = sensor.sampling.step_m, 480, (0.2, 0.3)
    walked_m = np.clip(t_s - 3, 0, 5) * rng.uniform(0.2, 1, 60)
    scans = echoes(rng.uniform(0, 4.4, 60), rng.normal(0, 3e4, 60), *look) + rng.normal(size=(300, 480))
    scans += echoes(rng.uniform(0, 4.4, 60) + walked_m, rng.normal(0, 3e3, 60), *look) / (1 + walked_m[:, :1])
    assert_undisturbed(sensor, scans[:, None].astype(np.float32))


def test_a_person_who_fills_a_short_scan_and_shifts():
    rng, t_s = np.random.default_rng(0), np.arange(340)[:, None] / 17
    sensor = Sensor(((0, 0),), ((0, 0),), 17, Sampling(26, 2.916e9, (0.33,), 7.29e9))
    range_m = 0.33 + np.arange(26) * sensor.sampling.step_m
    scans = rng.normal(0, 1e-3, (340, 26, 2)) @ [1, 1j]
    for part_m in (0.55, 0.8, 1.0, 1.3):
        at_m = part_m + 3e-4 * np.sin(1.5 * t_s) + 0.01 * np.tanh(4 * np.sin(0.6 * t_s))
        scans += np.exp(-(((range_m - at_m) / 0.12) ** 2) - 306j * at_m)
    assert_undisturbed(sensor, scans[:, None].astype(np.complex64))


def test_the_reference_recordings(shared_data):
    iq = ArraySettings(signal="iq-halves", carrier_hz=7.29e9, sample_rate_hz=2.916e9, range_offset_m=0.2)
    settings = {"rooms/*.npz": None, "sites/*.npz": None, "real/*/*.npz": None, "real/*/*_iq_*.dat": None}
    for pattern, array in (settings | {"real/*/*datafloat_*.dat": iq}).items():
        paths = list(shared_data.glob(pattern))
        assert paths
        for path in paths:
            source = open_recording([path], array or ArraySettings())
            assert_undisturbed(source.sensor, scans_of(source), altered_share=0.001)


@pytest.mark.parametrize("x, y", [(-0.27, -0.45), (0.48, -0.45), (-0.08, -0.6)])
def test_an_operator_who_comes_to_stand_as_near_as_the_wall(x, y):
    path = [[0, -3, y], [1.5, -3, y], [2.5, x, y], [6, x, y]]
    source = cheap_simulator(people=[{"path": path, "tail": 0.3, "sway_m": 0}])
    assert_undisturbed(source.sensor, scans_of(source, 6), altered_share=2e-4)
