"""Where an echo comes from.

Its first arrival at each module is sure, and gives the range and a coarse bearing. The phase sharpens that
bearing only as far as the modules agree in it: hollow block, rebar and rubble spoil it.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from edge.people.focus import can_focus
from edge.scene.geometry import Scene
from hal.jit import C64x2, F32x2, F64x1, F64x2, kernel, subkernel

_ONSET_SHARE = 0.05
_ONSET_OVER_NOISE = 7.0
_ONSET_ERROR_M = 0.05
_BODY_M = 0.45
_CHEST_M = 0.05  # A body's centre lies about this far behind the middle of its first echoes.
_FRONT_M = 0.3
_BEARING_STEP_RAD = 0.025
_WIDEST_RAD = 1.35
_ROW_M = 0.25
_MOST_ROWS = 200
_CELL_M = 0.12
_MOST_CELLS = 10_000
_PHASE_SHARPNESS = 9.0
_UNLIKELY = 12.0  # In nepers: no agreement in phase could rescue a bearing that fits the onsets this badly.
_OUTSIDE_AREA = 0.2  # The weight of a place outside the search area.
_SAME_BODY_M = 0.1
_ONSET, _MIDDLE, _PEAK, _ERROR = range(4)


class Place(NamedTuple):
    x: float
    y: float
    range_m: float
    """From the array's centre."""
    sigma_across_m: float
    """Across the line of sight; in every direction if the modules stand around the room."""
    focus: float
    """The share of the modules' first echoes that adds up in phase; 0 where phase is not used."""
    modules: int
    """How many of them hear it."""


@kernel
def _first_arrivals(
    power: F32x2, first: int, end: int, start_m: F64x1, step_m: float, least: float, out: F64x2
) -> int:
    """Each module's onset, the body's middle, its peak and its error. Returns how many modules hear it."""
    modules, bins = power.shape
    hearing = 0
    for m in range(modules):
        row = power[m]
        peak = float(row[first:end].max())
        level, b = max(_ONSET_SHARE * peak, min(least, 0.6 * peak)), first
        while b < end - 1 and row[b] < level:
            b += 1
        top, before = math.sqrt(row[b]), math.sqrt(min(row[max(b - 1, 0)], level))
        onset = b - min(max((top - math.sqrt(level)) / (top - before + 1e-9), 0.0), 1.0)
        total, moment = 1e-30, 1e-30 * b
        for near in range(b, min(b + max(round(_BODY_M / step_m), 1), bins)):
            total += row[near]
            moment += row[near] * near
        out[_ONSET, m], out[_MIDDLE, m] = start_m[m] + step_m * onset, start_m[m] + step_m * moment / total
        out[_PEAK, m] = peak
        out[_ERROR, m] = math.hypot(_ONSET_ERROR_M, 0.2 * least / max(peak - 0.3 * least, 1e-3))
        hearing += peak > least
    return hearing


@subkernel
def _fit(read_m: F64x1, onset_m: F64x1, error_m: F64x1, delay_m: float) -> float:
    """A heavy-tailed log likelihood: a stud or a void can take a module's first arrival away."""
    product = 1.0
    for m in range(len(onset_m)):
        product *= 1 + ((onset_m[m] - read_m[m] - delay_m) / error_m[m]) ** 2 / 2
    return -1.5 * math.log(product)


@subkernel
def _common_delay_m(read_m: F64x1, onset_m: F64x1, error_m: F64x1) -> float:
    delay_m = 0.0
    for turn in range(4):
        total, moment = 1e-30, 0.0
        for m in range(len(onset_m)):
            miss_m = onset_m[m] - read_m[m]
            weight = 1 / (error_m[m] ** 2 + (turn > 0) * (miss_m - delay_m) ** 2 / 2)
            total += weight
            moment += weight * miss_m
        delay_m = moment / total
    return delay_m


@subkernel
def _agreement(echo: C64x2, at: F64x1, phase_rad: F64x1, levelled: C64x2) -> float:
    """The semblance of the modules over a body's front from bins `at`, each brought to one level."""
    (modules, bins), depth, used = echo.shape, levelled.shape[1], 0
    for m in range(modules):
        start, total = math.floor(at[m]), np.float32(0)
        part = np.float32(at[m] - start)
        for j in range(depth):
            b = min(max(start + j, 0), bins - 2)
            levelled[m, j] = echo[m, b] + part * (echo[m, b + 1] - echo[m, b])
            total += levelled[m, j].real ** 2 + levelled[m, j].imag ** 2
        used += int(total > 0)
        turn = np.complex64(cmath.rect(1 / math.sqrt(total + 1e-30), phase_rad[m]))
        for j in range(depth):
            levelled[m, j] *= turn
    power = 0.0
    for j in range(depth):
        together = np.complex64(0)
        for m in range(modules):
            together += levelled[m, j]
        power += float(together.real**2 + together.imag**2)
    return power / max(used, 1) ** 2


