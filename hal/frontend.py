"""The RF front end's control lines: power, clock, amplifier enables and an antenna switch.

Slow sequences yield their settling times, so that the caller chooses whether to wait or to come back.
"""

import logging
from collections.abc import Collection, Iterator, Sequence
from typing import Annotated, Literal

from msgspec import Meta

from hal.errors import HardwareError
from hal.gpio import Pins
from hal.settings import Settings

log = logging.getLogger(__name__)


class Line(Settings, frozen=True):
    role: Literal["power", "clock", "amplifier", "switch"]
    pin: Annotated[int, Meta(ge=0, le=1023)]
    active_low: bool = False
    settle_s: Annotated[float, Meta(ge=0, le=5)] = 0.0
    modules: Annotated[tuple[Annotated[int, Meta(ge=0)], ...], Meta(min_length=1)] | None = None
    """Absent: every module."""

    @property
    def is_supply(self) -> bool:
        return self.role in ("power", "clock")

    @property
    def takes_turns(self) -> bool:
        """Active only for the sweeps of its own modules."""
        return not self.is_supply and self.modules is not None

    def serves(self, module: int) -> bool:
        return self.modules is None or module in self.modules


class FrontEnd:
    """Lines go on in the order given and off in reverse. The pins must have been claimed inactive."""

    def __init__(self, lines: Sequence[Line], pins: Pins | None, modules: int) -> None:
        self._lines = sorted(lines, key=lambda line: not line.is_supply)
        self._turn_lines = [line for line in lines if line.takes_turns]
        self._pins = pins
        self._modules = range(modules)
        self._active: set[int] = set()

    def power_up(self) -> Iterator[float]:
        return self._raise([line for line in self._lines if line.is_supply])

    def arm(self) -> Iterator[float]:
        """Enable the shared amplifiers. Call it once the chips are quiet: they may wake up transmitting."""
        return self._raise([line for line in self._lines if not line.is_supply and not line.takes_turns])

    def select(self, module: int) -> Iterator[float]:
        """Break before make, so that two amplifiers are never on together."""
        for line in reversed(self._turn_lines):
            if line.pin in self._active and not line.serves(module):
                self._set(line, False)
                if line.role == "switch":
                    yield line.settle_s
        yield from self._raise([line for line in self._turn_lines if line.serves(module)])

    def power_group(self, module: int) -> set[int]:
        """The fewest modules that must lose power for this one to; empty if it has no power line."""
        feeds = [self._served(line) for line in self._lines if line.role == "power" and line.serves(module)]
        return min(feeds, key=len, default=set())

    def power_down(self, modules: Collection[int]) -> None:
        """Drop every line that no other module needs."""
        for line in reversed(self._lines):
            if self._served(line).issubset(modules):
                self._set(line, False)

    def disarm(self) -> None:
        self._drop([line for line in self._lines if not line.is_supply])

    def power_off(self) -> None:
        self._drop(self._lines)

    def _served(self, line: Line) -> set[int]:
        return set(line.modules or self._modules)

    def _raise(self, lines: Sequence[Line]) -> Iterator[float]:
        for line in lines:
            if line.pin not in self._active:
                self._set(line, True)
                yield line.settle_s

    def _drop(self, lines: Sequence[Line]) -> None:
        """One line that fails must not leave the others on."""
        for line in reversed(lines):
            try:
                self._set(line, False)
            except HardwareError as error:
                log.error("the %s line may still be on: %s", line.role, error)

    def _set(self, line: Line, active: bool) -> None:
        assert self._pins is not None
        self._pins.set(line.pin, active != line.active_low)
        (self._active.add if active else self._active.discard)(line.pin)
