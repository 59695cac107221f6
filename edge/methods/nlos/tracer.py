"""Specular ray tracing by the antenna's images, with occlusion, for many points at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hal.errors import InputError
from hal.jit import Boolx1, F64x1, F64x2, F64x3, I64x2

MAX_CROSSING_TESTS = 1_000_000_000
_TOUCH = 1e-9


@dataclass(frozen=True)
class Paths:
    """Points x paths, fewest bounces first and then shortest. Beyond a point's last, the length is inf."""

    length_m: F64x2
    bounces: I64x2
    bearing: F64x3
    """A unit vector from the antenna along the path: for a round trip, whence the echo arrives."""

    def best(self, count: int) -> "Paths":
        found = np.isfinite(self.length_m)
        order = np.lexsort((self.length_m, self.bounces, ~found))
        order = order[:, : max(min(count, found.sum(axis=1).max()), 1)]
        rows = np.arange(len(order))[:, None]
        return Paths(self.length_m[rows, order], self.bounces[rows, order], self.bearing[rows, order])


def trace_legs(antenna_xy: F64x1, points: F64x2, walls: F64x2, most_bounces: int, count: int) -> Paths:
    """The best `count` one-way paths to each point. A wall is x0, y0, x1, y1."""
    images = sum(len(walls) ** bounces for bounces in range(most_bounces + 1))
    if images * (len(walls) + 1) * max(len(points), 1000) > MAX_CROSSING_TESTS:
        raise InputError(
            f"locate.bounces: {most_bounces} among {len(walls)} walls for {len(points)} cells is too much to "
            "trace; give fewer bounces, fewer site.wall_segments_m or a larger locate.cell_m"
        )
    shape = len(points), count + 1
    legs = Paths(np.full(shape, np.inf), np.zeros(shape, np.int64), np.zeros((*shape, 2)))
    filled = np.zeros(len(points), int)
    for chain in _image_chains(antenna_xy, walls, most_bounces):
        rows, first_xy = _reach(antenna_xy, points, walls, chain)
        slot = rows, np.minimum(filled[rows], count)  # The spare slot takes what there is no room for.
        legs.length_m[slot] = np.linalg.norm(points[rows] - (chain[-1][1] if chain else antenna_xy), axis=1)
        legs.bounces[slot] = len(chain)
        away = first_xy - antenna_xy
        legs.bearing[slot] = away / np.maximum(np.linalg.norm(away, axis=1, keepdims=True), _TOUCH)
        filled[rows] += 1
    return legs.best(count)


def round_trips(out: Paths, back: Paths, longest_m: float, count: int) -> Paths:
    """The best `count` of every leg out with every leg back."""
    length_m = (out.length_m[:, :, None] + back.length_m[:, None]).reshape(len(out.length_m), -1)
    length_m[length_m >= longest_m] = np.inf
    bounces = (out.bounces[:, :, None] + back.bounces[:, None]).reshape(length_m.shape)
    return Paths(length_m, bounces, np.tile(back.bearing, (1, out.length_m.shape[1], 1))).best(count)


def _image_chains(antenna_xy: F64x1, walls: F64x2, most_bounces: int) -> Iterator[list[tuple[int, F64x1]]]:
    """Each order of walls, with the antenna's image after each one; fewest bounces first."""
    chains: list[list[tuple[int, F64x1]]] = [[]]
    yield from chains
    for _ in range(most_bounces):
        chains = [
            [*chain, (index, _mirrored(chain[-1][1] if chain else antenna_xy, wall))]
            for chain in chains
            for index, wall in enumerate(walls)
            if not chain or chain[-1][0] != index
        ]
        yield from chains


def _mirrored(point: F64x1, wall: F64x1) -> F64x1:
    along = wall[2:] - wall[:2]
    foot = wall[:2] + along * ((point - wall[:2]) @ along) / (along @ along)
    return 2 * foot - point


def _reach(
    antenna_xy: F64x1, points: F64x2, walls: F64x2, chain: list[tuple[int, F64x1]]
) -> tuple[np.ndarray, F64x2]:
    """Walk back from the points: which of them this chain reaches, and where each path first bends."""
    rows, here = np.arange(len(points)), points
    for index, image in reversed(chain):
        share = _crossing(here, image, walls[index : index + 1])[:, 0]
        hits = np.isfinite(share)
        rows, here = rows[hits], here[hits]
        bend = here + share[hits, None] * (image - here)
        clear = _is_clear(here, bend, walls)
        rows, here = rows[clear], bend[clear]
    clear = _is_clear(here, antenna_xy, walls)
    return rows[clear], here[clear]


def _is_clear(start: F64x2, end: F64x1 | F64x2, walls: F64x2) -> Boolx1:
    return np.isinf(_crossing(start, end, walls).min(axis=1, initial=np.inf))


def _crossing(start: F64x2, end: F64x1 | F64x2, walls: F64x2) -> F64x2:
    """Lines x walls: how far along the line, short of its ends, it crosses the wall; inf if it does not."""
    dx, dy = (end - start).T[:, :, None]
    wall_dx, wall_dy = (walls[:, 2:] - walls[:, :2]).T
    gap_x, gap_y = walls[:, 0] - start[:, :1], walls[:, 1] - start[:, 1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        area = dx * wall_dy - dy * wall_dx
        on_line, on_wall = (gap_x * wall_dy - gap_y * wall_dx) / area, (gap_x * dy - gap_y * dx) / area
    crosses = (on_line > _TOUCH) & (on_line < 1 - _TOUCH) & (on_wall >= 0) & (on_wall <= 1)
    return np.where(crosses, on_line, np.inf)
