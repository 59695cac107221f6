"""What every plan draws besides the points: arcs of doubt, and the ground searched."""

import math
from collections.abc import Sequence

from edge.export.coverage import XY, Coverage, Ring
from edge.report import Track

_DOUBTFUL_M = 0.5  # One sigma across the line of sight. Beyond this a point would send a digger astray.
_STEP_DEG = 3.0


def bearings_deg(track: Track, centre_xy: Sequence[float]) -> tuple[float, float] | None:
    """From +y towards +x, two sigmas either way; None if the track is good enough for a point."""
    if track.x is None or track.y is None:
        return -90.0, 90.0
    bearing = math.atan2(track.x - centre_xy[0], track.y - centre_xy[1])
    across_m = math.hypot((track.sigma_x or 0) * math.cos(bearing), (track.sigma_y or 0) * math.sin(bearing))
    if across_m <= _DOUBTFUL_M:
        return None
    middle_deg, half_deg = math.degrees(bearing), math.degrees(2 * across_m / max(track.range_m, 0.1))
    limit_deg = 90.0 if abs(middle_deg) <= 90 else math.inf
    half_deg = min(half_deg, 180.0)
    return max(middle_deg - half_deg, -limit_deg), min(middle_deg + half_deg, limit_deg)


def arc_of(track: Track, centre_xy: Sequence[float]) -> list[XY] | None:
    """Where the person may be, if their bearing is doubtful or absent."""
    if (span := bearings_deg(track, centre_xy)) is None:
        return None
    x_m, y_m = centre_xy
    radius_m = (
        track.range_m if track.x is None or track.y is None else math.hypot(track.x - x_m, track.y - y_m)
    )
    steps = max(2, math.ceil((span[1] - span[0]) / _STEP_DEG))
    turns = (math.radians(span[0] + (span[1] - span[0]) * step / steps) for step in range(steps + 1))
    return [(round(x_m + radius_m * math.sin(t), 2), round(y_m + radius_m * math.cos(t), 2)) for t in turns]


def searched(coverage: Coverage, reach_m: object) -> list[Ring]:
    """To be filled even-odd."""
    polygons = coverage.outline(reach_m) if isinstance(reach_m, int | float) and reach_m else []
    return [[(round(x, 2), round(y, 2)) for x, y in ring] for polygon in polygons for ring in polygon]
