import numpy as np
import pytest

from edge.config import load_config
from edge.pipeline import Pipeline
from hal.frame import Frame
from hal.source import frames
from tests.support.live import cheap_simulator

RIGS = {"one module": {"tx_xy": [[0.0, -0.22]]}, "four modules": {}}


def surveyed(radar, tone_until_s):
    """The band that was found, and when, with a tone over every scan until then."""
    simulator, rng = cheap_simulator(radar=radar), np.random.default_rng(0)
    pipeline, sampling = Pipeline(load_config(), simulator.sensor), simulator.sensor.sampling
    cycles = 2.437e9 * np.arange(sampling.samples) / sampling.rate_hz
    for frame in frames(simulator, 3):
        tone = 0.03 * np.cos(2 * np.pi * (cycles + rng.random((len(frame.scans), 1))))
        pipeline.step(Frame(frame.t_s, (frame.scans + tone * (frame.t_s < tone_until_s)).astype(np.float32)))
        if pipeline.scene:
            return pipeline.scene.axis.band_hz, frame.t_s
    raise AssertionError("the survey never ended")


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.parametrize("tone_until_s", [0.05, 0.5])
def test_a_radios_burst_at_the_start_is_not_taken_for_the_pulse(rig, tone_until_s):
    clean_hz, clean_s = surveyed(RIGS[rig], 0)
    band_hz, ended_s = surveyed(RIGS[rig], tone_until_s)
    assert band_hz == pytest.approx(clean_hz, rel=0.1)
    assert ended_s == pytest.approx(clean_s + tone_until_s, abs=0.05)


@pytest.mark.parametrize("rig", RIGS)
def test_a_tone_that_never_stops_is_not_taken_for_the_pulse_either(rig):
    band_hz, ended_s = surveyed(RIGS[rig], 9)
    assert band_hz == pytest.approx(surveyed(RIGS[rig], 0)[0], rel=0.25) and ended_s < 1.2
