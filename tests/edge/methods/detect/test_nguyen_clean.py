import numpy as np
import pytest

from edge.methods.detect.noise_units import NoiseUnits
from edge.scene.signals import Motion
from tests.support.methods import echoes, found_m, scene_of, stage_of, tick_of

SCENE = scene_of()
STEP_M = SCENE.axis.step_m


def detect(method, *scans, **keys):
    stage = stage_of(SCENE, "detect", method, least_snr_db=15, **keys)
    for index, (range_m, heights) in enumerate(scans):
        ranges = stage.step(Motion(echoes(SCENE, range_m, heights, index)), tick_of(SCENE, index))
    return stage, found_m(ranges)


def test_noise_units_divide_by_the_median():
    motion = echoes(SCENE, [3.0], [500]) * np.array([[1e-6], [1], [1e5], [0]], np.float32)
    units = NoiseUnits(SCENE)
    power = np.abs(units.of(Motion(motion), tick_of(SCENE))[:, units.first[0] :]) ** 2
    assert np.median(power, axis=1) == pytest.approx([np.log(2)] * 3 + [0], rel=0.02)


def test_clean_takes_a_scan_apart_into_its_pulses():
    stage, _ = detect("clean", (np.array([100, 112, 200]) * STEP_M, [200, 100, 50]))
    assert np.flatnonzero(stage.pulses[0]).tolist() == [100, 112, 200]
    heights = np.sqrt(stage.pulses[0, [100, 112, 200]])
    assert heights / heights[0] == pytest.approx([1, 0.5, 0.25], abs=0.02)


def test_range_compensation_finds_the_far_person_that_clean_misses():
    scan = [1.0, 9.0], [1000, 25]
    assert detect("clean", scan)[1] == pytest.approx([1], abs=0.03)
    assert detect("modified-clean", scan, window="none")[1] == pytest.approx([1, 9], abs=0.03)


def test_the_1d_window_keeps_a_cluster_and_drops_a_lone_pulse():
    scan = np.array([104, 115, 200]) * STEP_M, [40, 40, 40]
    stage, _ = detect("modified-clean", scan, window="1d")
    assert np.flatnonzero(stage.pulses[0]).tolist() == [104, 115]


def test_the_2d_window_keeps_what_persists_and_forgets_it_later():
    steady, flash = ([3.2], [30]), ([3.2, 6.0], [30, 30])
    assert detect("modified-clean", *[steady] * 5, flash)[1] == pytest.approx([3.2], abs=0.03)
    assert detect("modified-clean", *[steady] * 5, *[([3.2], [0])] * 8, steady)[1] == []
