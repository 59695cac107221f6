"""Scenes, signals and ticks for testing one stage at a time."""

import numpy as np

from edge.people.two_speed import TwoSpeed, TwoSpeedOptions
from edge.scene.geometry import Scene
from edge.scene.signals import Profiles, Ranges, Tick
from edge.stages import choose
from hal.frame import MAX_RANGES_PER_MODULE
from hal.jit import compile_kernels
from hal.sensor import YOO_ARRAY_XY, Sampling, Sensor

RATE_HZ = 20.0
BAND_HZ = (0.5e9, 2.5e9)


def scene_of(
    array=YOO_ARRAY_XY, *, rx_xy=None, wall=None, area_m=(-4, 0.3, 4, 8), sampling=None, band_hz=BAND_HZ
):
    sampling = sampling or Sampling(768, 10e9, (0.0,) * len(array))
    return Scene(Sensor(array, rx_xy or array, RATE_HZ, sampling, area_m=area_m, wall=wall), band_hz)


def stage_of(scene, section, method, **keys):
    choice = choose(section, {"method": method, **keys}, "test")
    return choice.stage(choice.options, scene)


def tick_of(scene, index=0, *, unusable=(), relearn=()):
    modules = np.arange(scene.modules)
    usable = ~np.isin(modules, unusable)
    fresh = np.isin(modules, relearn) | ~usable | (index == 0)
    return Tick(index / RATE_HZ, 1 / RATE_HZ, usable, fresh, np.zeros(scene.modules))


def ranges_of(rows):
    range_m = np.zeros((len(rows), MAX_RANGES_PER_MODULE))
    for row, found in zip(range_m, rows, strict=True):
        row[: len(found)] = found
    return Ranges(range_m, np.array([len(found) for found in rows], np.int64))


def found_m(ranges, module=0):
    return sorted(ranges.range_m[module, : ranges.count[module]])


def distances_m(scene, *points):
    """Modules x points, in free space."""
    tx_m, rx_m = (
        np.linalg.norm(np.array(side)[:, None] - np.array(points, float), axis=2)
        for side in (scene.sensor.tx_xy, scene.sensor.rx_xy)
    )
    return (tx_m + rx_m) / 2


def noise(rng, *shape):
    """Complex, of power 1."""
    return (rng.normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]).astype(np.complex64)


def echoes(scene, range_m, heights, seed=0):
    """Baseband pulses in noise of power 1. `range_m` is one row for all modules, or a row for each."""
    axis = scene.axis
    range_m = np.broadcast_to(range_m, (scene.modules, np.shape(range_m)[-1]))[..., None]
    off_m = axis.start_m[:, None, None] + np.arange(axis.bins) * axis.step_m - range_m
    pulses = np.exp(-0.5 * (off_m / (0.65 * axis.resolution_m)) ** 2 - 1j * axis.phase_rad_per_m * range_m)
    total = (pulses * np.reshape(heights, (-1, 1))).sum(axis=1)
    return (total + noise(np.random.default_rng(seed), *total.shape)).astype(np.complex64)


def history_of(scene, range_m, heights_at, duration_s):
    """The default tracker's snapshots of such echoes."""
    compile_kernels()
    stage = TwoSpeed(TwoSpeedOptions(), scene)
    for index in range(round(duration_s * RATE_HZ)):
        samples = echoes(scene, range_m, heights_at(index / RATE_HZ), seed=index)
        motion = stage.step(Profiles(samples), tick_of(scene, index))
    return motion.history
