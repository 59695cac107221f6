"""No input makes the default tracker raise, warn, or report what is not a number."""

from dataclasses import replace

import numpy as np
import pytest

from edge.config import load_config
from edge.pipeline import Pipeline
from hal.frame import Frame
from hal.sensor import Sampling, Sensor
from hal.source import frames
from tests.support.live import cheap_simulator
from tests.support.people import assert_well_formed

pytestmark = pytest.mark.filterwarnings("error")

PEOPLE = [{"xy": [0.3, 1.5]}, {"path": [[0, -1.5, 3.0], [3, 1.0, 3.5], [9, 1.0, 3.5]]}]


def reports_of(sensor, take):
    pipeline = Pipeline(load_config(), sensor)
    reports = [pipeline.step(frame) for frame in take]
    assert_well_formed(reports)
    return reports


def simulated(duration_s, **radar):
    simulator = cheap_simulator(radar={"samples": 320} | radar, people=PEOPLE)
    return simulator.sensor, list(frames(simulator, duration_s))


@pytest.fixture(scope="module")
def room():
    return simulated(12, scan_rate_hz=12.0)


@pytest.mark.parametrize("carrier_hz", [None, 7.3e9], ids=["RF", "baseband"])
@pytest.mark.parametrize("modules, samples", [(1, 8), (2, 9), (3, 17), (4, 8), (4, 40)])
def test_tiny_scans(modules, samples, carrier_hz):
    xy = tuple((0.3 * module, 0.0) for module in range(modules))
    sensor = Sensor(xy, xy, 10.0, Sampling(samples, 4e9, (1.5,) * modules, carrier_hz))
    rng, bins, take = np.random.default_rng(samples), np.arange(samples), []
    for t_s in np.arange(100) / 10:
        place = samples * min(t_s / 4, 1) / 2 + 0.2 * np.sin(2 * t_s)
        scans = np.exp(-(((bins - place) / 2) ** 2) + 1.5j * (bins - place))
        scans = scans + 0.003 * rng.normal(size=(modules, samples, 2)) @ [1, 1j]
        take.append(Frame(t_s, scans.astype(np.complex64) if carrier_hz else scans.real.astype(np.float32)))
    assert reports_of(sensor, take)[-1].status != "starting"


@pytest.mark.parametrize("rate_hz, duration_s", [(2.0, 70), (3.3, 30), (7.9, 12), (15.9, 9), (200.0, 6)])
def test_frame_rates(rate_hz, duration_s):
    assert reports_of(*simulated(duration_s, scan_rate_hz=rate_hz))[-1].tracks


@pytest.mark.parametrize("from_s", [0, 6])
@pytest.mark.parametrize("stuck", ["zero", "constant", "frozen", "nan", "inf"])
def test_scans_that_stick_are_never_an_empty_room(room, stuck, from_s):
    sensor, take = room
    values = {"zero": 0, "constant": 0.7, "frozen": take[0].scans, "nan": np.nan, "inf": np.inf}
    scans = np.full_like(take[0].scans, values[stuck])
    take = [replace(frame, scans=scans.copy()) if frame.t_s >= from_s else frame for frame in take]
    assert reports_of(sensor, take)[-1].status == "fault"


@pytest.mark.parametrize("dead", [[0], [1, 2], [0, 1, 3], [0, 1, 2, 3]], ids=str)
@pytest.mark.parametrize("from_s, to_s", [(0, 5), (4.3, 5.5), (6, 99)])
def test_modules_that_die_and_come_back(room, dead, from_s, to_s):
    sensor, take = room
    alive = np.isin(np.arange(4), dead, invert=True)[:, None]
    take = [replace(one, scans=one.scans * alive) if from_s <= one.t_s < to_s else one for one in take]
    last = reports_of(sensor, take)[-1]
    assert last.status == "fault" if len(dead) == 4 and to_s > last.t else last.tracks


@pytest.mark.parametrize("jump_s", [-3.0, 0.7, 8.0, 100.0, 1e6])
def test_gaps_in_time(room, jump_s):
    sensor, take = room
    take = [replace(frame, t_s=frame.t_s + jump_s * (frame.t_s > 5), module_t_s=None) for frame in take]
    assert reports_of(sensor, take)[-1].tracks


@pytest.mark.parametrize("scale", [1e-9, 1e-4, 3e4, 2e9])
def test_the_scans_unit_changes_nothing(room, scale):
    sensor, take = room
    scaled = [replace(frame, scans=frame.scans * np.float32(scale)) for frame in take]
    found, usual = ([t.range_m for t in reports_of(sensor, one)[-1].tracks] for one in (scaled, take))
    assert usual and sorted(found) == pytest.approx(sorted(usual), abs=0.05)


@pytest.mark.parametrize("from_s", [0, 6])
@pytest.mark.parametrize("scale", [1e-36, 1e-20, 1e-14, 1e13, 1e19, 1e36])
def test_absurd_amplitudes_are_never_an_empty_room(room, scale, from_s):
    sensor, take = room
    take = [replace(one, scans=one.scans * np.float32(scale)) if one.t_s >= from_s else one for one in take]
    last = reports_of(sensor, take)[-1]
    assert last.tracks or last.status != "ok"
