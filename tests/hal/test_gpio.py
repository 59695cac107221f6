import sys
import warnings
from contextlib import nullcontext
from types import SimpleNamespace
from unittest.mock import Mock, call, create_autospec

import pytest

from hal.errors import HardwareError
from hal.gpio import open_pins


@pytest.fixture
def gpiod(monkeypatch):
    """The real package, with the calls that reach the kernel replaced."""
    gpiod = pytest.importorskip("gpiod", reason="needs the hardware extra")
    labels = {"/dev/gpiochip10": "gpio-brcmstb", "/dev/gpiochip4": "pinctrl-rp1"}
    monkeypatch.setattr("hal.gpio.glob", SimpleNamespace(glob=lambda pattern: list(labels)))
    monkeypatch.setattr(
        gpiod, "Chip", lambda path: nullcontext(Mock(get_info=lambda: SimpleNamespace(label=labels[path])))
    )
    request = create_autospec(gpiod.LineRequest, instance=True)
    monkeypatch.setattr(gpiod, "request_lines", create_autospec(gpiod.request_lines, return_value=request))
    return gpiod


def test_gpiod_finds_the_header_by_label_and_claims_pins_inactive(gpiod):
    value, output = gpiod.line.Value, gpiod.line.Direction.OUTPUT
    pins = open_pins("gpiod", None, {22: False, 24: True})
    config = {
        22: gpiod.LineSettings(direction=output, output_value=value.INACTIVE),
        24: gpiod.LineSettings(direction=output, output_value=value.ACTIVE),
    }
    gpiod.request_lines.assert_called_once_with("/dev/gpiochip4", config=config, consumer="wallsight")
    pins.set(22, True)
    pins.close()
    assert gpiod.request_lines.return_value.mock_calls == [call.set_value(22, value.ACTIVE), call.release()]


def test_gpiod_failures_name_the_remedy(gpiod):
    with pytest.raises(HardwareError, match=r"found: gpio-brcmstb, pinctrl-rp1.*gpio_chip"):
        open_pins("gpiod", "pinctrl-bcm2711", {22: False})
    gpiod.request_lines.side_effect = OSError(16, "Device or resource busy")
    with pytest.raises(HardwareError, match=r"busy.*gpioinfo"):
        open_pins("gpiod", None, {8: False})


def test_rpi_gpio_claims_pins_inactive_and_never_floats_them(monkeypatch):
    gpio = Mock(BCM=11, OUT=0, LOW=0, HIGH=1)
    monkeypatch.setitem(sys.modules, "RPi", SimpleNamespace(GPIO=gpio))
    pins = open_pins("rpi-gpio", None, {22: False, 24: True})
    pins.set(24, False)
    pins.close()
    assert gpio.mock_calls[1:] == [
        call.setmode(11),
        call.setup(22, 0, initial=0),
        call.setup(24, 0, initial=1),
        call.output(24, 0),
    ]
    gpio.setup.side_effect = RuntimeError("Cannot determine SOC peripheral base address")
    with pytest.raises(HardwareError, match="on a Pi 5"):
        open_pins("rpi-gpio", None, {22: False})


def test_a_jetsons_pinmux_check_is_heard(monkeypatch):
    def setup(pin, direction, initial):
        if gpio.setwarnings.call_args == call(True):
            warnings.warn(complaint.format(pin), stacklevel=1)

    gpio = Mock(setup=setup)
    monkeypatch.setitem(sys.modules, "RPi", SimpleNamespace(GPIO=gpio))
    complaint = 'channel "{}", but it is set to input in pinmux.\n    sudo busybox devmem 0x2430068 w 0x8\n'
    with pytest.raises(HardwareError, match=r"GPIO 5, 6: an input in the pinmux.*devmem 0x2430068 w 0x8"):
        open_pins("rpi-gpio", None, {5: False, 6: False})
    complaint = "Could not open /dev/mem for pinmux check."
    assert "run as root" in open_pins("rpi-gpio", None, {5: False}).doubt
    complaint = "This channel is already in use, continuing anyway."
    assert open_pins("rpi-gpio", None, {5: False}).doubt is None


@pytest.mark.parametrize(("backend", "package"), [("gpiod", "gpiod"), ("rpi-gpio", "RPi")])
def test_a_missing_library_is_named(monkeypatch, backend, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(HardwareError, match=f"{package}.* is missing.*install"):
        open_pins(backend, None, {22: False})
