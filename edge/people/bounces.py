"""Looks for whatever a still person's echo could have bounced off: an object, or a wall.

An echo that goes out by one path and returns by another lies at the mean of their ranges, and of their
sines. So a source and its supposed echo fix the point of the bounce, and something must stand there.
Points are complex, x + jy, from the array's centre.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.people.placing import Place
from edge.people.roles import clip
from edge.scene.geometry import Scene
from hal.jit import C64x2, C128x1, F64x1, F64x2, kernel

_LATER_M = 0.1
_LEAST_SINE, _MOST_SINE = 0.01, 0.07  # Sigmas.
_WIDEST_SINE = 0.95
# Of the longer path. An echo's middle is placed behind its front, and that error counts twice.
_SHORTER_M, _LONGER_M = 0.6, 0.15
_SINES, _MOST_STEPS, _STEP_M = 7, 16, 0.08
_OWN_M = 0.5  # Anything nearer to either of the two is their own body.
_OBJECT_REACH_M = 0.12
_BULKY = 0.5  # Of the source's own static echo. Less would bounce too little.
_BLURRED, _SHARP = 0.72, 0.86  # Clutter and side lobes focus about as well as the first.
_BODY_M = np.arange(-0.32, 0.25, _STEP_M)  # From its middle.


class Bounces(NamedTuple):
    """How well each would explain an echo, 0 to 1."""

    by_object: float
    by_side_wall: float
    by_back_wall: float


@kernel
def _powers_at(
    echo: C64x2, read_m: F64x2, start_m: F64x1, step_m: float, phase_rad_per_m: float, out: F64x2
) -> None:
    """For each row of `read_m`, the power of the modules' mean about it, and their mean power."""
    (modules, bins), reach = echo.shape, round(_OBJECT_REACH_M / step_m)
    together = np.empty(2 * reach + 1, np.complex128)
    for k in range(len(read_m)):
        together[:], apart, used = 0, 1e-60, 0
        for m in range(modules):
            at, turn = (read_m[k, m] - start_m[m]) / step_m, cmath.rect(1.0, phase_rad_per_m * read_m[k, m])
            if not reach <= at < bins - reach - 1:
                continue
            first, part = int(at) - reach, at - int(at)
            used += echo[m, int(at)] != 0
            for j in range(len(together)):
                value = echo[m, first + j] + part * (echo[m, first + j + 1] - echo[m, first + j])
                together[j] += value * turn
                apart += value.real**2 + value.imag**2
        out[0, k] = 0
        for value in together:
            out[0, k] += (value.real**2 + value.imag**2) / max(used, 1) ** 2
        out[1, k] = apart / max(used, 1)


@kernel
def bounce_points(source: complex, seen: complex, sigma: float, out: C128x1) -> int:
    """Where an object could put an echo of `source` at `seen`. Fills `out`, and returns how many."""
    direct_m, count = abs(source), 0
    other_m, other_sine = 2 * abs(seen) - direct_m, 2 * seen.real / abs(seen) - source.real / direct_m
    for i in range(_SINES):
        sine = other_sine + 2 * sigma * (2 * i / (_SINES - 1) - 1)
        if abs(sine) > _WIDEST_SINE:
            continue
        towards = complex(sine, math.sqrt(1 - sine**2))
        along_m = (source / towards).real
        shortest_m, longest_m = max(other_m - _SHORTER_M, direct_m + _LATER_M), other_m + _LONGER_M
        first_m = (shortest_m**2 - direct_m**2) / (2 * (shortest_m - along_m)) - _STEP_M
        last_m = (longest_m**2 - direct_m**2) / (2 * (longest_m - along_m)) + _STEP_M
        for j in range(min(int((last_m - first_m) / _STEP_M) + 1, _MOST_STEPS)):
            point = towards * (last_m - j * _STEP_M)
            if min(abs(point - source), abs(point - seen)) > _OWN_M:
                out[count] = point
                count += 1
    return count


def off_walls(source: complex, seen: complex) -> tuple[float, float]:
    """In sines, from where a side wall and a back wall would put an echo of `source` at that range.

    Such a wall is too faint, or too far aside, to show in the static echo. The room's plan may be unknown.
    """
    direct_m, sine = abs(source), seen.real / abs(seen)
    other_m = 2 * abs(seen) - direct_m
    aside_m = math.sqrt(other_m**2 - source.imag**2)
    left, right, back = (
        abs(sine - (source.real / direct_m + image_x_m / other_m) / 2)
        for image_x_m in (-aside_m, aside_m, source.real)
    )
    return min(left, right), back


class Furnishings:
    """What stands in the room, by its `static` echo, modules x bins. Only an array can tell."""

    def __init__(self, static: C64x2, scene: Scene, phase_rad_per_m: float) -> None:
        self._static, self._scene, self._phase_rad_per_m = static, scene, phase_rad_per_m
        self._centre = complex(*scene.centre_xy)

    def bounces(self, place: Place, sources: Sequence[Place]) -> Bounces:
        """Of any of the `sources`, that would be heard at `place`. No object shows without phase."""
        earlier = (one for one in sources if _OWN_M < one.range_m < place.range_m - _LATER_M)
        each = [self._of(one, place) for one in earlier if self._scene.has_bearings]
        if not each:
            return Bounces(0.0, 0.0, 0.0)
        best = Bounces(*map(max, zip(*each, strict=True)))
        is_behind_all = all(one.y < place.y for one in sources)  # Nobody stands beyond the back wall.
        return best if is_behind_all else best._replace(by_back_wall=0.0)

    def _of(self, own: Place, place: Place) -> Bounces:
        source, seen = (complex(one.x, one.y) - self._centre for one in (own, place))
        sigma = math.hypot(place.sigma_rad, own.sigma_rad / 2) + _LEAST_SINE
        return Bounces(
            self._by_object(source, seen, min(sigma, _MOST_SINE)) if self._phase_rad_per_m else 0.0,
            *(clip(2 - off / min(sigma, 2 * _MOST_SINE), 0, 1) for off in off_walls(source, seen)),
        )

    def _by_object(self, source: complex, seen: complex, sigma: float) -> float:
        points = np.empty(_SINES * _MOST_STEPS, np.complex128)
        if not (count := bounce_points(source, seen, sigma, points)):
            return 0.0
        body = source * (1 + _BODY_M / abs(source))
        power, focus = self._echo_at(np.concatenate([body, points[:count]]))
        sharpest = (focus * (power > _BULKY * power[: len(body)].max()))[len(body) :].max()
        return clip((float(sharpest) - _BLURRED) / (_SHARP - _BLURRED), 0, 1)

    def _echo_at(self, points: C128x1) -> tuple[F64x1, F64x1]:
        """Its focused power, allowing for distance, and the share of it that focuses."""
        axis, powers = self._scene.axis, np.empty((2, len(points)))
        read_m = self._scene.paths.ranges_m((points + self._centre).view(float).reshape(-1, 2))
        _powers_at(self._static, read_m, axis.start_m, axis.step_m, self._phase_rad_per_m, powers)
        return powers[0] * np.abs(points) ** 2, powers[0] / powers[1]
