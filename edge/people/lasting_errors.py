"""Errors that every fix of a person shares. No filter can see them, so they are added only to the report."""

import math

from edge.people.describe import Estimate
from edge.scene.geometry import Scene

_MISJUDGED_SHARE = 0.45  # Of the wall's delay, as a sigma. Its thickness and permittivity are often guesses.
_GLINT_M = 0.06  # A walker's brightest part keeps to one side of their middle for seconds.


def with_lasting_errors(place: Estimate, is_walker: bool, scene: Scene) -> Estimate:
    """A misjudged wall moves a fix along the line of sight."""
    wall, (x_m, y_m) = scene.sensor.wall, scene.centre_xy.tolist()
    delay_m = wall.thickness_m * (math.sqrt(wall.permittivity) - 1) if wall and place.y > wall.y_m else 0.0
    along, glint_m = _MISJUDGED_SHARE * delay_m / max(place.range_m, 1e-3), _GLINT_M * is_walker
    return place._replace(
        sigma_x=round(math.hypot(place.sigma_x, glint_m, along * (place.x - x_m)), 3),
        sigma_y=round(math.hypot(place.sigma_y, glint_m, along * (place.y - y_m)), 3),
    )
