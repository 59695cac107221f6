"""Rays from an antenna to a point: through the layered wall, and by the room's walls and furniture.

An echo is one leg out and one leg back, in every combination. An antenna is x, y, boresight and beamwidth
(rad), its least gain, the amplitude that the wall leaves to a straight ray, and the wall's `focused_m`.
"""

import cmath
import math

import numpy as np

from hal.jit import C128x1, F64x1, F64x2, F64x3, kernel, subkernel

_NEAREST_M = 0.3  # A point scatterer's 1/r law has to stop somewhere.
_FURNITURE_COUPLING = 0.25
_SHADOW_WIDTH_M = 0.35
_BODY_AMPLITUDE = 1.8  # The sum over one body's parts.


@subkernel
def _through_wall(across_m: float, depth_m: float, layers: F64x2) -> tuple[float, float, float]:
    """Optical length, sine of the angle in air, and amplitude. A layer is thickness, index, nepers/m."""
    air_m = depth_m
    for i in range(len(layers)):
        air_m -= layers[i, 0]
    air_m = max(air_m, 1e-3)
    tangent = 0.0
    for _ in range(
        40
    ):  # Snell's law. The reach is concave in the tangent, so Newton's steps never overshoot.
        reach_m, slope_m = air_m * tangent, air_m
        for i in range(len(layers)):
            squared = layers[i, 1] ** 2 + (layers[i, 1] ** 2 - 1) * tangent**2
            sideways_m = layers[i, 0] / math.sqrt(squared)
            reach_m += sideways_m * tangent
            slope_m += sideways_m * layers[i, 1] ** 2 / squared
        tangent += (across_m - reach_m) / slope_m
        if across_m - reach_m < 1e-5:
            break
    normal = outside = 1 / math.sqrt(1 + tangent**2)
    sine = tangent * normal
    length_m, amplitude, nepers = across_m * sine + air_m * normal, 1.0, 0.0
    for i in range(len(layers)):
        inside = math.sqrt(layers[i, 1] ** 2 - 1 + outside**2)
        length_m += layers[i, 0] * inside
        amplitude *= 2 * normal / (normal + inside)
        nepers += layers[i, 2] * layers[i, 0] * layers[i, 1] / inside
        normal = inside
    return length_m, sine, amplitude * math.exp(-nepers) * 2 * normal / (normal + outside)


@subkernel
def _gain(antenna: F64x1, bearing_rad: float) -> float:
    off_rad = (bearing_rad - antenna[2] + math.pi) % (2 * math.pi) - math.pi
    return max(math.exp(-2 * math.log(2) * (off_rad / antenna[3]) ** 2), antenna[4])


@subkernel
def _spread(length_m: float, spreading: float) -> float:
    length_m = max(length_m, _NEAREST_M)
    return length_m if spreading == 1 else math.sqrt(length_m) if spreading == 0.5 else length_m**spreading


@subkernel
def _ray(antenna: F64x1, x_m: float, y_m: float, layers: F64x2, wall_y_m: float) -> tuple[float, float]:
    """Optical length, and amplitude before spreading."""
    dx_m, dy_m = x_m - antenna[0], y_m - antenna[1]
    if len(layers) and y_m > wall_y_m:
        length_m, sine, amplitude = _through_wall(abs(dx_m), dy_m, layers)
        return length_m, amplitude * antenna[5] * _gain(antenna, math.copysign(math.asin(sine), dx_m))
    return math.hypot(dx_m, dy_m), _gain(antenna, math.atan2(dx_m, dy_m))


