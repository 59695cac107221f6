"""Makes whole scans of their parts, and puts a radar's time stamps on the host's clock."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hal.files.take import MIN_SAMPLES
from hal.pulson.messages import ScanPart, Window
from hal.sensor import MAX_SAMPLES

_SCANS_IN_HAND = 4
_MOST_PARTS = 1024
_STAMP_WRAP_MS = 2**32
_LONGEST_LEAP_S = 2.0
_LOCKING_SCANS = 8
# Both far above a crystal's error. Their ratio settles the offset among the quickest sixth of deliveries.
_SLEW_EARLIER, _SLEW_LATER = 1e-3, 2e-4


class Scan(NamedTuple):
    clock_s: float
    """On the radar's own clock, unwrapped."""
    window: Window
    samples: NDArray[np.int32]


class Assembler:
    """Parts come in any order, twice, or never. Those of one scan share its time stamp."""

    def __init__(self) -> None:
        self._in_hand: dict[tuple[int, Window, int], dict[int, NDArray[np.int32]]] = {}

    def add(self, part: ScanPart) -> NDArray[np.int32] | None:
        """The scan's samples, if this part completes it."""
        if not MIN_SAMPLES <= part.window.samples <= MAX_SAMPLES or part.parts > _MOST_PARTS:
            return None
        key = part.stamp_ms, part.window, part.parts
        parts = self._in_hand.setdefault(key, {})
        parts[part.number] = part.samples
        if len(parts) < part.parts:
            if len(self._in_hand) > _SCANS_IN_HAND:
                del self._in_hand[next(iter(self._in_hand))]
            return None
        del self._in_hand[key]
        samples = np.concatenate([parts[index] for index in range(part.parts)])
        return samples if len(samples) == part.window.samples else None


class RadarClock:
    """The stamps are even but start anywhere; arrivals are on the host's clock but come late, in bursts."""

    def __init__(self) -> None:
        self.offset_s = math.inf
        """From the radar's clock to the host's."""
        self._scans = 0
        self._stamp_ms = 0
        self._clock_s = self._arrived_s = 0.0

    def admit(self, stamp_ms: int, arrived_s: float) -> float | None:
        """The stamp in seconds, unwrapped. None for a repeat, a straggler, or a clock that has jumped."""
        step_s = 0.0
        if self._scans:
            half = _STAMP_WRAP_MS // 2
            step_s = ((stamp_ms - self._stamp_ms + half) % _STAMP_WRAP_MS - half) / 1e3
            if not 0 < step_s < arrived_s - self._arrived_s + _LONGEST_LEAP_S + max(self._lag_s, 0):
                return None
        self._scans += 1
        self._stamp_ms, self._arrived_s = stamp_ms, arrived_s
        self._clock_s += step_s
        if self._scans <= _LOCKING_SCANS:
            self.offset_s = min(self.offset_s, arrived_s - self._clock_s)
        else:
            self.offset_s += min(max(self._lag_s, -_SLEW_EARLIER * step_s), _SLEW_LATER * step_s)
        return self._clock_s

    @property
    def _lag_s(self) -> float:
        """How much later than the clock says the last scan came."""
        return self._arrived_s - self._clock_s - self.offset_s
