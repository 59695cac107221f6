"""Where the rig stands on the earth, and how well that is known."""

import math
from typing import Annotated, Any

from msgspec import Meta

from edge.report import Track
from hal.errors import InputError
from hal.settings import Settings, convert

_EQUATOR_M = 6_378_137.0  # WGS-84
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


class Placement(Settings, frozen=True, kw_only=True):
    """The keys of `[site]` that put the origin of x and y on a map."""

    latitude_deg: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude_deg: Annotated[float, Meta(ge=-180, le=180)] | None = None
    heading_deg: Annotated[float, Meta(ge=-360, le=360)] | None = None
    """Where +y points, clockwise from true north."""
    position_sigma_m: Annotated[float, Meta(ge=0, le=10_000)] = 5.0
    """The default is a phone's fix in the open."""
    heading_sigma_deg: Annotated[float, Meta(ge=0, le=180)] = 10.0
    """The default is a hand compass near steel."""
    field_of_view_deg: Annotated[float, Meta(ge=1, le=360)] | None = None
    """Edge to edge, about +y. Absent: see `Coverage`."""
    callsign: Annotated[str, Meta(min_length=1, max_length=64)] = "Wallsight"
    """What the map calls this rig."""

    @property
    def missing(self) -> list[str]:
        """The keys that it still needs; none if the rig is placed."""
        keys = ("latitude_deg", "longitude_deg", "heading_deg")
        return [f"site.{key}" for key in keys if getattr(self, key) is None]

    def require(self, purpose: str) -> None:
        if self.missing:
            raise InputError(
                f"{purpose} needs the rig's place on the map; set {', '.join(self.missing)} "
                "in the site file or with --set"
            )

    def changed(self, keys: dict[str, Any], origin: str = "placement") -> "Placement":
        """A plain `Placement` with these keys in place of its own. Raises InputError, naming a bad one."""
        own = {key: getattr(self, key) for key in Placement.__struct_fields__}
        return convert(own | keys, Placement, origin)

    def on_earth(self, x_m: float, y_m: float) -> tuple[float, float]:
        """Latitude and longitude in degrees, by the plane that touches the ellipsoid at the origin."""
        assert self.latitude_deg is not None and self.longitude_deg is not None
        assert self.heading_deg is not None
        heading, latitude = math.radians(self.heading_deg), math.radians(self.latitude_deg)
        east_m = x_m * math.cos(heading) + y_m * math.sin(heading)
        north_m = y_m * math.cos(heading) - x_m * math.sin(heading)
        sine, cosine = math.sin(latitude), math.cos(latitude)
        normal_m = _EQUATOR_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
        from_axis_m = normal_m * cosine - north_m * sine
        from_equator_m = normal_m * (1 - _ECCENTRICITY_SQUARED) * sine + north_m * cosine
        found = math.atan2(from_equator_m, (1 - _ECCENTRICITY_SQUARED) * math.hypot(from_axis_m, east_m))
        longitude_deg = self.longitude_deg + math.degrees(math.atan2(east_m, from_axis_m))
        return math.degrees(found), math.remainder(longitude_deg, 360)

    def error_m(self, x_m: float, y_m: float, sigma_m: float = 0.0) -> float:
        """Root mean square miss on the map of a point that is good to `sigma_m` in the rig's own metres."""
        swing_m = 2 * math.hypot(x_m, y_m) * math.sin(math.radians(self.heading_sigma_deg) / 2)
        return math.hypot(sigma_m, self.position_sigma_m, swing_m)

    def track_error_m(self, track: Track) -> float:
        """For a track with a bearing."""
        assert track.x is not None and track.y is not None
        return self.error_m(track.x, track.y, math.hypot(track.sigma_x or 0, track.sigma_y or 0))