@kernel
def trace_legs(
    antenna: F64x1,
    detours: F64x2,
    scatterers: F64x2,
    layers: F64x2,
    wall_y_m: float,
    faces: F64x2,
    rings: F64x2,
    mirrors: F64x2,
    furniture: F64x2,
    spreading: float,
) -> F64x3:
    """Scatterers x legs x (length, amplitude).

    Beyond the wall: direct, then by each mirror, ring inside the wall, piece of furniture and detour. On the
    antenna's own side: direct, then by each face of the wall. A mirror is x scale, x shift, y scale, y shift,
    reflectivity. Furniture is x, y, amplitude. `WallModel` describes the rest.
    """
    first_piece = 1 + len(mirrors) + len(rings)
    first_detour = first_piece + len(furniture)
    legs = np.zeros((len(scatterers), max(first_detour + len(detours), 1 + len(faces)), 2))
    to_piece = np.empty((len(furniture), 2))
    for k in range(len(furniture)):
        to_piece[k, 0], to_piece[k, 1] = _ray(antenna, furniture[k, 0], furniture[k, 1], layers, wall_y_m)
    head_on = _through_wall(0.0, 0.0, layers)[2] * _gain(antenna, 0.0)
    for i in range(len(scatterers)):
        x_m, y_m = scatterers[i, 0], scatterers[i, 1]
        direct_m, direct = _ray(antenna, x_m, y_m, layers, wall_y_m)
        focused_m = antenna[6] * (y_m > wall_y_m)
        legs[i, 0, 0], legs[i, 0, 1] = direct_m, direct / _spread(direct_m - focused_m, spreading)
        if len(layers) and y_m <= wall_y_m:
            for k in range(len(faces)):
                dx_m, dy_m = x_m - antenna[0], 2 * (wall_y_m + faces[k, 0]) - y_m - antenna[1]
                length_m = math.hypot(dx_m, dy_m)
                reflected = faces[k, 1] * _gain(antenna, math.atan2(dx_m, dy_m))
                legs[i, 1 + k, 0] = length_m
                legs[i, 1 + k, 1] = reflected / _spread(length_m - 2 * faces[k, 2], spreading)
            continue
        for k in range(len(mirrors)):
            image_x_m, image_y_m = mirrors[k, 0] * x_m + mirrors[k, 1], mirrors[k, 2] * y_m + mirrors[k, 3]
            length_m, through = _ray(antenna, image_x_m, image_y_m, layers, wall_y_m)
            # Fresnel: a wall reflects more as the ray grazes it.
            normal_m = abs(image_x_m - antenna[0]) if mirrors[k, 0] < 0 else abs(image_y_m - antenna[1])
            reflected = -through * mirrors[k, 4] ** min(normal_m / length_m, 1.0)
            legs[i, 1 + k, 0] = length_m
            legs[i, 1 + k, 1] = reflected / _spread(length_m - focused_m, spreading)
        for k in range(len(rings)):
            leg, length_m = 1 + len(mirrors) + k, direct_m + rings[k, 0]
            legs[i, leg, 0] = length_m
            legs[i, leg, 1] = direct * rings[k, 1] / _spread(length_m - 3 * focused_m, spreading)
        for k in range(len(furniture)):
            onward_m = math.sqrt((x_m - furniture[k, 0]) ** 2 + (y_m - furniture[k, 1]) ** 2)
            spread = _spread(to_piece[k, 0] - focused_m, spreading) * _spread(max(onward_m, 1.0), spreading)
            legs[i, first_piece + k, 0] = to_piece[k, 0] + onward_m
            legs[i, first_piece + k, 1] = _FURNITURE_COUPLING * furniture[k, 2] * to_piece[k, 1] / spread
        for k in range(len(detours)):
            onward_m = math.sqrt((x_m - detours[k, 0]) ** 2 + (y_m - detours[k, 1]) ** 2)
            obliquity = abs(y_m - detours[k, 1]) / max(onward_m, 1e-3)  # Nothing radiates along the wall.
            length_m = detours[k, 2] + onward_m
            legs[i, first_detour + k, 0] = length_m
            spread = _spread(length_m - focused_m, spreading)
            legs[i, first_detour + k, 1] = head_on * detours[k, 3] * obliquity / spread
    return legs


@kernel
def pair_legs(
    scatterers: F64x2, out: F64x3, back: F64x3, monostatic: bool, weakest: float, farthest_m: float
) -> tuple[F64x1, C128x1]:
    """Join every leg out with every leg back: the range and gain of each echo worth drawing."""
    most = len(scatterers) * out.shape[1] * back.shape[1]
    range_m, gain, count = np.empty(most), np.empty(most, np.complex128), 0
    for i in range(len(scatterers)):
        reflection = cmath.rect(scatterers[i, 3], scatterers[i, 4])
        for a in range(out.shape[1]):
            for b in range(
                a if monostatic else 0, back.shape[1]
            ):  # One antenna: a path and its reverse agree.
                both = out[i, a, 1] * back[i, b, 1]
                range_m[count] = (out[i, a, 0] + back[i, b, 0]) / 2 + scatterers[i, 2]
                gain[count] = reflection * (2 * both if monostatic and a != b else both)
                count += abs(both * scatterers[i, 3]) > weakest and range_m[count] < farthest_m
    return range_m[:count], gain[:count]


@kernel
def shadowed(antenna: F64x1, fixtures: F64x2, scatterers: F64x2, shadow: float) -> F64x2:
    """The fixtures, each dimmed by whatever stands in its line of sight."""
    dimmed = fixtures.copy()
    for k in range(len(fixtures)):
        sight = complex(fixtures[k, 0] - antenna[0], fixtures[k, 1] - antenna[1])
        per_sight, sight_m, blocking = 1 / (sight + 1e-9), abs(sight), 0.0
        for i in range(len(scatterers)):
            along = complex(scatterers[i, 0] - antenna[0], scatterers[i, 1] - antenna[1]) * per_sight
            if 0 < along.real < 1:
                blocking += scatterers[i, 3] * math.exp(-((along.imag * sight_m / _SHADOW_WIDTH_M) ** 2))
        dimmed[k, 3] *= 1 - shadow * min(blocking / _BODY_AMPLITUDE, 1.0)
    return dimmed
