"""Where an echo comes from: on an arc before modules that stand together, or anywhere among them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.people.arrivals import ARRIVAL_ROWS, BODY_M, PEAK, first_arrivals, fit_arrivals, modules_hearing
from edge.people.bearings import BEARING_STEP_RAD, NEPERS, score_bearings, sum_up
from edge.people.crossfix import CrossFix
from edge.people.focus import can_focus
from edge.people.outlines import Viewpoint
from edge.people.semblance import semblance_of
from edge.scene.geometry import Scene
from hal.jit import Boolx2, C64x2, F32x2, F64x1, F64x2, kernel

_ONSET_OVER_NOISE = 7.0
_WIDEST_RAD, _FINEST_RAD = 1.35, 0.01
_ROW_M = 0.25
_MOST_ROWS = 200
_SURE_SIGMAS = 3.0
_FRONT_M, _ABOUT_M = (0.0, 0.3), (-0.28, 0.22)  # From a body's onset, and from its middle.
_OUTSIDE_AREA = 0.02  # The weight of a place outside the search area.
_BY_POWER = 0.3  # An exponent: a louder waveform is a little surer.
_BOTH = 1.1  # Two looks through one wall share most of their error.


class Place(NamedTuple):
    x: float
    y: float
    range_m: float
    """From the array's centre; if the modules stand around the room, from the one that found it."""
    sigma_across_m: float
    """Across the line of sight; in every direction if the modules stand around the room."""
    focus: float
    """The share of the modules' first echoes that adds up in phase; 0 where phase is not used."""
    modules: int
    """How many of them hear it."""

    @property
    def sigma_rad(self) -> float:
        return _FINEST_RAD + self.sigma_across_m / max(self.range_m, _ROW_M)

    def is_one_modules_own(self, usable: int) -> bool:
        """Several others could have confirmed it, and none does."""
        return usable > 2 and self.modules < 2

    def sine(self, scene: Scene) -> float:
        """Of its bearing."""
        return (self.x - scene.centre_xy.item(0)) / max(self.range_m, _ROW_M)


class _Fit(NamedTuple):
    """How well an echo fits each bearing on an arc."""

    echo: C64x2
    arc: int
    scores: F64x1
    """Log likelihoods, lower outside the search area."""
    at: F64x2
    """Bearings x modules: the bins of its onsets."""
    delay_m: F64x1
    """Of those onsets, behind the arc."""
    depth_m: float
    """Of its middle, behind its onsets."""
    modules: int


