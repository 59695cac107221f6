import numpy as np
import pytest
from scipy.ndimage import center_of_mass

from edge.methods.locate.grid import Grid, Image
from tests.support.methods import scene_of, stage_of, tick_of

SCENE = scene_of(area_m=(-2.025, 0.975, 2.025, 5.025))
GRID = Grid(SCENE, 0.05, "cell_m")


def image_of(*blobs):
    values = np.zeros(len(GRID))
    for x_m, y_m, height in blobs:
        values += height * np.exp(-np.square(GRID.xy_m - (x_m, y_m)).sum(axis=1) / 0.01)
    return Image(values.astype(np.float32), GRID)


def test_peaks_come_strongest_first_down_to_their_share():
    found = stage_of(SCENE, "locate", "peaks").step(
        image_of((1, 2, 8), (0, 4, 10), (-1, 3, 5)), tick_of(SCENE)
    )
    np.testing.assert_allclose(found.xy_m, [(0, 4), (1, 2)], atol=1e-9)


def test_the_centre_of_gravity_matches_scipy():
    image = image_of((0.5, 3, 10), (0.68, 3.06, 8))
    row, column = center_of_mass((image.values * (image.values > 0.6 * image.values.max())).reshape(81, 81))
    found = stage_of(SCENE, "locate", "centre-of-gravity").step(image, tick_of(SCENE))
    np.testing.assert_allclose(found.xy_m, [(-2 + 0.05 * column, 1 + 0.05 * row)], atol=1e-6)


@pytest.mark.parametrize("method", ["peaks", "centre-of-gravity", "windows"])
def test_a_dark_image_or_one_module_gives_no_position(method):
    stage = stage_of(SCENE, "locate", method)
    assert len(stage.step(image_of((0, 3, 9)), tick_of(SCENE)).xy_m) == 1
    assert not len(stage.step(image_of((0, 3, 9)), tick_of(SCENE, 1, unusable=[0, 1, 2])).xy_m)
    assert not len(stage.step(image_of(), tick_of(SCENE, 2)).xy_m)


def test_a_window_follows_its_target_and_a_newcomer_waits_for_the_global_search():
    stage = stage_of(SCENE, "locate", "windows")
    for index in range(22):
        walker = (-1 + 0.1 * index, 2.0)
        blobs = [(*walker, 9)] + [(0, 4, 10)] * (index >= 5)
        found = stage.step(image_of(*blobs), tick_of(SCENE, index))
        np.testing.assert_allclose(found.xy_m, [walker] + [(0, 4)] * (index >= 20), atol=1e-9)
        assert found.searched == (index in (0, 20))


@pytest.mark.parametrize(("faded_frames", "found_again"), [(3, True), (8, False)])
def test_a_window_is_deleted_once_its_target_has_faded_for_long(faded_frames, found_again):
    stage = stage_of(SCENE, "locate", "windows")
    for index, height in enumerate([9, *[7] * faded_frames, 9]):
        found = stage.step(image_of((0, 4, 10), (1, 2, height)), tick_of(SCENE, index))
    assert len(found.xy_m) == 1 + found_again
