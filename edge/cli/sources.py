"""Which live source a command's flags and the site file ask for, and opening it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, TypeVar

import typer

from hal.errors import InputError

if TYPE_CHECKING:
    from edge.config import Config
    from hal.pulson.settings import PulsonSettings
    from hal.settings import Settings
    from hal.source import Source
    from hal.stream.source import AwaitedStream

Sim = Annotated[
    str | None, typer.Option("--sim", metavar="SCENARIO", help="Use the scan simulator, not the hardware.")
]
Emulate = Annotated[
    str | None, typer.Option("--emulate", metavar="SCENARIO", help="Use the real driver on emulated chips.")
]
Pulson = Annotated[
    list[str] | None,
    typer.Option(
        "--pulson", metavar="HOST[:PORT]", help="A PulsON radar, or its serial device; once a module."
    ),
]
Stream = Annotated[
    str | None,
    typer.Option("--stream", metavar="FILE", help="Frames from a pipe, one numpy.save each; - is stdin."),
]

Kind = Literal["simulated", "emulated", "PulsON", "streamed", "NVA6100"]
_KINDS: dict[str, Kind] = {
    "--sim": "simulated",
    "--emulate": "emulated",
    "--pulson": "PulsON",
    "--stream": "streamed",
}
_Settings = TypeVar("_Settings", bound="Settings")
log = logging.getLogger(__name__)


class Prepared(NamedTuple):
    open: Callable[[], "Source"]
    stand_in: "AwaitedStream | None" = None
    """If opening may have to wait: gives frames of faults until it need not, and then ends."""


@dataclass(frozen=True)
class SourceFlags:
    """A flag comes before the site file's `[pulson]` or `[stream]`; with neither, it is the NVA6100."""

    sim: str | None = None
    emulate: str | None = None
    pulson: list[str] | None = None
    stream: str | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        if len(self.given) > 1:
            raise InputError(f"{' and '.join(self.given)} each name the radar; give one of them")
        if self.seed is not None and self.sim is None and self.emulate is None:
            raise InputError("--seed is for a scenario; add --sim or --emulate")

    @property
    def given(self) -> list[str]:
        values = self.sim, self.emulate, self.pulson or None, self.stream
        return [flag for flag, value in zip(_KINDS, values, strict=True) if value is not None]

    def kind(self, settings: "Config") -> Kind:
        if self.given:
            return _KINDS[self.given[0]]
        if settings.pulson.radars and settings.stream.path:
            raise InputError("pulson.radars and stream.path each name the radar; give one of them")
        return "PulsON" if settings.pulson.radars else "streamed" if settings.stream.path else "NVA6100"

    def pulson_settings(self, site: "PulsonSettings") -> "PulsonSettings":
        return _with_flag(site, "radars", self.pulson or None, "--pulson")

    def prepare(self, settings: "Config") -> Prepared:
        """Import the source and refuse what can be refused at once. Nothing is switched on."""
        kind, hardware, array = self.kind(settings), settings.hardware, settings.array
        if kind == "simulated":
            from hal.sim.open import open_simulator

            warn_of_unused_array(settings)
            simulator = open_simulator(str(self.sim), self.seed)
            return Prepared(lambda: simulator)
        if kind == "emulated":
            from hal.emulated.open import open_rig, start_rig

            return Prepared(
                partial(start_rig, open_rig(str(self.emulate), hardware, array, self.seed), hardware)
            )
        if kind == "PulsON":
            from hal.pulson.open import check_pulson, open_pulson

            pulson = self.pulson_settings(settings.pulson)
            check_pulson(pulson, array)
            return Prepared(partial(open_pulson, pulson, array))
        if kind == "streamed":
            from hal.stream.arrays import ArrayReader
            from hal.stream.source import AwaitedStream, Stream, check_stream

            stream = _with_flag(settings.stream, "path", self.stream, "--stream")
            check_stream(array)
            reader = ArrayReader(str(stream.path))
            return Prepared(partial(Stream, reader, stream, array), AwaitedStream(reader, stream, array))
        from hal.nva6100.open import check_hardware, open_hardware

        check_hardware(hardware, array)
        return Prepared(partial(open_hardware, hardware, array))


def _with_flag(site: _Settings, key: str, value: object, flag: str) -> _Settings:
    from msgspec.structs import asdict

    from hal.settings import convert

    return site if value is None else convert(asdict(site) | {key: value}, type(site), flag)


def warn_of_unused_array(settings: "Config") -> None:
    array = settings.array
    if keys := [
        key for key in array.__struct_fields__ if key != "band_hz" and getattr(array, key) is not None
    ]:
        log.warning(
            "the simulator has the scenario's radar, and ignores array.%s; run --emulate uses the site's",
            ", ".join(keys),
        )