def apart_m(first: Place, second: Place) -> float:
    """A difference in bearing counts only as far as it is sure."""
    whole_m = math.dist(first[:2], second[:2])
    along_m = min(abs(first.range_m - second.range_m), whole_m)
    across_m = math.sqrt(whole_m**2 - along_m**2)
    sigma_m = math.hypot(first.sigma_across_m, second.sigma_across_m, 0.1)
    return math.hypot(along_m, across_m * min(across_m / sigma_m / _SURE_SIGMAS, 1))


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
        self.phase_rad_per_m = axis.phase_rad_per_m if use_phase and can_focus(scene) else 0.0
        """0 if phase is not used."""
        self.seen: Boolx2 | None = None
        """As `TwoSpeedMotion`'s."""
        self._power = np.empty((scene.modules, axis.bins), np.float32)
        self._around = CrossFix(scene) if scene.is_spread_out else None
        if self._around:
            return
        width_m = float(np.hypot(*np.ptp(np.add(scene.sensor.tx_xy, scene.sensor.rx_xy), axis=0)) / 2)
        self._before, self._after = axis.bins_in(0.15 + 0.4 * width_m), axis.bins_in(BODY_M + 0.6 * width_m)
        self._arrivals = np.empty((ARRIVAL_ROWS, scene.modules))
        x0, y0, x1, y1 = scene.area_m
        widest_rad = _WIDEST_RAD if y0 > scene.centre_xy[1] - 1 else math.pi - BEARING_STEP_RAD
        self._half = round(widest_rad / BEARING_STEP_RAD) if scene.modules > 1 else 0
        bearing_rad = np.arange(-self._half, self._half + 1) * BEARING_STEP_RAD
        farthest_m = max(axis.start_m.max() + axis.bins * axis.step_m, 1.0)
        self._arcs_m = np.arange(_ROW_M, farthest_m, max(_ROW_M, farthest_m / _MOST_ROWS))
        cells = scene.centre_xy + self._arcs_m[:, None, None] * np.column_stack(
            [np.sin(bearing_rad), np.cos(bearing_rad)]
        )
        self._reads_m = scene.paths.ranges_m(cells.reshape(-1, 2)).reshape(*cells.shape[:2], -1)
        self._arc_bins = (self._reads_m[:, self._half] - axis.start_m).mean(axis=1) / axis.step_m
        inside = ((cells > (x0 - BODY_M, y0 - BODY_M)) & (cells < (x1 + BODY_M, y1 + BODY_M))).all(axis=2)
        self._priors = np.where(inside, 0.0, math.log(_OUTSIDE_AREA))
        self._turns_rad = (
            self.phase_rad_per_m * self._reads_m[:, : len(bearing_rad) * bool(self.phase_rad_per_m)]
        )
        self._clues = np.empty((len(NEPERS), len(bearing_rad)))

    def place_waveform(self, echo: C64x2, edge_bin: int) -> Place:
        """`echo` is modules x bins, with noise of power 2."""
        if self._around:
            _smoothed_power(echo, self._power)
            x_m, y_m, range_m, sigma_m, hearing = self._around.fix(self._power, edge_bin)
            return Place(x_m, y_m, range_m, sigma_m, 0.0, hearing)
        return self._place_of(self._fit_waveform(echo, edge_bin))

    def place_by_both(self, echo: C64x2, other: C64x2, edge_bin: int) -> Place:
        """Of two waveforms of one body, before an array. Its parts fade in other modules in each."""
        front = slice(edge_bin, edge_bin + self._axis.bins_in(_FRONT_M[1]))
        own, others = (float(np.square(np.abs(one[:, front])).mean(axis=0).max()) for one in (echo, other))
        fit = self._fit_waveform(echo, edge_bin)
        if others > _ONSET_OVER_NOISE:
            weight = (others / max(own, 1.0)) ** _BY_POWER
            scores = fit.scores + weight * self._fit_waveform(other, edge_bin).scores
            fit = fit._replace(scores=scores * _BOTH / (1 + weight))
        return self._place_of(fit)

    def viewpoint(self, place: Sequence[float]) -> Viewpoint:
        read_m = self._scene.paths.ranges_m(np.array([place[:2]]))[0]
        return Viewpoint(read_m, self._scene, self.phase_rad_per_m)

    def focus_at(self, echo: C64x2, place: Place) -> float:
        """As a Place's `focus`, for another echo there."""
        if not self.phase_rad_per_m:
            return 0.0
        read_m = self._scene.paths.ranges_m(np.array([place[:2]]))[0]
        at = (read_m - self._axis.start_m) / self._axis.step_m
        return semblance_of(echo, at, self.phase_rad_per_m * read_m, *_ABOUT_M, self._axis.step_m)

    def place(self, echo: C64x2, power: F32x2, least: float, edge_bin: int) -> Place:
        """Before modules that stand together. `power` is over the noise, and an onset reaches `least`."""
        return self._place_of(self._fit(echo, power, least, edge_bin))

    def _fit_waveform(self, echo: C64x2, edge_bin: int) -> _Fit:
        _smoothed_power(echo, self._power)
        return self._fit(echo, self._power, _ONSET_OVER_NOISE, edge_bin)

    def _fit(self, echo: C64x2, power: F32x2, least: float, edge_bin: int) -> _Fit:
        axis, arrivals = self._axis, self._arrivals
        first, end = max(edge_bin - self._before, 0), min(edge_bin + self._after + 1, axis.bins)
        if self.seen is not None and (whole := self.seen[:, first:end].all(axis=1, keepdims=True)).any():
            # The edge of a blind stretch would pass for an arrival.
            echo, power = echo * whole, power * whole
        first_arrivals(power, first, end, axis.start_m, axis.step_m, least, arrivals)
        arc = min(int(self._arc_bins.searchsorted(edge_bin)), len(self._arcs_m) - 1)
        read_m, turn_rad, clues = self._reads_m[arc], self._turns_rad[arc], self._clues
        delay_m, scores = np.empty(len(read_m)), self._priors[arc].copy()
        depth_m = fit_arrivals(arrivals, read_m, delay_m, clues)
        at = (read_m + (delay_m[:, None] - axis.start_m)) / axis.step_m
        score_bearings(echo, power, arrivals[PEAK], least, at, turn_rad, axis.step_m, NEPERS, clues, scores)
        return _Fit(echo, arc, scores, at, delay_m, depth_m, modules_hearing(arrivals, least))

    def _place_of(self, fit: _Fit) -> Place:
        turn_rad, focus = self._turns_rad[fit.arc], 0.0
        best, column, sigma, behind_m = sum_up(fit.scores, fit.delay_m)
        if len(turn_rad):
            focus = semblance_of(fit.echo, fit.at[best], turn_rad[best], *_FRONT_M, self._axis.step_m)
        bearing_rad = (column - self._half) * BEARING_STEP_RAD
        range_m = max(self._arcs_m.item(fit.arc) + behind_m + fit.depth_m, 0.0)
        x_m, y_m = self._scene.centre_xy.tolist()
        x_m, y_m = x_m + range_m * math.sin(bearing_rad), y_m + range_m * math.cos(bearing_rad)
        return Place(x_m, y_m, range_m, sigma * BEARING_STEP_RAD * range_m, focus, fit.modules)
