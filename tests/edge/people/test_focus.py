import math

import numpy as np
import pytest

from edge.people.clean import BEARING, RANGE, SEMBLANCE
from edge.people.focus import Focus
from hal.jit import compile_kernels
from hal.sensor import Sampling
from tests.support.methods import distances_m, scene_of

# Range (m), bearing (rad) and amplitude, brightest first.
BODIES = [(5.0, 0.3, 1.0), (3.0, -0.2, 0.5)]


def spots_of(modules):
    array = tuple((x_m, 0.0) for x_m in np.linspace(-0.5, 0.5, modules).tolist())
    sampling = Sampling(rate_hz=9.75e9, samples=512, range_offset_m=(0.0,) * modules)
    scene = scene_of(array, area_m=None, sampling=sampling, band_hz=(0.7e9, 2.3e9))
    axis, focus = scene.axis, Focus(scene)
    compile_kernels()
    profiles = np.zeros((modules, axis.bins), complex)
    for range_m, bearing_rad, amplitude in BODIES:
        place = range_m * math.sin(bearing_rad), range_m * math.cos(bearing_rad)
        paths_m = distances_m(scene, place)
        pulse = np.exp(-0.5 * ((np.arange(axis.bins) * axis.step_m - paths_m) / 0.08) ** 2)
        profiles += amplitude * pulse * np.exp(-1j * axis.phase_rad_per_m * paths_m)
    motion = profiles.astype(np.complex64)
    return focus.spots(motion, np.full(profiles.shape, 0.01, np.float32), 6.0, np.ones(modules, bool))


@pytest.mark.parametrize("modules", [3, 4, 5])
def test_point_echoes_focus_where_they_are(modules):
    spots = spots_of(modules)
    assert spots[:, RANGE] == pytest.approx([body[0] for body in BODIES], abs=0.03)
    assert spots[:, BEARING] == pytest.approx([body[1] for body in BODIES], abs=0.01)
    assert spots[:, SEMBLANCE].min() > 0.95
