import sys

import pytest

from hal.doctor.boards import check_serial_port, check_set_up
from hal.doctor.examine import examine_hardware, examine_rig
from hal.doctor.host import check_board, check_python
from hal.emulated.faults import Fault
from hal.nva6100.settings import HardwareSettings
from hal.sensor import ArraySettings
from tests.support.hardware import SHARED_LINES, all_off, plug_in, rig_for

MODEL = "proc/device-tree/model"
BOOT = "boot/firmware/config.txt"
PI_4, PI_5 = {MODEL: "Raspberry Pi 4 Model B Rev 1.4\0"}, {MODEL: "Raspberry Pi 5 Model B Rev 1.0\0"}
STRICT_4 = PI_4 | {"sys/module/pinctrl_bcm2835/parameters/persist_gpio_outputs": "N\n"}
PERSIST_5 = "sys/module/pinctrl_rp1/parameters/persist_gpio_outputs"
NANO = {MODEL: "NVIDIA Jetson Orin Nano Developer Kit\0", "etc/nv_tegra_release": "# R36 (release)"}


def lay(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


def problems(findings):
    return {finding.check: finding for finding in findings if finding.status in ("warn", "fail")}


@pytest.mark.parametrize(
    ("fault", "check", "remedy"),
    [
        (Fault.MISO_LOW, "chip", "all zeros; check the module's power"),
        (Fault.MISO_HIGH, "chip", "all ones; check that the module is plugged in"),
        (Fault.WRONG_ID, "chip", "id is 0x1234"),
        (Fault.CORRUPT_WRITES, "chip", "check MOSI"),
        (Fault.DEAD_CLOCK, "sweep", "master clock is dead"),
        (Fault.HUNG_SWEEP, "sweep", "did not end"),
        (Fault.FROZEN_BUFFER, "sweep", "all zero"),
        (Fault.DEAD_TRANSMITTER, "sweep", "check the antennas"),
        (Fault.NOISY, "noise", "nearby transmitters"),
    ],
)
def test_each_fault_gets_its_remedy(tmp_path, monkeypatch, fault, check, remedy):
    rig, hardware = plug_in(monkeypatch, tmp_path, HardwareSettings(lines=SHARED_LINES))
    rig.chips[3].faults.inject(fault)
    if fault is Fault.WRONG_ID:
        rig.chips[3].registers[0x50] = 0  # The driver writes nothing to another part.
    found = problems(examine_hardware(hardware, ArraySettings()))
    assert [name for name in found if name.startswith("module")] == [f"module 3 {check}"]
    assert found[f"module 3 {check}"].status == "fail"
    assert remedy in found[f"module 3 {check}"].detail
    assert all_off(rig)


def test_an_uncalibrated_array_is_still_timed_and_a_slow_host_fails(tmp_path, monkeypatch):
    _, hardware = plug_in(monkeypatch, tmp_path)
    found = problems(examine_hardware(hardware, ArraySettings()))
    assert found.keys() - {"board"} == {"calibration"}
    assert "run wallsight calibrate" in found["calibration"].detail
    monkeypatch.setattr("hal.emulated.wire._GAP_S", 100e-6)
    assert "governor" in problems(examine_hardware(hardware, ArraySettings()))["frame time"].detail


def test_a_coarse_dac_step_is_noticed():
    hardware = HardwareSettings(dac_step=12)
    assert (
        "lower hardware.dac_step"
        in problems(examine_rig(rig_for(hardware), hardware))["module 0 noise"].detail
    )


def test_without_spi_the_budget_is_still_checked(tmp_path):
    hardware = HardwareSettings(spi_devices=tuple(str(tmp_path / name) for name in "abcd"), spi_hz=1e6)
    found = problems(examine_hardware(hardware, ArraySettings()))
    assert "enable SPI" in found["module 2 node"].detail
    assert "cannot keep 24 Hz" in found["frame budget"].detail


@pytest.mark.parametrize(
    ("model", "gpio", "status"),
    [
        ("Raspberry Pi 4 Model B Rev 1.4", "rpi-gpio", "ok"),
        ("Raspberry Pi 5 Model B Rev 1.0", "gpiod", "ok"),
        ("Raspberry Pi 5 Model B Rev 1.0", "rpi-gpio", "warn"),
        ("NVIDIA Jetson Orin Nano Developer Kit", "rpi-gpio", "ok"),
        ("Some Other Board", "gpiod", "warn"),
    ],
)
def test_boards(tmp_path, model, gpio, status):
    lay(tmp_path, {MODEL: model + "\0"})
    finding = check_board(HardwareSettings(gpio=gpio, lines=SHARED_LINES), tmp_path)
    assert finding.status == status
    assert model in finding.detail


@pytest.mark.parametrize(
    ("files", "gpio", "remedies"),
    [
        (PI_4, "gpiod", ["dtparam=strict_gpiod", "core_freq_min=500"]),
        (STRICT_4 | {BOOT: "[cm4]\notg_mode=1\n[all]\r\ncore_freq_min=500\r\n"}, "gpiod", []),
        (STRICT_4 | {BOOT: "force_turbo=1"}, "rpi-gpio", ["hardware.gpio = 'gpiod'"]),
        (STRICT_4 | {BOOT: "#core_freq_min=500\n[pi5]\ncore_freq_min=500"}, "gpiod", ["about 3.2 MHz"]),
        (STRICT_4 | {BOOT: "core_freq=550\ncore_freq_min=500"}, "gpiod", ["core_freq_min=550"]),
        (PI_5 | {PERSIST_5: "Y\n"}, "gpiod", ["dtparam=strict_gpiod"]),
        (PI_5 | {PERSIST_5: "N\n"}, "gpiod", []),
        (NANO, "rpi-gpio", []),
        (NANO | {"etc/nv_tegra_release": "# R35 (release)"}, "gpiod", ["JetPack 6", "extra 'jetson'"]),
        ({MODEL: "NVIDIA Jetson AGX Orin Developer Kit"}, "rpi-gpio", ["one SPI bus"]),
    ],
)
def test_a_boards_set_up(tmp_path, monkeypatch, files, gpio, remedies):
    monkeypatch.setenv("PATH", str(tmp_path))
    lay(tmp_path, files)
    found = problems(check_set_up(HardwareSettings(gpio=gpio, lines=SHARED_LINES), tmp_path)).values()
    assert all(remedy in finding.detail for remedy, finding in zip(remedies, found, strict=True))


def test_the_firmware_is_believed_over_a_file_that_awaits_a_reboot(tmp_path, monkeypatch):
    lay(tmp_path, PI_4 | {BOOT: "core_freq_min=500", "vcgencmd": "#!/bin/sh\necho core_freq_min=200"})
    (tmp_path / "vcgencmd").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert list(problems(check_set_up(HardwareSettings(), tmp_path))) == ["core clock"]


def test_a_pi_5s_debug_connector_is_told_from_its_header(tmp_path):
    lay(tmp_path, PI_5 | {"dev/ttyAMA10": "", "dev/ttyAMA0": ""})
    (tmp_path / "dev/serial0").symlink_to("ttyAMA10")
    (finding,) = check_serial_port("/dev/serial0", tmp_path)
    assert "debug connector" in finding.detail and not list(check_serial_port("/dev/ttyAMA0", tmp_path))


def test_spikes_and_a_missing_calibration_file_are_noticed_on_emulated_chips(tmp_path):
    hardware = HardwareSettings(calibration_file=str(tmp_path / "absent.json"))
    rig = rig_for(hardware)
    rig.chips[2].faults.inject(Fault.HUGE_FIRST_COUNTER)
    found = {check: finding.status for check, finding in problems(examine_rig(rig, hardware)).items()}
    assert found == {"calibration file": "fail", "module 2 counters": "warn"}


def test_32_bit_python_fails(monkeypatch):
    assert check_python().status == "ok"
    monkeypatch.setattr(sys, "maxsize", 2**31 - 1)
    assert check_python().status == "fail"
