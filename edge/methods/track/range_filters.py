"""Nguyen's trackers: an extended or an unscented Kalman filter on the modules' ranges themselves."""

import math

import numpy as np

from edge.filters.association import associate_nearest
from edge.filters.kalman import Observation
from edge.methods.locate.trilateration import Trilateration, TrilaterationOptions
from edge.methods.track.position_errors import gated_densities, position_errors
from edge.methods.track.roster import Roster, RosterOptions
from edge.methods.track.smoothers import steady_dynamics
from edge.scene.geometry import Scene
from edge.scene.signals import Findings, Ranges, Tick
from hal.jit import F64x2, F64x3, kernel

_SIZE = 4
_POINTS = 5  # Of the nine sigma points, four differ from the centre in velocity alone.
_BODY_M = 0.15


@kernel
def _tangent(mean: F64x2, traced: F64x3, module: int, jacobian: F64x3, offset: F64x2) -> None:
    """Nguyen (18), through the wall."""
    for t in range(len(mean)):
        slope_x, slope_y = traced[t, module, 1], traced[t, module, 2]
        jacobian[t, 0, 0], jacobian[t, 0, 1] = slope_x, slope_y
        offset[t, 0] = traced[t, module, 0] - slope_x * mean[t, 0] - slope_y * mean[t, 1]


@kernel
def _sigma_points(mean: F64x2, covariance: F64x3, points: F64x3) -> None:
    """Nguyen, section 2.3.2, with alpha = 1 and kappa = 0: the centre, then +- two Cholesky columns."""
    for t in range(len(mean)):
        xx = math.sqrt(_SIZE * covariance[t, 0, 0])
        yx = _SIZE * covariance[t, 1, 0] / xx
        yy = math.sqrt(max(_SIZE * covariance[t, 1, 1] - yx**2, 1e-12))
        for i, (dx_m, dy_m) in enumerate(((0.0, 0.0), (xx, yx), (-xx, -yx), (0.0, yy), (0.0, -yy))):
            points[t, i, 0], points[t, i, 1] = mean[t, 0] + dx_m, mean[t, 1] + dy_m


@kernel
def _regress(
    points: F64x3, traced: F64x3, module: int, jacobian: F64x3, offset: F64x2, spread: F64x2
) -> None:
    """The line through the sigma points' ranges, and their scatter about it, with beta = 2.

    A Kalman update by that line, with the scatter added to the noise, is the unscented update.
    """
    for t in range(len(points)):
        range_m = traced[t * _POINTS : (t + 1) * _POINTS, module, 0]
        x_m, y_m = points[t, 0, 0], points[t, 0, 1]
        first, second = (range_m[1] - range_m[2]) / 2, (range_m[3] - range_m[4]) / 2
        slope_y = second / (points[t, 3, 1] - y_m)
        slope_x = (first - slope_y * (points[t, 1, 1] - y_m)) / (points[t, 1, 0] - x_m)
        expected_m = range_m[0] / 2 + (range_m[1] + range_m[2] + range_m[3] + range_m[4]) / (2 * _SIZE)
        variance = 2.5 * (range_m[0] - expected_m) ** 2
        for i in range(1, _POINTS):
            variance += (range_m[i] - expected_m) ** 2 / (2 * _SIZE)
        jacobian[t, 0, 0], jacobian[t, 0, 1] = slope_x, slope_y
        offset[t, 0] = expected_m - slope_x * x_m - slope_y * y_m
        spread[t, 0] = max(variance - (first**2 + second**2) / _SIZE, 0.0)


class ExtendedTracker:
    """Modules update in turn. Tracks start by trilateration of the ranges that none has taken."""

    options = RosterOptions
    takes = Ranges
    gives = Findings

    def __init__(self, options: RosterOptions, scene: Scene) -> None:
        self._options = options
        self._scene = scene
        self._births = Trilateration(TrilaterationOptions(2 * options.range_noise_m), scene)
        # A range as unlikely as this is outside the gate of a settled track.
        self._least = math.exp(-(options.gate_sigmas**2) / 2) / (
            math.sqrt(2 * math.pi) * options.range_noise_m
        )
        self.roster = Roster(options, scene)

    def step(self, signal: Ranges, tick: Tick) -> Findings:
        options, roster, bank = self._options, self.roster, self.roster.bank
        bank.predict(steady_dynamics(tick.dt_s, options.acceleration_m2_per_s3))
        left, hits = Ranges(signal.range_m.copy(), signal.count.copy()), np.zeros(len(bank))
        for module in np.flatnonzero(signal.count).tolist() if len(bank) else ():
            range_m = signal.range_m[module, : signal.count[module]]
            pairs = self._update(module, range_m.reshape(-1, 1))
            hits += pairs.sum(axis=1)
            free_m = range_m[~pairs.any(axis=0)]
            left.range_m[module, : len(free_m)], left.count[module] = free_m, len(free_m)
        roster.review(hits >= max(2, np.count_nonzero(tick.usable) / 2), tick)
        xy_m = self._births.step(left, tick).xy_m
        errors = position_errors(self._scene, xy_m, tick.usable, options.range_noise_m, _BODY_M)
        for z in np.flatnonzero(~gated_densities(bank, xy_m, errors, options.gate_sigmas).any(axis=0)):
            roster.start(xy_m[z], errors[z], tick.t_s)
        return roster.findings(bank.mean, bank.covariance)

    def _update(self, module: int, range_m: F64x2) -> F64x2:
        """Returns tracks x ranges: 1 where a track took a range."""
        bank = self.roster.bank
        line = np.zeros((len(bank), 1, _SIZE)), np.zeros((len(bank), 1)), np.zeros((len(bank), 1))
        self._linearise(module, *line)
        observation = Observation(*line, range_m, np.full(range_m.shape, self._options.range_noise_m**2))
        likelihoods = bank.likelihoods(observation)
        pairs = associate_nearest(likelihoods * (likelihoods > self._least) * self.roster.claims())
        bank.update(observation, likelihoods, pairs)
        bank.combine()
        return pairs

    def _linearise(self, module: int, jacobian: F64x3, offset: F64x2, spread: F64x2) -> None:
        mean = self.roster.bank.mean
        _tangent(mean, self._scene.paths.trace(mean), module, jacobian, offset)


class UnscentedTracker(ExtendedTracker):
    def _linearise(self, module: int, jacobian: F64x3, offset: F64x2, spread: F64x2) -> None:
        bank = self.roster.bank
        points = np.empty((len(bank), _POINTS, 2))
        _sigma_points(bank.mean, bank.covariance, points)
        _regress(points, self._scene.paths.trace(points.reshape(-1, 2)), module, jacobian, offset, spread)
