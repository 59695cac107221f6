import msgspec
import pytest
from msgspec.structs import replace

from edge.config import load_config, presets
from edge.pipeline import Pipeline
from hal.errors import InputError
from hal.sensor import Sensor, Wall
from hal.sim.open import open_simulator
from tests.support.live import cheap_simulator


def test_set_lies_over_the_site_file_which_lies_over_the_preset(tmp_path):
    site = tmp_path / "site.toml"
    site.write_text('preset = "yoo"\n[detect]\nguard_m = 0.5\nbody_m = 0.4\n')
    config = load_config(site, overrides=["detect.guard_m=0.6"])
    assert config.detect == {"method": "os-cfar", "guard_m": 0.6, "body_m": 0.4}
    assert load_config(site, overrides=["detect.method=clean"]).detect == {"method": "clean"}


def test_a_wall_by_name_takes_a_thickness_and_survives_a_recording(tmp_path):
    site = tmp_path / "site.toml"
    site.write_text('wall = "brick"\n')
    sensor = Sensor(((0, -0.3),), ((0, -0.3),), 24.0)
    assert load_config(site).place(sensor).wall == Wall(0, 0.22, 4.5)
    config = load_config(site, overrides=["wall.thickness_m=0.35"])
    assert config.place(replace(sensor, wall=Wall(0.1, 1, 9))).wall == Wall(0.1, 0.35, 4.5)
    assert load_config(base=msgspec.json.decode(msgspec.json.encode(config))) == config
    measured = load_config(site, overrides=["wall=none", "wall={y_m=0.0,thickness_m=0.2,permittivity=4.0}"])
    assert measured.wall == Wall(0, 0.2, 4)


@pytest.mark.parametrize("preset", presets())
def test_every_preset_loads(preset):
    assert load_config(preset=preset).choices()[-1].section == "track"


@pytest.mark.parametrize(
    "change, message",
    [
        ("site.areas_m=[0,0,1,1]", "unknown key 'site.areas_m'; did you mean 'area_m'"),
        ("clutter.memory=1", "unknown key 'clutter.memory'.*did you mean 'memory_s'"),
        ("clutter.memory_s=long", "clutter.memory_s: Expected float, got str"),
        ("clutter.memory_s=-1", "clutter.memory_s: Expected float > 0"),
        ("detect.method=os-cfor", "did you mean 'os-cfar'"),
        ("preset=yo", "did you mean 'yoo'"),
        ("site.area_m=[2,0,1,1]", "area_m .* is empty"),
        ("wall={y_m=-1.0,thickness_m=0.2,permittivity=4.0}", "wall.y_m is -1.0 but an antenna"),
        ("wall={y_m=0.0,thickness_m=0.2,permittivity=0.5}", "wall.permittivity"),
        ("wall=bricks", "wall: unknown value 'bricks'; did you mean 'brick'"),
        ("wall={material='Concrete'}", "wall.material: unknown value 'Concrete'; did you mean 'concrete'"),
        ("wall={materal='brick'}", "unknown key 'wall.materal'; did you mean 'material'"),
        ("wall={material='brick',thickness_m=22}", "wall.thickness_m: Expected float <= 5"),
        ("wall=[1]", "wall: Expected table"),
        ("array.band_hz=[1e9,9e9]", "array.band_hz .* is outside"),
        ("track.method=kalman", "track.method 'kalman' takes Positions"),
        ("version=2", "version"),
        ("memory_s", "write section.key=value"),
    ],
)
def test_a_bad_setting_is_named_before_the_first_frame(change, message):
    with pytest.raises(InputError, match=message):
        Pipeline(load_config(overrides=[change]), cheap_simulator().sensor)


def test_an_fmcw_scene_names_its_preset():
    with pytest.raises(InputError, match="--preset pham"):
        Pipeline(load_config(), open_simulator("pham-junction").sensor)


def test_a_bad_site_file_is_exit_2_and_one_line(tmp_path, wallsight):
    (tmp_path / "site.toml").write_text("[aray]\n")
    done = wallsight("run", "--sim", "empty", "--config", tmp_path / "site.toml")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "site.toml: unknown key 'aray'; did you mean 'array'" in done.stderr
