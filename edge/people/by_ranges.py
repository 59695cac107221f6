"""Updates tracks with each module's ranges directly, and learns the detector's error rates as it goes."""

import math
from typing import NamedTuple

import numpy as np

from edge.filters.association import associate_softly
from edge.filters.kalman import FilterBank, Observation
from edge.people.births import BirthGrid
from edge.scene.geometry import Scene
from edge.scene.signals import Ranges, Tick
from hal.frame import MAX_RANGES_PER_MODULE
from hal.jit import F64x1, F64x2, F64x3, F64x4, kernel

_MEMORY_LOOKS = 150.0
_LEAST_CLUTTER_PER_M = 0.01
_MOST_SIGMA_M = 0.3
_MOST_BIAS_M = 0.3
_BIRTH_SPEED_M_PER_S = 0.7
_TRUSTED = 0.9
_VARIANCE, _BIAS, _WEIGHT, _LEAST_VARIANCE, _BIAS_GAIN = range(5)


class RangeLook(NamedTuple):
    """Modules x tracks, and the tracks worth starting as mean and covariance."""

    detected: F64x2
    log_odds: F64x2
    births: list[tuple[F64x1, F64x2]]


@kernel
def _linearise(
    traced: F64x3,
    mean: F64x2,
    delay_s: F64x1,
    belief: F64x1,
    rates: F64x2,
    bias_m: float,
    jacobian: F64x4,
    terms: F64x3,
) -> None:
    """`terms` is offset and odds, each modules x tracks."""
    for m in range(traced.shape[1]):
        for t in range(len(mean)):
            terms[0, m, t] = traced[t, m, 0] + bias_m
            for axis in range(2):
                jacobian[m, t, 0, axis] = traced[t, m, 1 + axis]
                jacobian[m, t, 0, 2 + axis] = traced[t, m, 1 + axis] * delay_s[m]
                terms[0, m, t] -= traced[t, m, 1 + axis] * mean[t, axis]
            expected = belief[t] * rates[m, 0]
            terms[1, m, t] = expected / (1 - expected) / rates[m, 1]


@kernel
def _account(
    m: int,
    traced: F64x3,
    covariance: F64x3,
    belief: F64x1,
    values: F64x2,
    weights: F64x2,
    support: F64x1,
    span_m: float,
    claims_from: float,
    rates: F64x2,
    errors: F64x1,
    result: F64x3,
    unexplained: F64x2,
) -> None:
    """Score each track on module m, and move the rates and errors towards what trusted tracks showed.

    The errors are shared: a variance for each module would let two of them outvote the rest for good.
    """
    detection, clutter_per_m, variance = rates[m, 0], rates[m, 1], errors[_VARIANCE]
    for z in range(len(values)):
        unexplained[m, z] = 1
    clutter = float(len(values))
    for t in range(len(belief)):
        result[1, m, t] = math.log(1 - detection + detection * support[t] / clutter_per_m)
        gx, gy, own = traced[t, m, 1], traced[t, m, 2], covariance[t]
        doubt = gx * gx * own[0, 0] + 2 * gx * gy * own[0, 1] + gy * gy * own[1, 1]
        for z in range(len(values)):
            weight = weights[t, z]
            result[0, m, t] += weight
            unexplained[m, z] -= weight * (belief[t] >= claims_from)
            clutter -= weight
            if belief[t] > _TRUSTED and weight > 0.01:
                # Expectation-maximisation, on the residual that is left after the update.
                kept = variance / (variance + doubt)
                residual_m = kept * (values[z, 0] - traced[t, m, 0] - errors[_BIAS])
                errors[_WEIGHT] = min(errors[_WEIGHT] + weight, 4 * _MEMORY_LOOKS)
                gain = weight / errors[_WEIGHT]
                errors[_VARIANCE] += gain * (residual_m**2 + kept * doubt - errors[_VARIANCE])
                errors[_BIAS] += gain * errors[_BIAS_GAIN] * residual_m
        if belief[t] > _TRUSTED:
            rates[m, 2] = min(rates[m, 2] + 1, _MEMORY_LOOKS)
            rates[m, 0] += (result[0, m, t] - rates[m, 0]) / rates[m, 2]
    rates[m, 3] = min(rates[m, 3] + 1, _MEMORY_LOOKS / 2)
    rates[m, 0] = min(max(rates[m, 0], 0.2), 0.9)
    rates[m, 1] = max(clutter_per_m + (clutter / span_m - clutter_per_m) / rates[m, 3], _LEAST_CLUTTER_PER_M)
    errors[_VARIANCE] = min(max(errors[_VARIANCE], errors[_LEAST_VARIANCE]), _MOST_SIGMA_M**2)
    errors[_BIAS] = min(max(errors[_BIAS], -_MOST_BIAS_M), _MOST_BIAS_M)


