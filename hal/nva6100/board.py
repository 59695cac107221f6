"""What the driver needs of the computer it runs on, and how the modules are laid out on it."""

import time
from contextlib import ExitStack
from typing import NamedTuple

from hal.clock import Clock
from hal.errors import InputError
from hal.gpio import Pins, open_pins
from hal.nva6100.registers import start_values
from hal.nva6100.settings import HardwareSettings
from hal.sensor import YOO_ARRAY_XY, ArraySettings, Sensor
from hal.spi import SpiLink, open_spi

REAL = "hardware"
_SCAN_RATE_HZ = 24.0


class Board(NamedTuple):
    links: list[SpiLink]
    pins: Pins | None
    clock: Clock
    origin: str
    """Which chips these are. A calibration serves only the chips it was made on."""

    def release(self) -> None:
        if self.pins:
            self.pins.close()
        for link in self.links:
            link.close()


def lay_out(hardware: HardwareSettings, array: ArraySettings) -> Sensor:
    """The array's geometry and frame rate, checked against its wiring."""
    for key in ("sample_rate_hz", "range_offset_m", "carrier_hz"):
        if getattr(array, key) is not None:
            raise InputError(
                f"array.{key} does not apply to the NVA6100, whose axis is calibrated; remove it"
            )
    start_values(hardware)  # Refuses a bad override before anything is powered.
    tx_xy = array.tx_xy or YOO_ARRAY_XY
    if hardware.spi_devices and len(hardware.spi_devices) != len(tx_xy):
        raise InputError(
            f"hardware.spi_devices has {len(hardware.spi_devices)} devices but the array {len(tx_xy)} "
            "modules; give array.tx_xy one position a device"
        )
    for line in hardware.lines:
        if line.modules and max(line.modules) >= len(tx_xy):
            raise InputError(
                f"hardware.lines: pin {line.pin} names module {max(line.modules)}; "
                f"modules are 0 to {len(tx_xy) - 1}"
            )
    return Sensor(tx_xy, array.rx_xy or tx_xy, array.scan_rate_hz or _SCAN_RATE_HZ)


def spi_paths(hardware: HardwareSettings, modules: int) -> tuple[str, ...]:
    return hardware.spi_devices or tuple(f"/dev/spidev0.{module}" for module in range(modules))


def open_board(hardware: HardwareSettings, modules: int) -> Board:
    """SPI comes first: its lock keeps a second process off the pins too."""
    with ExitStack() as undo:
        links = []
        for path in spi_paths(hardware, modules):
            links.append(open_spi(path, hardware.spi_hz))
            undo.callback(links[-1].close)
        inactive = {line.pin: line.active_low for line in hardware.lines}
        pins = open_pins(hardware.gpio, hardware.gpio_chip, inactive) if inactive else None
        undo.pop_all()
    return Board(links, pins, time, REAL)
