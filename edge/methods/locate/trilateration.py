"""Trilateration by least squares, with ranges associated by the array's geometry (Yoo, section 3.1)."""

import math
from itertools import combinations
from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.methods.locate.grid import require_baseline
from edge.scene.geometry import Scene
from edge.scene.signals import Positions, Ranges, Tick
from hal.jit import Boolx1, Boolx2, F64x1, F64x2, F64x3, I64x1, I64x2, kernel
from hal.settings import Positive, Settings

_MOST_GUESSES = 512
_PAIR_STEPS = 2
_STEPS = 5
_LONGEST_STEP_M = 1.0
_GUESS_MARGIN_M = 1.0
_AREA_MARGIN_M = 0.2


@kernel
def _guess(
    range_m: F64x2,
    count: I64x1,
    pairs: I64x2,
    middles: F64x2,
    offset_m: float,
    gate_m: float,
    area_m: F64x1,
    xy_m: F64x2,
    picks: I64x2,
) -> int:
    """Crosses the circles of two modules' ranges, if those differ by no more than the modules' distance."""
    total = 0
    for pair in range(len(pairs)):
        a, b = pairs[pair, 0], pairs[pair, 1]
        dx_m, dy_m = middles[b, 0] - middles[a, 0], middles[b, 1] - middles[a, 1]
        base_m = math.hypot(dx_m, dy_m)
        for i in range(count[a]):
            for j in range(count[b]):
                one_m, other_m = range_m[a, i] - offset_m, range_m[b, j] - offset_m
                if not abs(one_m - other_m) <= base_m + gate_m:
                    continue
                along = (one_m**2 - other_m**2 + base_m**2) / (2 * base_m**2)
                across = math.sqrt(max((one_m / base_m) ** 2 - along**2, 0.01))
                for side in (-across, across):
                    x_m = middles[a, 0] + along * dx_m - side * dy_m
                    y_m = middles[a, 1] + along * dy_m + side * dx_m
                    if total < len(xy_m) and area_m[0] < x_m < area_m[2] and area_m[1] < y_m < area_m[3]:
                        xy_m[total, 0], xy_m[total, 1] = x_m, y_m
                        for m in range(len(count)):
                            picks[total, m] = i if m == a else j if m == b else -1
                        total += 1
    return total


@kernel
def _improve(
    range_m: F64x2, count: I64x1, traced: F64x3, gate_m: float, xy_m: F64x2, picks: I64x2, cost: F64x1
) -> None:
    """One Gauss-Newton step. With a gate, each module first picks its nearest range within it."""
    for g in range(len(xy_m)):
        xx, xy, yy, pull_x, pull_y, cost[g] = 1e-6, 0.0, 1e-6, 0.0, 0.0, 0.0
        for m in range(len(count)):
            expected_m, slope_x, slope_y = traced[g, m, 0], traced[g, m, 1], traced[g, m, 2]
            if gate_m > 0:
                picks[g, m], nearest_m = -1, gate_m
                for i in range(count[m]):
                    if abs(range_m[m, i] - expected_m) < nearest_m:
                        picks[g, m], nearest_m = i, abs(range_m[m, i] - expected_m)
            miss_m = gate_m
            if picks[g, m] >= 0:
                miss_m = range_m[m, picks[g, m]] - expected_m
                xx, xy, yy = xx + slope_x**2, xy + slope_x * slope_y, yy + slope_y**2
                pull_x, pull_y = pull_x + slope_x * miss_m, pull_y + slope_y * miss_m
            cost[g] += miss_m**2
        dx_m = (yy * pull_x - xy * pull_y) / (xx * yy - xy**2)
        dy_m = (xx * pull_y - xy * pull_x) / (xx * yy - xy**2)
        shrink = _LONGEST_STEP_M / max(math.hypot(dx_m, dy_m), _LONGEST_STEP_M)
        xy_m[g, 0] += shrink * dx_m
        xy_m[g, 1] += shrink * dy_m


@kernel
def _choose(
    order: I64x1, xy_m: F64x2, picks: I64x2, least: int, area_m: F64x1, spent: Boolx2, chosen: Boolx1
) -> None:
    """Best fit first; a position needs `least` ranges that no better one has used."""
    for g in order:
        fresh = 0
        for m in range(picks.shape[1]):
            fresh += picks[g, m] >= 0 and not spent[m, picks[g, m]]
        chosen[g] = (
            fresh >= least and area_m[0] < xy_m[g, 0] < area_m[2] and area_m[1] < xy_m[g, 1] < area_m[3]
        )
        for m in range(picks.shape[1]):
            if chosen[g] and picks[g, m] >= 0:
                spent[m, picks[g, m]] = True


class TrilaterationOptions(Settings, frozen=True):
    gate_m: Positive = 0.12
    least_modules: Annotated[int, Meta(ge=2, le=64)] = 3


class Trilateration:
    options = TrilaterationOptions
    takes = Ranges
    gives = Positions

    def __init__(self, options: TrilaterationOptions, scene: Scene) -> None:
        require_baseline(scene)
        self._options = options
        self._paths = scene.paths
        sensor, wall = scene.sensor, scene.sensor.wall
        middles = np.add(sensor.tx_xy, sensor.rx_xy) / 2
        bases_m = {
            (a, b): math.dist(middles[a], middles[b]) for a, b in combinations(range(scene.modules), 2)
        }
        widest_first = sorted(
            (pair for pair in bases_m if bases_m[pair] > 0), key=lambda pair: -bases_m[pair]
        )
        self._offset_m = wall.thickness_m * (math.sqrt(wall.permittivity) - 1) if wall else 0.0
        self._pairs, self._middles = np.array(widest_first, np.int64), middles
        outwards = np.array([-1.0, -1.0, 1.0, 1.0])
        self._guess_area_m = scene.area_m + _GUESS_MARGIN_M * outwards
        self._area_m = scene.area_m + _AREA_MARGIN_M * outwards
        self._xy_m = np.zeros((_MOST_GUESSES, 2))
        self._picks = np.zeros((_MOST_GUESSES, scene.modules), np.int64)

    def step(self, signal: Ranges, tick: Tick) -> Positions:
        gate_m = self._options.gate_m
        range_m, count = signal.range_m, signal.count
        total = _guess(
            range_m,
            count,
            self._pairs,
            self._middles,
            self._offset_m,
            gate_m,
            self._guess_area_m,
            self._xy_m,
            self._picks,
        )
        xy_m, picks, cost = self._xy_m[:total], self._picks[:total], np.empty(total)
        for step in range(_STEPS if total else 0):
            _improve(
                range_m,
                count,
                self._paths.trace(xy_m),
                0.0 if step < _PAIR_STEPS else gate_m,
                xy_m,
                picks,
                cost,
            )
        least = max(min(self._options.least_modules, int(np.count_nonzero(tick.usable))), 2)
        chosen, spent = np.empty(total, bool), np.zeros(range_m.shape, bool)
        _choose(np.argsort(cost, kind="stable"), xy_m, picks, least, self._area_m, spent, chosen)
        return Positions(xy_m[chosen])
