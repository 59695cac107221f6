"""Garbage in part of a scan."""

import re

import numpy as np
import pytest

from edge.health import HealthMonitor, HealthSettings
from hal.files.recognise import open_recording
from hal.frame import Frame
from hal.jit import compile_kernels
from hal.sensor import ArraySettings, Chirp, Sensor
from hal.sim.random_rooms import random_room
from hal.sim.scans import ScanSimulator
from tests.support.health import causes, handed_on, relearns, scans_of, watch_scans
from tests.support.live import cheap_simulator

BASEBAND = {"carrier_hz": 7.29e9, "band_hz": [6.5e9, 8e9], "sample_rate_hz": 2.916e9, "samples": 180}
GARBAGE = {
    "NaN": lambda rng, shape, top: np.nan,
    "wild": lambda rng, shape, top: rng.normal(0, 1e5 * top, shape),
    "random": lambda rng, shape, top: rng.uniform(-top, top, shape),
    "random counts": lambda rng, shape, top: rng.uniform(0, 2 * top, shape),
    "constant": lambda rng, shape, top: top / 2,
    "the same random numbers": lambda rng, shape, top: rng.uniform(-top, top, shape[-1]),
}


@pytest.fixture(scope="module")
def takes():
    sources = {"rf": cheap_simulator(), "baseband": cheap_simulator(radar=BASEBAND)}
    return {name: (source.sensor, scans_of(source, 4)) for name, source in sources.items()}


def spoilt(scans, kind, where):
    scans = scans.copy()
    patch = scans[where].view(np.float32)
    patch[:] = GARBAGE[kind](np.random.default_rng(0), patch.shape, np.abs(scans).max())
    return scans


def samples(sensor, from_m, to_m):
    sampling = sensor.sampling
    return slice(*(round((m - sampling.range_offset_m[0]) / sampling.step_m) for m in (from_m, to_m)))


def assert_blind(sensor, clean, kind, start, from_m, to_m):
    patch, late = samples(sensor, from_m, to_m), start + round(sensor.scan_rate_hz)
    monitor, rows = watch_scans(sensor, spoilt(clean, kind, np.s_[start:, 1, patch]))
    for _, tick, [fault], _ in rows[late:]:
        named = re.fullmatch(r"module 1: blind from (.*) to (.*) m", fault).groups()
        assert list(map(float, named)) == pytest.approx([from_m, to_m], abs=0.31) and tick.usable.all()
    assert monitor.blind[1, patch].all() and monitor.blind.sum() <= patch.stop - patch.start + 14
    signal = handed_on(rows)[late:]
    assert (signal[:, 1, patch] == signal[0, 1, patch]).all()
    assert np.abs(signal).max() < 2 * np.abs(clean).max()
    rest = np.ones(clean.shape[1:], bool)
    rest[1, patch.start - 8 : patch.stop + 8] = False
    assert np.mean(signal[:, rest] == clean[late:, rest]) > 0.9999
    assert not relearns(rows[1:])  # The margins of a patch in the first scan come back in the second.


@pytest.mark.parametrize("start", [0, 30])
@pytest.mark.parametrize("kind", GARBAGE)
@pytest.mark.parametrize("radar", ["rf", "baseband"])
def test_a_lasting_patch_is_named_and_held_while_the_rest_goes_on(takes, radar, kind, start):
    assert_blind(*takes[radar], kind, start, 3.0, 4.5)


@pytest.mark.parametrize("kind", GARBAGE)
def test_a_lasting_patch_in_a_real_walk(shared_data, kind):
    source = open_recording([shared_data / "real/triangle/triangle.npz"], ArraySettings())
    assert_blind(source.sensor, scans_of(source, 12), kind, 100, 2.5, 3.5)


@pytest.mark.parametrize("kind", GARBAGE)
@pytest.mark.parametrize("radar", ["rf", "baseband"])
@pytest.mark.parametrize("length", [1, 40])
def test_a_spike_or_a_passing_patch_is_mended(takes, radar, kind, length):
    sensor, clean = takes[radar]
    patch = slice(100, 100 + length)
    _, rows = watch_scans(sensor, spoilt(clean, kind, np.s_[40, 2, patch]))
    signal = handed_on(rows)
    assert not causes(rows) and not relearns(rows)
    assert (signal[40, 2, patch] == clean[39, 2, patch]).all() and (signal[41:] == clean[41:]).all()


