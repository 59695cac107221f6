import json
import math

import numpy as np
import pytest
from msgspec.structs import replace

from edge.cli.search import search
from edge.config import load_config
from edge.pipeline import Pipeline
from hal.errors import InputError
from hal.frame import Frame
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Layer, LayeredWall, Person, Radar, Scenario
from hal.source import frames
from tools.random_walls import Site, random_site
from tools.score_reach import searched

RADAR = Radar(sample_rate_hz=9.75e9, samples=512, noise_rms=5e-4, back_lobe_db=-20)
BRICK, DAMP = Layer(0.25, 4.5, 45.0), Layer(0.3, 8.0, 55.0)
RESCUER = Person(xy=(0.5, -2.0), bystander=True)


def behind(*layers, people=(), radar=RADAR):
    return Scenario(radar=radar, wall=LayeredWall(layers, focuses=True), people=people)


@pytest.mark.parametrize("layer, name", [(BRICK, "brick"), (DAMP, "concrete")])
def test_a_casualty_at_the_reach_is_found_and_one_at_twice_it_is_not(layer, name):
    site = Site(name, behind(layer), [f"wall={name}", f"wall.thickness_m={layer.thickness_m}"])
    empty = searched(site.empty, site.overrides, 15)
    assert (empty.verdict, empty.wall_loss.basis) == ("nobody-found", "measured")
    (person,) = searched(site.with_casualty(empty.reach_m, 25), site.overrides, 15).people
    assert person.range_m == pytest.approx(empty.reach_m, abs=0.5)
    assert 2 * empty.reach_m < 7.2, "it must be noise that hides this one, not the scan's end"
    assert not searched(site.with_casualty(2 * empty.reach_m, 25), site.overrides, 15).people


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_behind_a_random_wall_a_casualty_well_inside_the_reach_is_found(seed):
    site = random_site(seed)
    reach_m = searched(site.empty, site.overrides, 12).reach_m
    assert reach_m > 2
    people = searched(site.with_casualty(0.8 * reach_m, -30), site.overrides, 12).people
    assert any(abs(person.range_m - 0.8 * reach_m) < 1 for person in people)


def reaches_m(scenario, duration_s=12, spoil=lambda frame: frame):
    source = ScanSimulator(scenario)
    pipeline = Pipeline(load_config(), source.sensor)
    return [pipeline.step(spoil(frame)).reach_m for frame in frames(source, duration_s)]


def test_time_lengthens_it_and_a_walker_noise_or_lost_modules_shorten_it():
    quiet = reaches_m(behind(BRICK), 24)
    assert quiet[0] is None and quiet[-1] > quiet[12 * 24 - 1] > 2
    walker = Person(path=((0, -1, 1.5), (6, 1, 2), (12, -1, 1.5)))
    for spoilt in (
        reaches_m(behind(BRICK, people=(walker,))),
        reaches_m(behind(BRICK, radar=replace(RADAR, noise_rms=2e-3))),
        reaches_m(behind(BRICK), spoil=lambda one: Frame(one.t_s, one.scans, faults={0: "dead", 1: "dead"})),
    ):
        assert spoilt[-1] < quiet[12 * 24 - 1]
    blinded = reaches_m(behind(BRICK), spoil=lambda one: Frame(one.t_s) if one.t_s > 11 else one)
    assert blinded[-1] == 0


def test_a_casualty_behind_foil_leaves_no_empty_room():
    result = searched(behind(BRICK, Layer(0.001, 1, metal=True), people=(Person(xy=(0, 2)),)), [], 12)
    assert (result.verdict, result.reach_m) == ("inconclusive", 0) and "foil" in result.reasons[0]


def test_a_rescuer_is_set_aside_before_a_heavy_wall_and_nobody_behind_one_is():
    result = searched(behind(DAMP, people=(RESCUER,)), [], 12)
    assert result.verdict == "inconclusive" and "move the crew back" in result.reasons[0]
    giant = Person(xy=(0, 0.8), amplitude=2, restless_m=0.05)
    for layer in (DAMP, replace(BRICK, loss_db_per_m=10)):
        assert searched(behind(layer, people=(giant,)), [], 8).verdict == "found"


def test_wrong_units_are_refused_or_clear_nothing():
    source = ScanSimulator(behind(BRICK))
    in_cm = tuple((100 * x_m, 100 * y_m) for x_m, y_m in source.sensor.tx_xy)
    with pytest.raises(InputError, match="not centimetres"):
        Pipeline(load_config(), replace(source.sensor, tx_xy=in_cm, rx_xy=in_cm))
    pipeline = Pipeline(load_config(overrides=["site.area_m=[-150, 0.3, 150, 200]"]), source.sensor)
    last = [pipeline.step(frame) for frame in frames(source, 2)][-1]
    assert last.reach_m is None and "not centimetres" in last.warnings[0]


@pytest.mark.parametrize(
    "take", ["block-empty-radio", "cavity-empty-fan", "rebar-empty-shaken", "rubble-faint"]
)
def test_full_wave_sites_are_cleared_honestly(shared_data, take, capsys, tmp_path):
    place = ["site.latitude_deg=46", "site.longitude_deg=7", "site.heading_deg=0"]
    search(
        [shared_data / "sites" / f"{take}.npz"], as_json=True, geojson=tmp_path / "map.json", changes=place
    )
    result = json.loads(capsys.readouterr().out)
    if "empty" not in take:
        assert result["verdict"] == "found" or result["reach_m"] < math.hypot(0.3, 2.25)
        return
    assert result["verdict"] == "nobody-found" and result["reach_m"] >= 2.5
    ring = np.array(
        json.loads((tmp_path / "map.json").read_bytes())["features"][0]["geometry"]["coordinates"][0]
    )
    assert 111_150 * (ring[:, 1].max() - 46) == pytest.approx(result["reach_m"], abs=0.4)
