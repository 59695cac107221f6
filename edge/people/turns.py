"""Where a track has turned back in range. A waving hand goes far enough for a walk, but gets nowhere."""

import math
from collections import deque

from edge.people.describe import Estimate

_BACK_M = 0.18
_SLOWEST_TURN_S = 1.4
_LONG_ENOUGH_S = 2.5  # A walker's limbs turn their track too, but by then they are elsewhere.
_SAME_RANGE_M, _SAME_PLACE_M = 0.15, 0.3


class Turns:
    def __init__(self) -> None:
        self._way = 1
        """1 outwards, and -1 inwards."""
        self._farthest: Estimate | None = None
        """That way, since the last turn."""
        self._run: deque[tuple[float, Estimate]] = deque(maxlen=32)
        """Of turns in quick succession, newest first."""
        self._swung_s = -math.inf

    def note(self, place: Estimate, t_s: float) -> None:
        farthest = self._farthest or place
        if (gained_m := self._way * (place.range_m - farthest.range_m)) >= 0:
            self._farthest = place
        elif gained_m < -_BACK_M:
            self._way, self._farthest = -self._way, place
            self._turn(farthest, t_s)

    def swings(self, t_s: float) -> bool:
        """Whether it has kept turning, and has just done so where it did seconds ago."""
        return t_s - self._swung_s < _SLOWEST_TURN_S

    def _turn(self, place: Estimate, t_s: float) -> None:
        if self._run and t_s - self._run[0][0] > _SLOWEST_TURN_S:
            self._run.clear()
        self._run.appendleft((t_s, place))
        earlier = (there for then_s, there in list(self._run)[::2] if t_s - then_s > _LONG_ENOUGH_S)
        if (there := next(earlier, None)) and _is_back(there, place):
            self._swung_s = t_s


def _is_back(then: Estimate, now: Estimate) -> bool:
    is_near = math.dist(then[:2], now[:2]) < _SAME_PLACE_M + math.hypot(now.sigma_x, now.sigma_y)
    return is_near and abs(then.range_m - now.range_m) < _SAME_RANGE_M
