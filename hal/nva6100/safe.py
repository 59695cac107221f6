"""Turns the array off after a process that could not: one that was killed, or that crashed."""

import glob
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress

from hal.errors import HardwareError
from hal.frontend import Line
from hal.gpio import open_pins
from hal.nva6100.chip import Chip
from hal.nva6100.settings import HardwareSettings
from hal.spi import InUseError, open_spi


def switch_off(hardware: HardwareSettings) -> Iterator[str]:
    """Amplifiers, then chips, then supplies. Yields what could not be done, and goes on with the rest."""
    with ExitStack() as held:
        links = []
        for path in hardware.spi_devices or sorted(glob.glob("/dev/spidev0.*")):
            try:
                links.append(held.enter_context(closing(open_spi(path, hardware.spi_hz))))
            except InUseError:
                raise  # A live run has the array, and would switch it straight back on.
            except HardwareError as error:
                yield str(error)
        yield from _claim_inactive(hardware, [line for line in hardware.lines if not line.is_supply], held)
        for link in links:
            chip = Chip(link, hardware, time)
            with suppress(HardwareError):  # Silent if its power is off. Another part is then left alone.
                chip.identify()
            try:
                chip.shut_down()
            except HardwareError as error:
                yield f"{link.path}: {error}"
        yield from _claim_inactive(hardware, [line for line in hardware.lines if line.is_supply], held)


def _claim_inactive(hardware: HardwareSettings, lines: Sequence[Line], held: ExitStack) -> Iterator[str]:
    """One at a time, so that a pin that cannot be had does not leave the others on."""
    for line in reversed(lines):
        try:
            held.callback(open_pins(hardware.gpio, hardware.gpio_chip, {line.pin: line.active_low}).close)
        except HardwareError as error:
            yield f"the {line.role} line may still be on: {error}"
