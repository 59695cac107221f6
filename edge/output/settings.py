"""The site file's `[output]` and `[record]`."""

from typing import Annotated, Literal

from msgspec import Meta

from hal.address import split_address
from hal.settings import Settings

Name = Annotated[str, Meta(min_length=1, max_length=4096, pattern=r"^[^\x00]*$")]
Megabytes = Annotated[float, Meta(ge=0.1, le=1e9)]


class OutputSettings(Settings, frozen=True):
    udp: str | None = None
    serial: Name | None = None
    http: str | None = None
    serial_baud: Annotated[int, Meta(ge=300, le=12_000_000)] = 115_200
    serial_format: Literal["json", "nmea"] = "json"
    cot: str | None = None

    def __post_init__(self) -> None:
        for key, address in (("udp", self.udp), ("cot", self.cot)):
            try:
                if address is not None:
                    split_address(address)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from error


class RecordSettings(Settings, frozen=True):
    path: Name | None = None
    file_mb: Megabytes = 500.0
    quota_mb: Megabytes = 4000.0