@kernel
def _weigh_bearings(
    echo: C64x2,
    arrivals: F64x2,
    read_m: F64x2,
    prior: F64x1,
    start_m: F64x1,
    step_m: float,
    phase_rad_per_m: float,
    levelled: C64x2,
) -> tuple[float, float, float, float]:
    """`read_m` is what each module reads along an arc. No phase is used if `phase_rad_per_m` is 0.

    Returns the bearing and its sigma in steps, how far the body lies behind the arc, and its focus.
    """
    columns, modules = read_m.shape
    onset_m, error_m = arrivals[_ONSET], arrivals[_ERROR]
    score, delay_m, at, phase_rad = np.empty(columns), np.empty(columns), np.empty(modules), np.empty(modules)
    for i in range(columns):
        delay_m[i] = _common_delay_m(read_m[i], onset_m, error_m)
        score[i] = prior[i] + _fit(read_m[i], onset_m, error_m, delay_m[i])
    least, best, best_score, focus = score.max() - _UNLIKELY / 2, 0, -1e300, 0.0
    for i in range(columns):
        agreement = 0.0
        if phase_rad_per_m and score[i] > least:
            for m in range(modules):
                at[m] = (read_m[i, m] + delay_m[i] - start_m[m]) / step_m
                phase_rad[m] = phase_rad_per_m * (read_m[i, m] - read_m[i, 0])
            agreement = _agreement(echo, at, phase_rad, levelled)
            score[i] += _PHASE_SHARPNESS * agreement**2
        if score[i] > best_score:
            best, best_score, focus = i, score[i], agreement
    total = shift = spread = behind_m = 0.0
    turn = round(2 * math.pi / _BEARING_STEP_RAD)
    for i in range(columns):
        weight, off = math.exp(max(score[i] - best_score, -30.0)), (i - best + turn // 2) % turn - turn // 2
        total += weight
        shift += weight * off
        spread += weight * off**2
        behind_m += weight * delay_m[i]
    depth_m, strength = 0.0, 1e-30
    for m in range(modules):
        depth_m += arrivals[_PEAK, m] * (arrivals[_MIDDLE, m] - onset_m[m])
        strength += arrivals[_PEAK, m]
    sigma = math.sqrt(max(spread / total - (shift / total) ** 2, 0.0))
    return best + shift / total, sigma, behind_m / total + depth_m / strength + _CHEST_M, focus


@kernel
def _weigh_cells(read_m: F64x2, cells: F64x2, arrivals: F64x2) -> tuple[float, float, float]:
    """The likeliest x and y, and their sigma."""
    middle_m, error_m = arrivals[_MIDDLE], np.hypot(arrivals[_ERROR], _SAME_BODY_M)
    score = np.empty(len(cells))
    for i in range(len(cells)):
        score[i] = 2 * _fit(read_m[i], middle_m, error_m, -_CHEST_M)
    best = score.argmax()
    total = spread = near = x_m = y_m = 0.0
    for i in range(len(cells)):
        if score[i] > score[best] - _UNLIKELY:
            weight = math.exp(score[i] - score[best])
            squared_m2 = (cells[i, 0] - cells[best, 0]) ** 2 + (cells[i, 1] - cells[best, 1]) ** 2
            total += weight
            spread += weight * squared_m2
            weight *= squared_m2 < _BODY_M**2
            near, x_m, y_m = near + weight, x_m + weight * cells[i, 0], y_m + weight * cells[i, 1]
    # Arrivals that meet in no one place belong to no one body.
    return x_m / near, y_m / near, math.sqrt(spread / total / 2 + _SAME_BODY_M**2 * (1 - score[best]))


@kernel
def _smoothed_power(echo: C64x2, out: F32x2) -> None:
    modules, bins = echo.shape
    for m in range(modules):
        for b in range(bins):
            left, own, right = echo[m, max(b - 1, 0)], echo[m, b], echo[m, min(b + 1, bins - 1)]
            sides = left.real**2 + left.imag**2 + right.real**2 + right.imag**2
            out[m, b] = (own.real**2 + own.imag**2) / np.float32(4) + sides / np.float32(8)


class Placer:
    def __init__(self, scene: Scene, use_phase: bool) -> None:
        self._scene, self._axis = scene, scene.axis
        axis = scene.axis
        self._phase_rad_per_m = axis.phase_rad_per_m if use_phase and can_focus(scene) else 0.0
        width_m = float(np.hypot(*np.ptp(np.add(scene.sensor.tx_xy, scene.sensor.rx_xy), axis=0)) / 2)
        self._before, self._after = axis.bins_in(0.15 + 0.4 * width_m), axis.bins_in(_BODY_M + 0.6 * width_m)
        self._arrivals, self._power = (
            np.empty((4, scene.modules)),
            np.empty((scene.modules, axis.bins), np.float32),
        )
        self._levelled = np.empty((scene.modules, axis.bins_in(_FRONT_M)), np.complex64)
        x0, y0, x1, y1 = scene.area_m
        if scene.is_spread_out:
            cell_m = max(_CELL_M, math.sqrt((x1 - x0) * (y1 - y0) / _MOST_CELLS))
            x_m, y_m = np.meshgrid(np.arange(x0, x1 + cell_m, cell_m), np.arange(y0, y1 + cell_m, cell_m))
            self._cells = np.column_stack([x_m.ravel(), y_m.ravel()])
            self._reads_m = scene.paths.ranges_m(self._cells)
            return
        widest_rad = _WIDEST_RAD if y0 > scene.centre_xy[1] - 1 else math.pi - _BEARING_STEP_RAD
        self._half = round(widest_rad / _BEARING_STEP_RAD) if scene.modules > 1 else 0
        bearing_rad = np.arange(-self._half, self._half + 1) * _BEARING_STEP_RAD
        farthest_m = max(axis.start_m.max() + axis.bins * axis.step_m, 1.0)
        self._arcs_m = np.arange(_ROW_M, farthest_m, max(_ROW_M, farthest_m / _MOST_ROWS))
        cells = scene.centre_xy + self._arcs_m[:, None, None] * np.column_stack(
            [np.sin(bearing_rad), np.cos(bearing_rad)]
        )
        self._reads_m = scene.paths.ranges_m(cells.reshape(-1, 2)).reshape(*cells.shape[:2], -1)
        self._arc_bins = (self._reads_m[:, self._half] - axis.start_m).mean(axis=1) / axis.step_m
        inside = ((cells > (x0 - _BODY_M, y0 - _BODY_M)) & (cells < (x1 + _BODY_M, y1 + _BODY_M))).all(axis=2)
        self._priors = np.where(inside, 0.0, math.log(_OUTSIDE_AREA))

    def place_waveform(self, echo: C64x2, edge_bin: int) -> Place:
        """`echo` is modules x bins, with noise of power 2."""
        _smoothed_power(echo, self._power)
        return self.place(echo, self._power, _ONSET_OVER_NOISE, edge_bin)

    def place(self, echo: C64x2, power: F32x2, least: float, edge_bin: int) -> Place:
        """`power` is the echo's over the noise, smoothed; an onset reaches `least`."""
        scene, axis, arrivals = self._scene, self._axis, self._arrivals
        end = axis.bins if scene.is_spread_out else min(edge_bin + self._after + 1, axis.bins)
        hearing = _first_arrivals(
            power, max(edge_bin - self._before, 0), end, axis.start_m, axis.step_m, least, arrivals
        )
        if scene.is_spread_out:
            x_m, y_m, sigma_m = _weigh_cells(self._reads_m, self._cells, arrivals)
            return Place(x_m, y_m, math.dist((x_m, y_m), scene.centre_xy), sigma_m, 0.0, hearing)
        arc = min(int(self._arc_bins.searchsorted(edge_bin)), len(self._arcs_m) - 1)
        column, sigma, behind_m, focus = _weigh_bearings(
            echo, arrivals, self._reads_m[arc], self._priors[arc],
            axis.start_m, axis.step_m, self._phase_rad_per_m, self._levelled,
        )  # fmt: skip
        bearing_rad, range_m = (
            (column - self._half) * _BEARING_STEP_RAD,
            max(self._arcs_m.item(arc) + behind_m, 0.0),
        )
        x_m, y_m = scene.centre_xy.tolist()
        x_m, y_m = x_m + range_m * math.sin(bearing_rad), y_m + range_m * math.cos(bearing_rad)
        return Place(x_m, y_m, range_m, sigma * _BEARING_STEP_RAD * range_m, focus, hearing)
