"""Mends the lone, impossibly large counters that real chips give now and then."""

import numpy as np

from hal.jit import Boolx1, F64x1
from hal.nva6100.registers import Delay, Sweep

_MOST_A_BUFFER = 4  # More is a bad bus, which also spoils counters in ways that cannot be seen.


class SpikeMender:
    """A spike takes its level in the window's last sweep, moved as its neighbours have moved since.

    The neighbours alone would not do: with three samples to a cycle, their mean is out by far more than a
    person's echo.
    """

    def __init__(self) -> None:
        self.mended = 0
        self._last: dict[tuple[Delay, Delay], F64x1] = {}

    def remember(self, levels: F64x1, sweep: Sweep) -> None:
        self._last[sweep.sample_delay, sweep.send_delay] = levels

    def mend(self, levels: F64x1, spiking: Boolx1, sweep: Sweep) -> bool:
        """In place. False, with nothing changed, unless the spikes are few and each stands alone."""
        spikes, sound = np.flatnonzero(spiking), np.flatnonzero(~spiking)
        if len(spikes) > _MOST_A_BUFFER or (np.diff(spikes) == 1).any():
            return False
        last = self._last.get((sweep.sample_delay, sweep.send_delay), np.zeros_like(levels))
        levels[spikes] = last[spikes] + np.interp(spikes, sound, (levels - last)[sound])
        self.mended += len(spikes)
        return True