class RangeUpdater:
    def __init__(self, scene: Scene, sigma_m: float, least_sigma_m: float, claims_from: float = 0.0) -> None:
        """`sigma_m` is only the first guess at a range's error.

        A track believed less than `claims_from` uses ranges, but leaves them free to start a rival.
        """
        self._scene, self._claims_from = scene, claims_from
        self._grid = BirthGrid(scene)
        x0, y0, x1, y1 = scene.area_m
        self._span_m = min(math.hypot(x1 - x0, y1 - y0), 12.0)
        self.rates = np.tile([0.6, 0.1, 20.0, 10.0], (scene.modules, 1))
        """Modules x (chance of detection, false ranges a metre, the looks behind each)."""
        # A body has girth. Only modules around it can tell that from distance.
        bias_gain = float(scene.is_spread_out and scene.modules > 2)
        self._errors = np.array([sigma_m**2, 0.0, 20.0, least_sigma_m**2, bias_gain])
        self._unexplained = np.zeros((scene.modules, MAX_RANGES_PER_MODULE))
        self._variances = np.zeros((MAX_RANGES_PER_MODULE, 1))

    @property
    def sigma_m(self) -> float:
        return math.sqrt(self._errors[_VARIANCE])

    def step(self, bank: FilterBank, belief: F64x1, ranges: Ranges, tick: Tick, dt_s: float) -> RangeLook:
        """`belief` is the chance that each track exists and can be seen; `dt_s` is since the last look."""
        modules, tracks, rates, errors = self._scene.modules, len(bank), self.rates, self._errors
        variance, bias_m = errors[:2].tolist()
        traced = self._scene.paths.trace(bank.mean)
        jacobian, terms = np.empty((modules, tracks, 1, 4)), np.empty((2, modules, tracks))
        _linearise(traced, bank.mean, tick.delay_s, belief, rates, bias_m, jacobian, terms)
        result, spread = np.zeros((2, modules, tracks)), np.zeros((tracks, 1))
        offsets, odds, values = terms[0, :, :, None], terms[1], ranges.range_m[:, :, None]
        self._variances.fill(variance)
        for m, (usable, count) in enumerate(zip(tick.usable.tolist(), ranges.count.tolist(), strict=True)):
            if not usable:
                continue
            observation = Observation(jacobian[m], offsets[m], spread, values[m, :count], self._variances)
            likelihoods = bank.likelihoods(observation)
            weights, support = associate_softly(likelihoods, odds[m])
            bank.update(observation, likelihoods, weights)
            _account(
                m, traced, bank.covariance, belief, observation.values, weights, support,
                self._span_m, self._claims_from, rates, errors, result, self._unexplained,
            )  # fmt: skip
        bank.combine()
        places = self._grid.step(ranges, self._unexplained, rates, variance, tick.usable, dt_s)
        return RangeLook(result[0], result[1], [self._start(place, variance, tick) for place in places])

    def _start(self, place: F64x1, variance: float, tick: Tick) -> tuple[F64x1, F64x2]:
        slopes = self._scene.paths.trace(place[None])[0, tick.usable, 1:]
        anywhere_m = max(math.dist(place, self._scene.centre_xy) / 2, 0.5)
        covariance = np.eye(4) * _BIRTH_SPEED_M_PER_S**2
        covariance[:2, :2] = np.linalg.inv(slopes.T @ slopes / (4 * variance) + np.eye(2) / anywhere_m**2)
        return np.array([*place, 0.0, 0.0]), covariance
