"""Whether the modules agree in phase, by how well a walker's echoes add up.

A wall can spoil that. So can modules that are uncalibrated, of opposite polarity, or on separate clocks.
"""

from edge.people.clean import RANGE, SEMBLANCE, SNR
from hal.jit import F64x2

_EVERY_S = 0.15
_FIRST_FOCUS, _FIRST_LOOKS, _MEMORY_LOOKS = 0.7, 3, 60
_LOST_BELOW, _FOUND_ABOVE = 0.61, 0.66
# A near body fills several beams, and a faint one is mostly noise: neither shows how good the wall is.
_NEAREST_M, _LEAST_SNR = 1.5, 2.0
_MOVED_M, _LOOKS_A_PLACE = 0.15, 5  # A fan is brightest for minutes on end, and its blades never add up.
_OVER_ONE_MODULE = 1.25  # One module's garbage has a semblance of 1 / modules.


class PhaseCheck:
    def __init__(self) -> None:
        self.agreement, self._looks = _FIRST_FOCUS, _FIRST_LOOKS
        """The brightest walker's semblance, lately."""
        self.in_phase = True
        self._checked_s = 0.0
        self._range_m, self._looks_there = 0.0, 0

    def is_due(self, t_s: float) -> bool:
        return t_s - self._checked_s > _EVERY_S

    def note(self, spots: F64x2, modules: int, t_s: float) -> None:
        """`spots` are brightest first, from so many `modules`."""
        self._checked_s = t_s
        if not len(spots):
            return
        range_m, snr, semblance = spots[0, [RANGE, SNR, SEMBLANCE]].tolist()
        if range_m < _NEAREST_M or snr < _LEAST_SNR or semblance * modules < _OVER_ONE_MODULE:
            return
        if abs(range_m - self._range_m) > _MOVED_M:
            self._range_m, self._looks_there = range_m, 0
        self._looks_there += 1
        if self._looks_there <= _LOOKS_A_PLACE:
            self._looks = min(self._looks + 1, _MEMORY_LOOKS)
            self.agreement += (semblance - self.agreement) / self._looks
            self.in_phase = self.agreement > (_LOST_BELOW if self.in_phase else _FOUND_ABOVE)
