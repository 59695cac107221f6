import json

import pytest

from edge.cli.doctor import doctor
from hal.errors import HardwareError
from hal.sensor import YOO_ARRAY_XY


def test_sound_emulated_chips_pass_every_check(wallsight):
    done = wallsight("doctor", "--emulate", "yoo-9", "--json", "--trace")
    result = json.loads(done.stdout)
    assert (done.returncode, result["ok"]) == (0, True)
    passed = {check["check"] for check in result["checks"] if check["status"] == "ok"}
    assert {
        "python",
        "module 3 chip",
        "module 3 noise",
        "frame budget",
        "frame time",
        "calibration",
    } <= passed
    assert {"outputs", "wall"} <= {check["check"] for check in result["checks"] if check["status"] == "warn"}
    assert "/dev/spidev0.0 > 02 02 00 00 < 00 00 03 06" in done.stderr


@pytest.mark.parametrize(("scale", "status"), [(1, "ok"), (39.37, "warn"), (100, "fail")])
def test_an_array_in_inches_or_centimetres_does_not_pass(tmp_path, capsys, scale, status):
    tx_xy = [[scale * x, scale * y] for x, y in YOO_ARRAY_XY]
    devices = [str(tmp_path / name) for name in "abcd"]
    with pytest.raises(HardwareError):
        doctor(as_json=True, changes=[f"array.tx_xy={tx_xy}", f"hardware.spi_devices={devices}"])
    [check] = (one for one in json.loads(capsys.readouterr().out)["checks"] if one["check"] == "array")
    assert check["status"] == status and "in metres" in check["detail"]


def test_absent_hardware_fails_with_the_remedy(tmp_path, capsys):
    with pytest.raises(HardwareError, match="failed: module 0 node"):
        doctor(changes=[f"hardware.spi_devices={[str(tmp_path / name) for name in 'abcd']}"])
    assert "enable SPI" in capsys.readouterr().out
