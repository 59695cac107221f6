"""The site file's `[pulson]`. Every command imports this, so it stays light."""

from typing import Annotated, Literal

from msgspec import Meta

from hal.address import split_address
from hal.sensor import MAX_MODULES
from hal.settings import Settings

UDP_PORT = 21210
CODE_CHANNELS = 11

Name = Annotated[str, Meta(max_length=4096, pattern=r"^[^\x00]+$")]
CodeChannel = Annotated[int, Meta(ge=0, lt=CODE_CHANNELS)]


def is_device(radar: str) -> bool:
    return "/" in radar


def udp_address(radar: str) -> tuple[str, int]:
    return split_address(radar, default_port=UDP_PORT)


class PulsonSettings(Settings, frozen=True):
    radars: Annotated[tuple[Name, ...], Meta(max_length=MAX_MODULES)] = ()
    """HOST[:PORT] or a serial device, in the order of `array.tx_xy`. With any, they replace the NVA6100."""
    scan_start_s: Annotated[float, Meta(ge=0, le=400e-9)] = 10e-9
    range_m: Annotated[float, Meta(ge=0.5, le=60)] = 10.5
    """How much range a scan spans."""
    integration_index: Annotated[int, Meta(ge=6, le=15)] | None = None
    """Each sample sums two to this power of pulses. Absent: the most that keeps the frame rate."""
    transmit_gain: Annotated[int, Meta(ge=0, le=63)] = 63
    transmit_antenna: Literal["A", "B"] = "A"
    code_channels: tuple[CodeChannel, ...] | None = None
    """One a radar. Absent: 0 upwards."""
    calibration_file: Name = "/var/lib/wallsight/pulson.json"

    def __post_init__(self) -> None:
        try:
            places = {radar if is_device(radar) else udp_address(radar) for radar in self.radars}
        except ValueError as error:
            raise ValueError(f"radars: {error}, nor a serial device such as /dev/ttyACM0") from error
        if len(places) < len(self.radars):
            raise ValueError("radars names one twice; each module needs its own address")

    def code_channel(self, module: int) -> int:
        return self.code_channels[module] if self.code_channels else module % CODE_CHANNELS
