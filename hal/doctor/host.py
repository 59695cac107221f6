"""Checks of the computer: the board, Python, and the device nodes."""

import platform
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from hal.doctor.boards import board_model
from hal.doctor.finding import Finding, attempt
from hal.nva6100.settings import HardwareSettings
from hal.spi import check_access, check_node

_KNOWN_BOARDS = ("Raspberry Pi", "Jetson", "NVIDIA")


def check_board(hardware: HardwareSettings, root: Path = Path("/")) -> Finding:
    model = board_model(root) or platform.machine()
    if not any(name in model for name in _KNOWN_BOARDS):
        return Finding(
            "board", "warn", f"{model} is not a Pi or a Jetson; it needs spidev, and its own site file"
        )
    if "Raspberry Pi 5" in model and hardware.lines and hardware.gpio == "rpi-gpio":
        return Finding(
            "board", "warn", f"RPi.GPIO fails on a {model}; use rpi-lgpio, or hardware.gpio = 'gpiod'"
        )
    return Finding("board", "ok", model)


def check_python() -> Finding:
    # A 32-bit system may run a 64-bit kernel, so ask Python and not uname.
    if sys.maxsize < 2**32:
        return Finding("python", "fail", "32-bit, which Numba does not support; install a 64-bit system")
    return Finding("python", "ok", f"{platform.python_version()}, 64-bit")


def check_nodes(paths: Sequence[str]) -> Iterator[Finding]:
    for module, path in enumerate(paths):
        node = attempt(f"module {module} node", partial(check_node, path), path)
        yield node
        if node.status == "ok":
            yield attempt(f"module {module} permissions", partial(check_access, path), "read and write")
