import numpy as np
import pytest
from scipy.signal import gausspulse

from edge.condition.band_pass import design_taps
from edge.scene.band import estimate_band_hz
from edge.scene.signals import Scans
from hal.sensor import LIGHT_M_PER_S, Sampling
from tests.support.live import cheap_simulator
from tests.support.methods import noise, scene_of, stage_of, tick_of


def band_passed(scene, scans):
    return stage_of(scene, "condition", "band-pass").step(Scans(scans), tick_of(scene)).samples


@pytest.mark.parametrize("carrier_hz", [None, 1.4e9])
def test_it_matches_a_plain_twin(carrier_hz):
    sampling = Sampling(400, 10e9, (0.0, 0.1, 0.2, 0.3), carrier_hz)
    scene = scene_of(sampling=sampling)
    axis, scans = scene.axis, noise(np.random.default_rng(0), 4, 400)
    scans = scans if carrier_hz else scans.real.copy()
    taps = design_taps(sampling, axis)
    filtered = np.array(
        [np.convolve(np.pad(row, len(taps) // 2, "edge"), taps[::-1], "valid") for row in scans]
    )
    range_m = np.array(sampling.range_offset_m)[:, None] + np.arange(400) * sampling.step_m
    twin = filtered * np.exp(-4j * np.pi * (axis.centre_hz - (carrier_hz or 0)) * range_m / LIGHT_M_PER_S)
    assert band_passed(scene, scans) == pytest.approx(twin[:, :: axis.decimation], abs=1e-5)


def test_an_echo_keeps_its_range_and_phase_and_crosstalk_stays_near():
    scene = scene_of()
    axis, time_s = scene.axis, np.arange(768) / 10e9
    echo, crosstalk = (gausspulse(time_s - 2 * at_m / LIGHT_M_PER_S, 1.5e9, 0.8) for at_m in (4.321, 0.05))
    profile = band_passed(scene, np.tile(echo + 1000 * crosstalk + 5, (4, 1)).astype(np.float32))[0]
    first = axis.bins_in(1.0)
    peak = first + np.abs(profile[first:]).argmax()
    assert peak * axis.step_m == pytest.approx(4.321, abs=axis.step_m / 2)
    assert np.angle(profile[peak] * np.exp(1j * axis.phase_rad_per_m * 4.321)) == pytest.approx(0, abs=0.05)
    assert np.abs(profile[axis.bins_in(5.0) :]).max() < 1e-4


@pytest.mark.parametrize("band_hz", [(0.45e9, 2.2e9), (3.1e9, 5.3e9), (6.5e9, 8.1e9)])
def test_the_band_is_read_from_the_scans(band_hz):
    simulator = cheap_simulator(
        radar={"band_hz": band_hz, "sample_rate_hz": 23e9, "samples": 1400}, wall=None
    )
    found_hz = estimate_band_hz(simulator.read(0.0).scans, simulator.sensor.sampling)
    assert found_hz == pytest.approx(band_hz, abs=0.2 * (band_hz[1] - band_hz[0]))
