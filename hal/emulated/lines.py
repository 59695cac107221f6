"""Emulated GPIO, wired as the site file says. A line takes effect only after its settling time."""

import math
from collections.abc import Callable, Sequence

from hal.emulated.wire import WireClock
from hal.frontend import Line


class EmulatedLines:
    doubt: str | None = None

    def __init__(self, lines: Sequence[Line], clock: WireClock, power_lost: Callable[[Line], None]) -> None:
        self.high = {line.pin: line.active_low for line in lines}
        self._lines = {line.pin: line for line in lines}
        self._settled_s = dict.fromkeys(self._lines, -math.inf)
        self._clock = clock
        self._power_lost = power_lost

    def set(self, pin: int, high: bool) -> None:
        line = self._lines[pin]
        if high != self.high[pin]:
            self.high[pin] = high
            self._settled_s[pin] = self._clock.now_s + line.settle_s
            if line.role == "power" and not self.active(pin):
                self._power_lost(line)

    def close(self) -> None:
        """The pins keep their levels."""

    def active(self, pin: int) -> bool:
        return self.high[pin] != self._lines[pin].active_low

    def supplies(self, role: str, module: int, at_s: float) -> bool:
        """Whether every line of this role was as the module needs it, and had settled by then."""
        return all(
            self.active(pin) == line.serves(module) and at_s >= self._settled_s[pin]
            for pin, line in self._lines.items()
            if line.role == role and (line.serves(module) or role == "switch")
        )
