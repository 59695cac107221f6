"""Files that a release wrote. They must open whole in every later one, so never regenerate them."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from edge.config import load_config
from edge.pipeline import Pipeline
from edge.search.store import Store
from edge.view.sheet import summary_sheet
from hal.errors import InputError
from hal.files.mcap import recorded_config
from hal.files.recognise import open_recording
from hal.nva6100.calibration import check_fit, load_calibration
from hal.pulson import calibration as pulson_calibration
from hal.pulson.settings import PulsonSettings
from hal.sensor import ArraySettings, Wall
from hal.sim.open import open_simulator
from hal.sim.scenario import load_scenario
from hal.source import frames
from hal.truth import read_truth

V1 = Path(__file__).with_name("v1")


def test_version_1_recordings_hold_the_same_simulated_take():
    with np.load(V1 / "take.npz") as stored:
        scans = stored["scans"]
    for name in ("take.npz", "take.mcap"):
        with closing(open_recording([V1 / name], ArraySettings())) as source:
            read = list(frames(source))
        assert np.array_equal([frame.scans for frame in read], scans) and scans.shape == (12, 2, 128)
        assert source.sensor.wall == Wall(0.0, 0.1, 4.0) and source.sensor.references.plate_range_m == 1
        pipeline = Pipeline(load_config(base=recorded_config([V1 / name])), source.sensor)
        assert [pipeline.step(frame).t for frame in read] == [
            k.t for k in read_truth(V1 / "take.truth.jsonl")
        ]


def test_version_1_range_file():
    with closing(open_recording([V1 / "ranges.jsonl"], ArraySettings())) as source:
        read = [(frame.t_s, frame.ranges_m) for frame in frames(source)]
    assert read == [(0.0, [[3.0, 4.5], [3.25]]), (0.125, [[], [3.5]])]
    assert (source.sensor.tx_xy, source.sensor.area_m) == (((-0.5, 0), (0.5, 0)), (-2, 0.5, 2, 6))


def test_version_1_site_calibration_and_scenario_files():
    config = load_config(V1 / "site.toml")
    assert (config.clutter["memory_s"], config.wall.permittivity, config.output.serial_format) == (
        1.5,
        5,
        "nmea",
    )
    calibration = load_calibration(V1 / "calibration.json")
    check_fit(calibration, config.hardware, 1, "emulated chips of seed 0")
    assert (calibration.sweeps, calibration.plate_range_m) == (2, 1)
    assert load_scenario(str(V1 / "scenario.toml")).people[0].xy == (0, 1.5)


def test_version_1_pulson_calibration_opens_and_a_later_one_is_refused(tmp_path):
    def load(path):
        settings = PulsonSettings(("b", "a"), calibration_file=str(path))
        return pulson_calibration.load_calibration(settings, ArraySettings())

    stored = load(V1 / "pulson.json")
    assert stored.delays_of(("b", "a")) == [1.7, 1.9] and stored.references.plate == ((0, 9.5),)
    later = tmp_path / "later.json"
    later.write_text((V1 / "pulson.json").read_text().replace('"version":1', '"version":2'))
    with pytest.raises(InputError, match="version is 2"):
        load(later)


def test_version_1_search_record():
    store = Store(V1 / "searches", 1)
    (record,) = (store.get(listed.number) for listed in store.records())
    assert (record.result.verdict, record.result.wall_loss.basis) == ("found", "measured")
    assert len(record.breathing) == 1 and "6.3 m away" in summary_sheet(record)


@pytest.mark.parametrize(
    ("load", "rest"), [(load_config, ""), (load_scenario, ""), (open_simulator, "[fmcw]\n")]
)
def test_a_later_version_is_named_before_its_new_keys(tmp_path, load, rest):
    path = tmp_path / "later.toml"
    path.write_text(f"new_key = 1\nversion = 2\n{rest}")
    with pytest.raises(InputError, match="version is 2, and this Wallsight reads 1; upgrade it"):
        load(str(path))
