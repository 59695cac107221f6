import json

import pytest

from edge.cli.doctor import doctor
from hal.errors import HardwareError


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


def test_absent_hardware_fails_with_the_remedy(tmp_path, capsys):
    with pytest.raises(HardwareError, match="failed: module 0 node"):
        doctor(changes=[f"hardware.spi_devices={[str(tmp_path / name) for name in 'abcd']}"])
    assert "enable SPI" in capsys.readouterr().out
