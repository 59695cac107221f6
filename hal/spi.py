"""One chip select of a Linux spidev bus, in mode 0."""

import errno
import fcntl
import logging
import os
from typing import Protocol

from hal.errors import HardwareError

INSTALL_REMEDY = "install it with pip install 'wallsight[hardware]'"
log = logging.getLogger(__name__)


class InUseError(HardwareError):
    """Another process has the chip select."""


class SpiDevice(Protocol):
    """What is used of `spidev.SpiDev`."""

    mode: int
    max_speed_hz: int

    def xfer2(self, values: list[int], /) -> list[int]: ...

    def close(self) -> None: ...


class SpiLink:
    """The kernel drives the chip select: one assertion a transfer."""

    def __init__(self, device: SpiDevice, path: str, clock_hz: float) -> None:
        self.path = path
        self._device = device
        self._tracing = log.isEnabledFor(logging.DEBUG)
        try:
            device.mode = 0
            device.max_speed_hz = round(clock_hz)
        except OSError as error:
            device.close()
            raise HardwareError(
                f"{path} refuses mode 0 at {clock_hz:g} Hz ({error.strerror}); check hardware.spi_hz"
            ) from error

    def transfer(self, command: bytes) -> list[int]:
        try:
            # xfer2 overwrites the list it is given, so each call needs its own.
            reply = self._device.xfer2(list(command))
        except OSError as error:
            raise HardwareError(f"SPI transfer failed ({error.strerror}); see the kernel log") from error
        if self._tracing:
            log.debug("%s > %s < %s", self.path, _shown(command), _shown(bytes(reply)))
        return reply

    def close(self) -> None:
        self._device.close()


def check_node(path: str) -> None:
    if not os.path.exists(path):
        raise HardwareError(
            f"no radar hardware: {path} does not exist; enable SPI with a chip select for each module "
            "(the wallsight-spi overlay on a Pi, jetson-io on a Jetson) and check hardware.spi_devices, "
            "or use --sim or --emulate"
        )


def check_access(path: str) -> None:
    if not os.access(path, os.R_OK | os.W_OK):
        raise HardwareError(
            f"{path}: permission denied; add this user to the group that owns it (spi or gpio), "
            "then log in again"
        )


def open_spi(path: str, clock_hz: float) -> SpiLink:
    check_node(path)
    check_access(path)
    try:
        import spidev
    except ImportError as error:
        raise HardwareError(f"the spidev package is missing; {INSTALL_REMEDY}") from error
    device = spidev.SpiDev()
    if not hasattr(device, "open_path"):
        raise HardwareError(f"the spidev package is older than 3.8; {INSTALL_REMEDY}")
    try:
        device.open_path(path)
        # Two drivers on one chip would spoil each other's sweeps without any error.
        fcntl.flock(device.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        device.close()
        if error.errno == errno.EWOULDBLOCK:
            raise InUseError(
                f"{path} is in use; stop the other wallsight (systemctl stop wallsight)"
            ) from error
        raise HardwareError(
            f"{path} does not open as an SPI device ({error.strerror}); check hardware.spi_devices"
        ) from error
    return SpiLink(device, path, clock_hz)


def _shown(data: bytes) -> str:
    return data[:10].hex(" ").upper() + (f" ... ({len(data)} bytes)" if len(data) > 10 else "")
