import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.scene.signals import Scans
from hal.sensor import Sampling
from tests.support.methods import scene_of, stage_of, tick_of

TX, RX = ((0, 0), (0, 0)), ((-1, 0), (1, 0))


def scene_and_scans(offset_m=0.0, carrier_hz=None, wall_height=0.3):
    sampling = Sampling(511, 4.5e9, (offset_m,) * 2, carrier_hz)
    off_m = offset_m + np.arange(511) * sampling.step_m - np.array([[0.5], [1.1], [6.0]])
    pulses = np.exp(-0.5 * (off_m / 0.07) ** 2) * (1 + 0j if carrier_hz else np.cos(46 * off_m))
    scan = ([1, wall_height, 0.05] @ pulses).astype(np.complex64 if carrier_hz else np.float32)
    band_hz = (carrier_hz - 1e9, carrier_hz + 1e9) if carrier_hz else (0.3e9, 1.9e9)
    return scene_of(TX, rx_xy=RX, sampling=sampling, band_hz=band_hz), np.array([scan, scan])


def far_echo_m(scene, profiles):
    range_m = scene.axis.start_m[0] + np.arange(scene.axis.bins) * scene.axis.step_m
    return range_m[np.argmax(np.abs(profiles.samples) * (range_m > 2), axis=1)]


@given(st.integers(0, 510), st.integers(0, 510), st.sampled_from([None, 7e9]), st.sampled_from([0.3, 1.5]))
def test_any_rotation_is_undone_even_with_a_wall_stronger_than_the_crosstalk(
    one, other, carrier_hz, wall_height
):
    scene, scans = scene_and_scans(0.0, carrier_hz, wall_height)
    stage = stage_of(scene, "condition", "time-zero", rotate=True)
    rotated = np.array([np.roll(scans[0], one), np.roll(scans[1], other)])
    profiles = stage.step(Scans(rotated), tick_of(scene))
    assert (stage.shifts % 511).tolist() == [one, other]
    assert far_echo_m(scene, profiles) == pytest.approx([6, 6], abs=0.02)


def test_a_cable_delay_is_removed_and_found_again_after_a_fault():
    scene, scans = scene_and_scans()
    stage = stage_of(scene, "condition", "time-zero")
    stage.step(Scans(np.roll(scans, 20, axis=1)), tick_of(scene))
    profiles = stage.step(Scans(np.roll(scans, -6, axis=1)), tick_of(scene, 1, relearn=[1]))
    assert stage.shifts.tolist() == [20, -6]
    assert far_echo_m(scene, profiles)[1] == pytest.approx(6, abs=0.02)


def test_with_the_crosstalk_out_of_view_it_says_so_and_moves_nothing(caplog):
    scene, scans = scene_and_scans(offset_m=0.8)
    profiles = stage_of(scene, "condition", "time-zero", rotate=True).step(Scans(scans), tick_of(scene))
    assert far_echo_m(scene, profiles) == pytest.approx([6, 6], abs=0.02)
    assert "out of view" in caplog.text