@pytest.mark.parametrize("start", [0, 30])
@pytest.mark.parametrize("from_m", [0.05, 0.3, 0.7])
@pytest.mark.parametrize("kind", GARBAGE)
@pytest.mark.parametrize("scale", [1, 0.03])
def test_garbage_over_the_whole_search_is_never_an_empty_room(takes, scale, kind, from_m, start):
    sensor, clean = takes["rf"]
    where = np.s_[start:, :, samples(sensor, from_m, 99)]
    scans = spoilt(clean, kind, where)
    scans[where] *= scale
    _, rows = watch_scans(sensor, scans)
    assert all(faults for _, _, faults, _ in rows[start + 24 :])


def test_two_patches_are_both_named(takes):
    sensor, scans = takes["rf"]
    for from_m, to_m in ((2.05, 2.55), (5.05, 5.95)):
        scans = spoilt(scans, "NaN", np.s_[:, 0, samples(sensor, from_m, to_m)])
    assert watch_scans(sensor, scans)[0].faults == ["module 0: blind from 2.0 to 2.6 m and 5.0 to 6.0 m"]


def test_a_patch_beyond_the_search_is_held_but_is_no_fault():
    source = cheap_simulator(area_m=[-1, 0.3, 1, 2], people=[])
    monitor, rows = watch_scans(source.sensor, spoilt(scans_of(source, 1), "random", np.s_[:, :, 400:]))
    assert not causes(rows) and monitor.blind[:, 400:].all()


@pytest.mark.parametrize("start", [0, 24])
def test_a_patch_that_clears_relearns_only_if_its_echoes_were_never_seen(start):
    source = cheap_simulator(people=[], radar={"drift_s": 0, "gain_drift": 0, "jitter_s": 0})
    clean = scans_of(source, 4)
    monitor, rows = watch_scans(source.sensor, spoilt(clean, "NaN", np.s_[start:48, 3, 20:200]))
    assert rows[47][2] and not causes(rows[64:]) and not monitor.blind.any()
    assert (rows[-1][3] == clean[-1]).all() and relearns(rows) == ([] if start else [[0, 0, 0, 1]])


def test_noise_under_one_count_is_not_stuck(takes):
    sensor, clean = takes["rf"]
    for counts_of_noise in (0.2, 0.3, 0.4, 0.6):
        assert not causes(watch_scans(sensor, np.round(clean * counts_of_noise / 2e-4))[1])


def test_an_fmcw_frame_has_no_ranges_to_name_so_a_patch_drops_it():
    sensor = Sensor(((0, 0),), ((0, 0),), 20, chirp=Chirp(24e9, 1e9, 32, 8, 1e-3))
    monitor = HealthMonitor(HealthSettings(), sensor)
    compile_kernels()
    scans = np.random.default_rng(0).normal(size=(40, 1, 512)).astype(np.float32).view(np.complex64)
    scans[5:, :, 50:80] = np.nan
    usable = [monitor.check(Frame(index / 20, scan)).usable[0] for index, scan in enumerate(scans)]
    assert all(usable[:5]) and not any(usable[12:]) and monitor.faults == ["module 0: invalid samples"]


@pytest.mark.parametrize(
    "patches_m, sees_to_m",
    [
        ([], np.inf),
        ([(2, 3)], np.inf),
        ([(2, 3), (4, 5)], np.inf),
        ([(2, 4), (3, 5)], 3),
        ([(0, 0.45)] * 4, np.inf),
        ([(0, 9)] * 4, 0),
    ],
)
def test_it_sees_as_far_as_half_the_modules_do(takes, patches_m, sees_to_m):
    sensor, scans = takes["rf"]
    for module, patch_m in enumerate(patches_m):
        scans = spoilt(scans[:24], "NaN", np.s_[:, module, samples(sensor, *patch_m)])
    assert watch_scans(sensor, scans)[0].sees_to_m == pytest.approx(sees_to_m, abs=0.02)


@pytest.mark.parametrize(
    "seed", [8260, 8346, 8172], ids=["among radio bursts", "among two radios", "beside a walker"]
)
def test_weak_garbage_stays_blind_while_something_hides_its_edges(seed):
    source = ScanSimulator(random_room(seed))
    _, rows = watch_scans(source.sensor, scans_of(source, 24))
    assert all(any("blind from" in fault for fault in faults) for _, _, faults, _ in rows[16 * 24 :])
