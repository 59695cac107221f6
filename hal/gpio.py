"""GPIO outputs. A back end's library is imported only when it is chosen."""

import glob
import re
import warnings
from collections.abc import Mapping
from typing import Any, Literal, Protocol

from hal.errors import HardwareError
from hal.spi import INSTALL_REMEDY

Backend = Literal["gpiod", "rpi-gpio"]

_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")


class Pins(Protocol):
    doubt: str | None
    """Why the pins might not follow `set`, if the library could not make sure."""

    def set(self, pin: int, high: bool) -> None: ...

    def close(self) -> None: ...


def open_pins(backend: Backend, chip: str | None, levels: Mapping[int, bool]) -> Pins:
    """Claim each pin already at its level, so that none glitches on."""
    return GpiodPins(chip, levels) if backend == "gpiod" else RpiPins(levels)


class GpiodPins:
    """Pins are line offsets, which on a Pi are the BCM numbers."""

    doubt: str | None = None

    def __init__(self, chip: str | None, levels: Mapping[int, bool]) -> None:
        try:
            import gpiod
            from gpiod.line import Direction, Value
        except ImportError as error:
            raise HardwareError(f"the gpiod package is missing or older than 2; {INSTALL_REMEDY}") from error
        self._values = {False: Value.INACTIVE, True: Value.ACTIVE}
        path = _find_chip(gpiod, chip)
        config: dict[Any, Any] = {
            pin: gpiod.LineSettings(direction=Direction.OUTPUT, output_value=self._values[high])
            for pin, high in levels.items()
        }
        try:
            self._request = gpiod.request_lines(path, config=config, consumer="wallsight")
        except (OSError, ValueError) as error:
            raise HardwareError(
                f"cannot claim pins {list(levels)} of {path} ({error}); check hardware.lines, "
                "and with gpioinfo that no overlay or program holds them"
            ) from error

    def set(self, pin: int, high: bool) -> None:
        try:
            self._request.set_value(pin, self._values[high])
        except OSError as error:
            raise HardwareError(f"GPIO {pin} cannot be set ({error.strerror}); see the kernel log") from error

    def close(self) -> None:
        self._request.release()


def _find_chip(gpiod: Any, wanted: str | None) -> str:
    """By label, because the chips' numbers move between kernels."""
    if wanted and wanted.startswith("/"):
        return wanted
    found = []
    for path in sorted(glob.glob("/dev/gpiochip*")):
        try:
            with gpiod.Chip(path) as chip:
                label = chip.get_info().label
        except OSError as error:
            label = f"{path}: {error.strerror}"
        if label in ((wanted,) if wanted else _HEADER_LABELS):
            return path
        found.append(label)
    raise HardwareError(
        f"no GPIO chip is labelled {wanted or ' or '.join(_HEADER_LABELS)} (found: "
        f"{', '.join(found) or 'none'}); set hardware.gpio_chip, and check that this user is in group gpio"
    )


class RpiPins:
    """The RPi.GPIO interface, which rpi-lgpio and Jetson.GPIO also install. Pins are BCM numbers."""

    def __init__(self, levels: Mapping[int, bool]) -> None:
        try:
            from RPi import GPIO

            # Jetson.GPIO checks the pinmux only while warnings are on, and tells of it only by one.
            GPIO.setwarnings(True)
            GPIO.setmode(GPIO.BCM)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                for pin, high in levels.items():
                    GPIO.setup(pin, GPIO.OUT, initial=GPIO.HIGH if high else GPIO.LOW)
        except ImportError as error:
            raise HardwareError(
                "RPi.GPIO is missing; install the extra 'rpi-gpio' on a Pi, or 'jetson' on a Jetson"
            ) from error
        except Exception as error:  # Jetson.GPIO raises a bare Exception, and lgpio its own.
            raise HardwareError(
                f"RPi.GPIO cannot claim pins {list(levels)} ({error}); check hardware.lines and that this "
                "user is in group gpio; on a Pi 5 set hardware.gpio = 'gpiod'"
            ) from error
        self._gpio = GPIO
        self.doubt = _pinmux_doubt([str(warning.message) for warning in caught])

    def set(self, pin: int, high: bool) -> None:
        try:
            self._gpio.output(pin, self._gpio.HIGH if high else self._gpio.LOW)
        except Exception as error:
            raise HardwareError(f"GPIO {pin} cannot be set ({error}); see the kernel log") from error

    def close(self) -> None:
        """Leaves the pins driven: `cleanup` would make them inputs, and a floating enable can transmit."""


def _pinmux_doubt(messages: list[str]) -> str | None:
    """Raises HardwareError for a pin that is known to be an input, since setting it would do nothing."""
    if inputs := [text for text in messages if "set to input in pinmux" in text]:
        pins = ", ".join(re.findall(r'channel "(\w+)"', " ".join(inputs)))
        mends = "; ".join(re.findall(r"sudo busybox devmem .*", "\n".join(inputs)))
        raise HardwareError(
            f"GPIO {pins}: an input in the pinmux, so it drives nothing; make it an output there "
            f"(until the next boot: {mends})"
        )
    if any("pinmux check" in text for text in messages):
        return "the pinmux could not be read, and a pin that is an input there drives nothing; run as root"
    return None
