"""The ground that a sensor has really listened to, in the rig's own metres."""

import math
from itertools import groupby

from edge.export.placement import Placement
from edge.scene.geometry import Scene
from hal.sensor import Sensor

XY = tuple[float, float]
Ring = list[XY]
"""Closed: it ends with its first point."""

_FORWARD_VIEW_DEG = 90.0  # Wider than this, the antennas fade and the wall reflects more.
_STEP_DEG = 2.0
_THINNEST_M = 0.05  # Well over the rounding of a written coordinate, so that edges cannot cross.


class Coverage:
    """An array that stands together looks along +y. Modules that stand around a room see all of it."""

    def __init__(self, sensor: Sensor, placement: Placement) -> None:
        scene = Scene(sensor)
        x_m, y_m = scene.centre_xy.tolist()
        self.centre_xy: XY = (x_m, y_m)
        self.view_deg = placement.field_of_view_deg or (360.0 if scene.is_spread_out else _FORWARD_VIEW_DEG)
        x0, y0, x1, y1 = self.area_m = scene.area_m
        self._corners = [(x - x_m, y - y_m) for x in (x0, x1) for y in (y0, y1)]
        self._nearest_m = 0.0
        self.farthest_m = max(math.hypot(*corner) for corner in self._corners)
        """Beyond this nobody is reported, however strong their echo."""
        if sampling := sensor.sampling:
            end_m = min(sampling.range_offset_m) + sampling.samples * sampling.step_m
            self.farthest_m = max(0.0, min(self.farthest_m, end_m))
            if not scene.is_spread_out:
                self._nearest_m = max(0.0, *sampling.range_offset_m)

    def arc(self, range_m: float) -> list[XY]:
        """Where someone with no bearing may be. A strong echo is heard from outside the view too."""
        bearings_deg = _bearings_deg(max(self.view_deg, 180), 2 * _STEP_DEG)
        return [_along(self.centre_xy, bearing, range_m) for bearing in bearings_deg]

    def outline(self, reach_m: float) -> list[list[Ring]]:
        """Polygons of what is in view, in reach, in the scans' window and in the search area.

        Each is an anticlockwise ring, and then any hole.
        """
        bearings_deg = _bearings_deg(self.view_deg)
        for x_m, y_m in self._corners:
            corner_deg = math.degrees(math.atan2(-x_m, y_m))
            if abs(corner_deg) < self.view_deg / 2:
                # In place of the nearest, unless that is an edge of the view.
                rest = [b for b in bearings_deg[1:-1] if abs(b - corner_deg) > _STEP_DEG / 4]
                bearings_deg = sorted([bearings_deg[0], *rest, corner_deg, bearings_deg[-1]])
        rays = [self._ray(bearing, min(reach_m, self.farthest_m)) for bearing in bearings_deg]
        if self.view_deg == 360:
            if None not in rays:
                outer, inner = _sides(rays[:-1])
                return [[_closed(ring) for ring in (outer, inner) if len(ring) > 2]]
            gap = rays.index(None)
            rays = rays[gap:-1] + rays[:gap]
        runs = [list(run) for seen, run in groupby(rays, bool) if seen]
        return [[_closed(outer + inner)] for outer, inner in map(_sides, runs) if len(outer) > 1]

    def _ray(self, bearing_deg: float, far_m: float) -> tuple[XY, XY] | None:
        """The nearest and farthest points searched on this bearing."""
        near_m = self._nearest_m
        for axis, slope in enumerate(_along((0.0, 0.0), bearing_deg, 1.0)):
            low, high = (edge - self.centre_xy[axis] for edge in self.area_m[axis::2])
            # A hair wider, so that a ray along an edge is inside.
            edges_m = [edge / (slope or 1e-12) for edge in (low - 1e-9, high + 1e-9)]
            near_m, far_m = max(near_m, min(edges_m)), min(far_m, max(edges_m))
        if far_m - near_m < _THINNEST_M:
            return None
        near_m = near_m if near_m > _THINNEST_M else 0.0
        return _along(self.centre_xy, bearing_deg, near_m), _along(self.centre_xy, bearing_deg, far_m)


def _bearings_deg(view_deg: float, step_deg: float = _STEP_DEG) -> list[float]:
    """Anticlockwise from +y."""
    steps = math.ceil(view_deg / step_deg)
    return [view_deg * (step / steps - 0.5) for step in range(steps + 1)]


def _along(start_xy: XY, bearing_deg: float, distance_m: float) -> XY:
    bearing = math.radians(bearing_deg)
    return start_xy[0] - distance_m * math.sin(bearing), start_xy[1] + distance_m * math.cos(bearing)


def _sides(rays: list[tuple[XY, XY] | None]) -> tuple[list[XY], list[XY]]:
    """The far ends, and the near ends on the way back."""
    ends = [ray for ray in rays if ray]
    return [far for _, far in ends], [near for near, _ in groupby(near for near, _ in reversed(ends))]


def _closed(points: list[XY]) -> Ring:
    return [*points, points[0]]
