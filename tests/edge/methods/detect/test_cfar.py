import numpy as np
import pytest

from edge.methods.detect.cfar import ordered_scale
from edge.scene.near_range import first_clear_bins
from edge.scene.signals import Motion, Scans
from hal.errors import InputError
from hal.frame import MAX_RANGES_PER_MODULE
from hal.sensor import Sampling, Wall
from tests.support.methods import echoes, found_m, scene_of, stage_of, tick_of

BOTH = pytest.mark.parametrize("method", ["ca-cfar", "os-cfar"])
SCENE = scene_of()


@BOTH
@pytest.mark.parametrize("rate", [1e-2, 1e-3])
@pytest.mark.parametrize(
    ("sampling", "band_hz"),
    [(Sampling(768, 10e9, (0.0,) * 4), (0.5e9, 2.5e9)), (Sampling(1024, 39e9, (1.0,) * 4), (3.1e9, 5.6e9))],
)
def test_the_false_alarm_rate_on_noise_is_the_one_asked_for(method, rate, sampling, band_hz):
    scene, rng = scene_of(sampling=sampling, band_hz=band_hz), np.random.default_rng(0)
    band_pass, mti = stage_of(scene, "condition", "band-pass"), stage_of(scene, "clutter", "mti")
    detector = stage_of(scene, "detect", method, false_alarm_rate=rate)
    levels = np.array([[1e-3], [1], [30], [1e4]], np.float32)
    hits, count = np.zeros(scene.axis.bins), 2000
    for index in range(count + 1):
        tick, scans = (
            tick_of(scene, index),
            Scans(levels * rng.standard_normal((4, sampling.samples), np.float32)),
        )
        detector.step(mti.step(band_pass.step(scans, tick), tick), tick)
        hits += (detector.hits > 0).mean(axis=0) / count
    tested = hits[first_clear_bins(scene)[0] :]
    assert tested.mean() == pytest.approx(rate, rel=0.12)
    assert np.r_[tested[:25], tested[-25:]].mean() == pytest.approx(rate, rel=0.25)


def test_ordered_scale_has_its_closed_forms():
    assert ordered_scale(16, 1, 1e-3) == pytest.approx(16 * 999)
    assert ordered_scale(2, 2, 2 / (5 * 6)) == pytest.approx(4)


@BOTH
def test_hits_match_a_plain_twin(method):
    detector = stage_of(SCENE, "detect", method, false_alarm_rate=0.05, guard_m=0.3, training_m=0.9)
    motion = echoes(SCENE, [3.0, 3.7], [1e3, 10])
    detector.step(Motion(motion), tick_of(SCENE))
    power, first = np.abs(motion[0]) ** 2, first_clear_bins(SCENE)[0]
    expected = []
    for b in range(first, len(power)):
        cells = np.sort(
            [power[i] for k in range(13, 41, 3) for i in (b - k, b + k) if first <= i < len(power)]
        )
        rank = int(np.ceil(0.6 * len(cells)))
        averaged = (0.05 ** (-1 / len(cells)) - 1) * cells.sum()
        ordered = ordered_scale(len(cells), rank, 0.05) * cells[rank - 1]
        if power[b] > (averaged if method == "ca-cfar" else ordered):
            expected.append(b)
    assert np.flatnonzero(detector.hits[0]).tolist() == expected


def test_only_the_ordered_statistic_sees_a_weak_person_beside_a_strong_one():
    motion = Motion(echoes(SCENE, [4.0, 4.8], [300, 15]))
    for method, expected_m in ("ca-cfar", [4.0]), ("os-cfar", [4.0, 4.8]):
        ranges = stage_of(SCENE, "detect", method, false_alarm_rate=1e-6).step(motion, tick_of(SCENE))
        assert found_m(ranges) == pytest.approx(expected_m, abs=0.01)


@pytest.mark.parametrize("method", ["ca-cfar", "os-cfar", "clean"])
def test_the_wall_and_an_unusable_module_give_no_range(method):
    scene = scene_of(wall=Wall(0, 0.2, 4), area_m=(-4, 0.2, 4, 8))
    keys = {"least_snr_db": 15} if method == "clean" else {"false_alarm_rate": 1e-6}
    motion = Motion(echoes(scene, [0.22, 0.62, 5.0], [100, 30, 30]))
    ranges = stage_of(scene, "detect", method, **keys).step(motion, tick_of(scene, unusable=[2]))
    assert ranges.count.tolist() == [1, 1, 0, 1]
    assert found_m(ranges) == pytest.approx([5.0], abs=0.02)


def test_a_crowded_scan_stays_within_the_limit():
    detector = stage_of(SCENE, "detect", "ca-cfar", false_alarm_rate=0.9, body_m=0.01)
    ranges = detector.step(Motion(echoes(SCENE, [1.0], [0])), tick_of(SCENE))
    assert ranges.count.tolist() == [MAX_RANGES_PER_MODULE] * 4


@pytest.mark.parametrize("method", ["ca-cfar", "os-cfar", "clean", "delay-and-sum", "back-projection"])
def test_scans_that_cannot_reach_the_area_are_refused(method):
    with pytest.raises(InputError, match="short of the search area"):
        stage_of(scene_of(area_m=(-1, 20, 1, 22)), "detect", method)
