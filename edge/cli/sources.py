"""Which live source a command's flags and the site file ask for, and opening it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hal.errors import InputError

if TYPE_CHECKING:
    from edge.config import Config
    from hal.source import Source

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
log = logging.getLogger(__name__)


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
        flags = {"--sim": self.sim, "--emulate": self.emulate, "--pulson": self.pulson or None}
        return [flag for flag, value in (flags | {"--stream": self.stream}).items() if value is not None]

    def kind(self, settings: "Config") -> Kind:
        if self.sim is not None:
            return "simulated"
        return "NVA6100" if self.emulate is None else "emulated"

    def prepare(self, settings: "Config") -> Callable[[], "Source"]:
        """Import the source and refuse what can be refused at once. Only the result switches anything on."""
        kind = self.kind(settings)
        if kind == "simulated":
            from hal.sim.open import open_simulator

            _warn_of_unused_array(settings)
            simulator = open_simulator(str(self.sim), self.seed)
            return lambda: simulator
        if kind == "emulated":
            from hal.emulated.open import open_rig, start_rig

            rig = open_rig(str(self.emulate), settings.hardware, settings.array, self.seed)
            return partial(start_rig, rig, settings.hardware)
        from hal.nva6100.open import check_hardware, open_hardware

        check_hardware(settings.hardware, settings.array)
        return partial(open_hardware, settings.hardware, settings.array)


def _warn_of_unused_array(settings: "Config") -> None:
    array = settings.array
    if keys := [
        key for key in array.__struct_fields__ if key != "band_hz" and getattr(array, key) is not None
    ]:
        log.warning(
            "--sim takes its radar from the scenario, and ignores array.%s; --emulate uses the site's array",
            ", ".join(keys),
        )
