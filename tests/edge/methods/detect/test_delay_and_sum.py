import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from edge.methods.detect.back_projection import detect_k_of_n
from edge.methods.detect.noise_units import NoiseUnits
from edge.scene.signals import Motion
from hal.errors import InputError
from hal.sensor import Wall
from tests.support.methods import distances_m, echoes, scene_of, stage_of, tick_of


def brightest(image):
    return image.grid.xy_m[np.argmax(image.values)]


@pytest.mark.parametrize("coherent", [True, False])
def test_the_image_matches_a_plain_twin(coherent):
    scene = scene_of(area_m=(-2, 2, 2, 5))
    axis, tick = scene.axis, tick_of(scene)
    motion = Motion(echoes(scene, distances_m(scene, (1, 3)), [40]))
    image = stage_of(scene, "detect", "delay-and-sum", coherent=coherent).step(motion, tick)
    range_m, scaled = distances_m(scene, *image.grid.xy_m), NoiseUnits(scene).of(motion, tick)
    rows = zip(range_m, scaled if coherent else np.abs(scaled), strict=True)
    looked_up = np.array(
        [np.interp(cells_m, np.arange(axis.bins) * axis.step_m, row) for cells_m, row in rows]
    )
    if coherent:
        expected = np.abs((looked_up * np.exp(1j * axis.phase_rad_per_m * range_m)).sum(axis=0)) / 2
    else:
        expected = (looked_up - 0.88623).sum(axis=0) / 2 / 0.46325
    np.testing.assert_allclose(image.values, expected * (expected > 10**0.7), atol=0.01)
    assert brightest(image) == pytest.approx((1, 3), abs=0.07)


@pytest.mark.parametrize("wall", ["offset", "refract"])
def test_the_walls_delay_is_taken_off(wall):
    scene = scene_of(wall=Wall(0, 0.2, 9))
    motion = Motion(echoes(scene, distances_m(scene, (0, 5.4)), [40]))
    image = stage_of(scene, "detect", "delay-and-sum", wall=wall).step(motion, tick_of(scene))
    assert brightest(image) == pytest.approx((0, 5), abs=0.04)


def test_back_projection_crosses_two_ellipses_and_leaves_noise_dark():
    scene = scene_of(((0, 0), (0, 0)), rx_xy=((-1, 0), (1, 0)))
    stage, range_m = stage_of(scene, "detect", "back-projection"), distances_m(scene, (-1, 3))
    assert brightest(stage.step(Motion(echoes(scene, range_m, [60])), tick_of(scene))) == pytest.approx(
        (-1, 3), abs=0.08
    )
    assert not stage.step(Motion(echoes(scene, range_m, [0])), tick_of(scene)).values.any()


def test_the_n_k_detector_matches_sorting():
    image = np.random.default_rng(0).exponential(1, (30, 40)).astype(np.float32)
    out = np.empty_like(image)
    detect_k_of_n(image, 2, 2.5, np.empty(6, np.float32), out)
    strongest = np.sort(sliding_window_view(np.pad(image, 2), (5, 5)).reshape(30, 40, 25))[..., -6:]
    np.testing.assert_array_equal(out, image * (strongest.mean(axis=2) > 2.5) * (image > 1.25))
    assert 20 < np.count_nonzero(out) < np.count_nonzero(image > 1.25)


@pytest.mark.parametrize(("key", "value"), [("window_m", 5.0), ("cell_m", 0.001)])
def test_too_much_work_is_refused_by_name(key, value):
    with pytest.raises(InputError, match=f"detect.{key}:"):
        stage_of(scene_of(), "detect", "back-projection", **{"window_m": 0.01, key: value})
