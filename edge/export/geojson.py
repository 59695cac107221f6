"""A search as GeoJSON (RFC 7946). Properties are flat for GDAL; those that style it are CalTopo's."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from edge.export.coverage import XY, Coverage, Ring
from edge.export.placement import Placement
from edge.export.words import about, about_reach, titled, utc_text, writable
from edge.report import Track
from hal.sensor import Sensor

Json = dict[str, Any]

FORMAT_VERSION = 1
_DECIMALS = 9  # A tenth of a millimetre: coarser rounding can make a small outline cross itself.
_PERSON, _RIG, _SEARCHED = "#FF0000", "#0055FF", "#00A040"
_TRACK_FIELDS = ("range_m", "motion", "evidence", "breaths_per_min")


def search_geojson(
    placement: Placement,
    sensor: Sensor,
    *,
    verdict: str,
    people: Sequence[Track],
    listened_s: float,
    reach_m: float | None,
    time_utc: datetime | None,
    reasons: Sequence[str] = (),
    name: str = "",
    note: str = "",
    simulated: bool = False,
) -> Json:
    """The area searched, the rig and the people, in the order of drawing. Raises InputError if unplaced."""
    placement.require("GeoJSON")
    coverage = Coverage(sensor, placement)
    when = utc_text(time_utc) if time_utc else None
    common = {
        "name": writable(name),
        "note": writable(note),
        "verdict": verdict,
        "time_utc": when,
        "listened_s": listened_s,
        "reach_m": reach_m,
        "reasons": writable("; ".join(reasons)),
        "simulated": simulated,
    }
    outcome = f"{verdict} at {when or 'an unknown time'}, listened {listened_s:.0f} s, {about_reach(reach_m)}"

    def feature(kind: str, title: str, text: str, geometry: Json, error_m: float, more: Json) -> Json:
        lines = [f"{text}; on the map to within about {error_m:.1f} m", outcome, *reasons, note]
        properties = {
            "kind": kind,
            "title": writable(titled(f"{title} ({name})" if name else title, simulated)),
            "description": writable("\n".join(filter(None, lines))),
            "error_m": round(error_m, 2),
        }
        return {"type": "Feature", "geometry": geometry, "properties": properties | common | more}

    features = []
    x_m, y_m = coverage.centre_xy
    # An inconclusive search has cleared nothing, whatever its reach.
    if verdict != "inconclusive" and reach_m and (polygons := coverage.outline(reach_m)):
        style = _line(_SEARCHED) | {"fill": _SEARCHED, "fill-opacity": 0.2}
        error_m = placement.error_m(abs(x_m), abs(y_m) + min(reach_m, coverage.farthest_m))
        text = "Nothing is known of what lies outside this"
        features += [
            feature("searched", f"Searched: {verdict}", text, _polygon(placement, rings), error_m, style)
            for rings in polygons
        ]
    assert placement.heading_deg is not None
    heading_deg = placement.heading_deg % 360
    features.append(
        feature(
            "rig",
            f"{placement.callsign}: {verdict}",
            f"Radar facing {heading_deg:.0f} degrees true",
            _point(placement, coverage.centre_xy),
            placement.error_m(x_m, y_m),
            _marker(_RIG) | {"heading_deg": heading_deg, "field_of_view_deg": coverage.view_deg},
        )
    )
    for track in people:
        if track.x is None or track.y is None:
            line = _positions(placement, coverage.arc(track.range_m))
            geometry, style = {"type": "LineString", "coordinates": line}, _line(_PERSON)
            title, error_m = f"Person {track.id}, somewhere on this line", placement.error_m(x_m, y_m)
        else:
            geometry, style = _point(placement, (track.x, track.y)), _marker(_PERSON)
            title, error_m = f"Person {track.id}", placement.track_error_m(track)
        # Not "id", which GDAL would take for the feature's own number.
        fields = {"track_id": track.id} | {key: getattr(track, key) for key in _TRACK_FIELDS}
        features.append(feature("person", title, about(track), geometry, error_m, style | fields))
    return {"type": "FeatureCollection", "format_version": FORMAT_VERSION, "features": features}


def _marker(colour: str) -> Json:
    return {"class": "Marker", "marker-symbol": "point", "marker-color": colour}


def _line(colour: str) -> Json:
    return {"class": "Shape", "stroke": colour, "stroke-width": 3, "stroke-opacity": 1}


def _point(placement: Placement, xy: XY) -> Json:
    return {"type": "Point", "coordinates": _positions(placement, [xy])[0]}


def _polygon(placement: Placement, rings: list[Ring]) -> Json:
    return {"type": "Polygon", "coordinates": [_positions(placement, ring) for ring in rings]}


def _positions(placement: Placement, points: Sequence[XY]) -> list[list[float]]:
    """A shape astride 180 degrees runs a little past it, and not back round the earth."""
    places = [placement.on_earth(*xy) for xy in points]
    start_deg = placement.longitude_deg if len(places) > 1 else places[0][1]
    assert start_deg is not None
    return [
        [round(start_deg + math.remainder(longitude - start_deg, 360), _DECIMALS), round(latitude, _DECIMALS)]
        for latitude, longitude in places
    ]
