"""The room's side and back walls: first the edges of the search area, then wherever echoes put them."""

import math

import numpy as np

from edge.scene.geometry import Scene
from hal.jit import F64x1, kernel

LEFT, RIGHT, BACK = range(3)
_CELL_M = 0.05
_REACH_M = 20.0
_SPREAD_M = 0.12
_ENOUGH_VOTES = 3.0
_MOST_VOTES = 40.0
_NEAREST_M = 0.7
_CLOSING_M_PER_S = 0.02  # Where people walked is forgotten too, in case the rig is moved.


@kernel
def _add_vote(votes: F64x1, distance_m: float, weight: float) -> int:
    """Returns the cell with most votes."""
    best = 0
    for cell in range(len(votes)):
        spreads = (cell * _CELL_M - distance_m) / _SPREAD_M
        if abs(spreads) < 8:
            votes[cell] += weight * math.exp(-0.5 * spreads**2)
        if votes[cell] > votes[best]:
            best = cell
    return best


class RoomPlan:
    def __init__(self, scene: Scene) -> None:
        x0, _, x1, y1 = scene.area_m
        x_m, y_m = self._centre_xy = scene.centre_xy.tolist()
        given_m = np.array([x0 - x_m, x1 - x_m, y1 - y_m]) if scene.sensor.area_m else np.full(3, np.nan)
        self._votes = np.zeros((3, round(_REACH_M / _CELL_M)))
        self._given_m = given_m
        self._open_m = [_NEAREST_M] * 3
        """Towards each wall, how far people have walked."""
        self.walls_m: F64x1 = given_m.copy()
        """Left x, right x and back y, from the array's centre; NaN if unknown."""

    def inside_m(self, x_m: float, y_m: float) -> float:
        """Distance to the nearest wall, up to 2 m; negative beyond it."""
        left_m, right_m, back_m = self.walls_m.tolist()
        x_m, y_m = x_m - self._centre_xy[0], y_m - self._centre_xy[1]
        return min(2.0, x_m - left_m, right_m - x_m, back_m - y_m)  # A NaN never compares as less.

    def note_walker(self, x_m: float, y_m: float, dt_s: float) -> None:
        """No wall stands where someone surely walks. A wrong one would hide all who go beyond it."""
        x_m, y_m = x_m - self._centre_xy[0], y_m - self._centre_xy[1]
        for wall, out_m in ((LEFT, -x_m), (RIGHT, x_m), (BACK, y_m)):
            self._open_m[wall] = max(self._open_m[wall] - _CLOSING_M_PER_S * dt_s, out_m, _NEAREST_M)
            walked = self._votes[wall, : max(int(out_m / _CELL_M), 0)]
            if walked.any():
                walked[:] = 0
                self._elect(wall, int(self._votes[wall].argmax()))

    def vote(self, wall: int, place_m: float, weight: float) -> None:
        if abs(place_m) < self._open_m[wall]:
            return
        votes = self._votes[wall]
        best = _add_vote(votes, abs(place_m), weight)
        if votes[best] > _MOST_VOTES:  # Old votes fade, in case the rig is moved.
            votes *= _MOST_VOTES / votes[best]
        self._elect(wall, best)

    def _elect(self, wall: int, best: int) -> None:
        place_m = best * _CELL_M * (-1 if wall == LEFT else 1)
        self.walls_m[wall] = place_m if self._votes[wall, best] > _ENOUGH_VOTES else self._given_m[wall]
