"""The site and a report as a 3D scene: x and y are the rig's, and z is up. Heights are only for show."""

from edge.export.coverage import XY, Coverage
from edge.export.scene_update import Colour, Entity, Line, Pose, SceneUpdate, Solid, Text, Time, Vector
from edge.export.words import about_reach, reach_of
from edge.report import Echo, Report, Track
from hal.sensor import Sensor

_WALL_HEIGHT_M, _ARRAY_HEIGHT_M = 2.4, 1.0
_BODY_M, _ANTENNA_M = Vector(0.45, 0.45, 1.7), Vector(0.08, 0.08, 0.15)
_WALL, _ARRAY, _EDGE = Colour(0.7, 0.55, 0.4, 0.4), Colour(0.2, 0.5, 1), Colour(0.6, 0.6, 0.6)
_PERSON, _ECHO = Colour(1, 0.2, 0.1), Colour(0.6, 0.6, 0.6, 0.4)
_HEALTHY, _UNHEALTHY = Colour(0.2, 0.8, 0.4), Colour(1, 0.6, 0)


def draw_site(sensor: Sensor, coverage: Coverage, time: Time) -> SceneUpdate:
    antennas = sorted({*sensor.tx_xy, *sensor.rx_xy})
    array = Entity(
        "array", time, cubes=[Solid(_at(xy, _ARRAY_HEIGHT_M), _ANTENNA_M, _ARRAY) for xy in antennas]
    )
    x0, y0, x1, y1 = coverage.area_m
    area = Entity("area", time, lines=[_line([(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)], _EDGE)])
    walls = Entity("wall", time)
    walls.lines = [_line([ends[:2], ends[2:]], _WALL) for ends in sensor.wall_segments_m]
    if wall := sensor.wall:
        middle = _at(((x0 + x1) / 2, wall.y_m + wall.thickness_m / 2), _WALL_HEIGHT_M / 2)
        walls.cubes = [Solid(middle, Vector(x1 - x0, wall.thickness_m, _WALL_HEIGHT_M), _WALL)]
    return SceneUpdate([walls, array, area])


def draw_report(report: Report, coverage: Coverage, time: Time) -> SceneUpdate:
    """Complete in itself, as a viewer that seeks is given only the last message."""
    people, echoes = Entity("people", time), Entity("echoes", time)
    for track in report.tracks:
        _draw_track(people, track, _PERSON, coverage)
    for echo in report.echoes:
        _draw_track(echoes, echo, _ECHO, coverage)
    text = "; ".join([report.status, *(report.faults or ()), about_reach(reach_of(report))])
    colour = _HEALTHY if report.status == "ok" else _UNHEALTHY
    status = Entity("status", time, texts=[Text(_at(coverage.centre_xy, _WALL_HEIGHT_M + 0.3), text, colour)])
    return SceneUpdate([people, echoes, status])


def _draw_track(entity: Entity, track: Track, colour: Colour, coverage: Coverage) -> None:
    words = [str(track.id), track.reason if isinstance(track, Echo) else track.evidence or track.motion]
    if track.breaths_per_min is not None:
        words.append(f"{track.breaths_per_min:.0f}/min")
    if track.x is None or track.y is None:
        points = coverage.arc(track.range_m)
        entity.lines.append(_line(points, colour))
        xy = points[0]  # In the middle, the label would pass for a position.
        words.append("somewhere on this line")
    else:
        xy = track.x, track.y
        doubt_m = Vector(4 * (track.sigma_x or 0), 4 * (track.sigma_y or 0), 0.02)  # Two sigma each way.
        entity.spheres += [Solid(_at(xy, _BODY_M.z / 2), _BODY_M, colour), Solid(_at(xy), doubt_m, colour)]
    entity.texts.append(Text(_at(xy, _BODY_M.z + 0.2), " ".join(words), colour))


def _at(xy: XY, z_m: float = 0) -> Pose:
    return Pose(Vector(round(xy[0], 3), round(xy[1], 3), round(z_m, 3)))


def _line(points: list[XY], colour: Colour) -> Line:
    return Line([Vector(round(x_m, 2), round(y_m, 2)) for x_m, y_m in points], colour)
