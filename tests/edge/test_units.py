"""A sensor in the wrong units must never pass for an empty room."""

import pytest

from edge.cli.replay import replay
from edge.config import load_config
from edge.pipeline import Pipeline
from hal.errors import InputError
from hal.frame import Frame
from hal.sensor import Sensor
from tests.support.radar_files import counts, scan_file


@pytest.mark.parametrize("slip", ["array.tx_xy=[[-49, -22], [51, -22]]", "array.sample_rate_hz=48e6"])
def test_a_blind_sensor_gives_no_report(tmp_path, capsys, slip):
    with pytest.raises(InputError, match="nobody could be found"):
        replay([scan_file(tmp_path / "a", counts(5, 2, 512))], changes=[slip])
    assert not capsys.readouterr().out


def test_a_doubt_is_in_the_log_and_the_report(caplog):
    inches = ((-19.3, -8.7), (20.1, -8.7))
    report = Pipeline(load_config(), Sensor(inches, inches, 24.0)).step(Frame(0.0, ranges_m=[[], []]))
    assert "39.4 m apart" in report.warnings[0] and "39.4 m apart" in caplog.text
