"""What a Pi or a Jetson needs set before it can drive the array. `root` is where its files are found."""

import re
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hal.doctor.finding import Finding
from hal.nva6100.settings import HardwareSettings

_BOOT_CONFIGS = ("boot/firmware/config.txt", "boot/config.txt")
_PI_4_CORE_MHZ, _PI_4_IDLE_CORE_MHZ = 500, 200
_JETPACK_6_RELEASE = 36
_PI_5_DEBUG_PORT = "ttyAMA10"


def board_model(root: Path) -> str:
    return _text(root / "proc/device-tree/model").strip("\0\n")


def check_set_up(hardware: HardwareSettings, root: Path = Path("/")) -> Iterator[Finding]:
    model = board_model(root)
    if "Raspberry Pi" in model and hardware.lines:
        yield _check_released_lines(hardware, root, "rp1" if _is_pi(model, 5) else "bcm2835")
    if _is_pi(model, 4):
        yield _check_core_clock(hardware, root)
    if "Jetson" in model or "NVIDIA" in model:
        yield from _check_jetson(hardware, root, model)


def check_serial_port(device: str, root: Path = Path("/")) -> Iterator[Finding]:
    path = root / device.lstrip("/") if device.startswith("/") else Path(device)
    if not path.exists():
        yield Finding("serial port", "warn", f"{device} does not exist; plug it in, or enable the UART")
    elif _is_pi(board_model(root), 5) and path.resolve().name == _PI_5_DEBUG_PORT != path.name:
        yield Finding(
            "serial port",
            "warn",
            f"{device} is the debug connector; for the header add dtparam=uart0=on and use /dev/ttyAMA0",
        )


def _is_pi(model: str, generation: int) -> bool:
    return bool(re.search(rf"Raspberry Pi (Compute Module )?{generation}", model))


def _check_released_lines(hardware: HardwareSettings, root: Path, driver: str) -> Finding:
    if hardware.gpio != "gpiod":
        remedy = "RPi.GPIO goes round the kernel, so set hardware.gpio = 'gpiod'"
    elif _text(root / f"sys/module/pinctrl_{driver}/parameters/persist_gpio_outputs").strip() != "N":
        remedy = "add dtparam=strict_gpiod to config.txt and reboot"
    else:
        return Finding("released lines", "ok", "strict_gpiod is set, so their resistors can turn them off")
    return Finding(
        "released lines", "warn", f"a killed process leaves them on until wallsight safe is run; {remedy}"
    )


def _check_core_clock(hardware: HardwareSettings, root: Path) -> Finding:
    """SPI's divider is worked out for the fastest core clock."""
    boot = _firmware_settings() or _boot_config(root)
    top_mhz = boot.get("core_freq") or _PI_4_CORE_MHZ
    idle_mhz = top_mhz if boot.get("force_turbo") else boot.get("core_freq_min") or _PI_4_IDLE_CORE_MHZ
    if idle_mhz >= top_mhz:
        return Finding("core clock", "ok", f"held at {top_mhz} MHz")
    return Finding(
        "core clock",
        "warn",
        f"it idles at {idle_mhz} MHz, and SPI then runs at about "
        f"{hardware.spi_hz / 1e6 * idle_mhz / top_mhz:.1f} MHz; "
        f"add core_freq_min={top_mhz} to config.txt and reboot",
    )


def _firmware_settings() -> dict[str, int]:
    """What is in force, which config.txt is only after a reboot."""
    try:
        done = subprocess.run(["vcgencmd", "get_config", "int"], capture_output=True, text=True, timeout=5)
    except (OSError, subprocess.TimeoutExpired):
        return {}
    return _numbers(done.stdout)


def _boot_config(root: Path) -> dict[str, int]:
    text = next((_text(root / name) for name in _BOOT_CONFIGS if (root / name).exists()), "")
    parts = ["all", *re.split(r"^\[(.*)\]", text, flags=re.MULTILINE)]
    ours = (body for name, body in zip(parts[::2], parts[1::2], strict=True) if name in ("all", "pi4"))
    return _numbers("\n".join(ours))


def _numbers(text: str) -> dict[str, int]:
    return {key: int(value) for key, value in re.findall(r"^(\w+)=(\d+)\b", text, re.MULTILINE)}


def _check_jetson(hardware: HardwareSettings, root: Path, model: str) -> Iterator[Finding]:
    release = re.search(r"R(\d+)", _text(root / "etc/nv_tegra_release"))
    if release and int(release[1]) < _JETPACK_6_RELEASE:
        yield Finding("jetpack", "warn", f"Jetson Linux {release[1]} is older than JetPack 6; upgrade it")
    if "AGX" in model:
        yield Finding(
            "header",
            "warn",
            "an AGX has one SPI bus on its header, and jetson.toml's wiring is the Orin NX's and Nano's; "
            "check hardware.spi_devices and lines",
        )
    if hardware.lines and hardware.gpio == "gpiod":
        yield Finding(
            "pinmux",
            "warn",
            "gpiod cannot tell that a pin is an input there, and drives nothing; "
            "set hardware.gpio = 'rpi-gpio' and install the extra 'jetson'",
        )


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace")
    return ""
