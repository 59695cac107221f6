"""Updates tracks with focused spots: a range, and a bearing as sharp as the array's phase allows."""

import math
from typing import NamedTuple

import numpy as np

from edge.filters.association import associate_softly
from edge.filters.kalman import FilterBank, Observation
from edge.people.clean import BEARING, BLUR, RANGE, SEMBLANCE, SNR
from edge.scene.geometry import Scene
from edge.scene.signals import Tick
from hal.jit import F64x1, F64x2, F64x3, kernel

_BODY_DEPTH_SIGMA_M = 0.06
_BODY_WIDTH_SIGMA_M = 0.09
_CLUTTER_PER_M_RAD = 0.3
_FRONT_SIGMA_M, _LASTING = 0.11, 1.3
_ASTRAY_RAD = 0.4
_BIRTH_SPEED_M_PER_S = 0.6
_MERGE_M = 0.55
_MERGED_SIGMA_M = 0.35


class SpotLook(NamedTuple):
    """One entry a track, and the tracks worth starting as mean and covariance."""

    detected: F64x1
    spot: F64x2
    """The columns of its spot, times `detected`."""
    merged: F64x1
    """How far the track's spot is blended with another person's, 0 to 1."""
    births: list[tuple[F64x1, F64x2]]


@kernel
def _linearise(
    mean: F64x2, centre: F64x1, slope_per_m: F64x1, delay_s: F64x1, jacobian: F64x3, offset: F64x2
) -> None:
    """Modules that take turns see a walker at different ranges, which reads as a turn of the bearing."""
    skew_s_per_m = 0.0
    for m in range(len(delay_s)):
        skew_s_per_m += slope_per_m[m] * delay_s[m]
    for t in range(len(mean)):
        dx_m, dy_m = mean[t, 0] - centre[0], mean[t, 1] - centre[1]
        range_m = max(math.hypot(dx_m, dy_m), 0.1)
        sine, cosine = dx_m / range_m, dy_m / range_m
        jacobian[t, 0, 0], jacobian[t, 0, 1] = sine, cosine
        jacobian[t, 1, 0], jacobian[t, 1, 1] = cosine / range_m, -sine / range_m
        for axis in range(2):
            jacobian[t, 0, 2 + axis] = 0
            jacobian[t, 1, 2 + axis] = -skew_s_per_m * jacobian[t, 0, axis] / max(cosine, 0.3)
        offset[t, 0] = range_m - sine * mean[t, 0] - cosine * mean[t, 1]
        offset[t, 1] = (
            math.atan2(dx_m, dy_m) - jacobian[t, 1, 0] * mean[t, 0] - jacobian[t, 1, 1] * mean[t, 1]
        )


@kernel
def _errors(spots: F64x2, beam_rad: float, values: F64x2, variances: F64x2) -> None:
    for z in range(len(spots)):
        values[z, 0], values[z, 1] = spots[z, RANGE], spots[z, BEARING]
        blur = 1 / spots[z, SNR] + 2 * (1 - spots[z, SEMBLANCE])
        variances[z, 0] = _BODY_DEPTH_SIGMA_M**2 * (1 + 0.5 * blur)
        variances[z, 1] = (_BODY_WIDTH_SIGMA_M / max(spots[z, RANGE], 0.3)) ** 2
        variances[z, 1] += (0.12 * beam_rad / math.cos(spots[z, BEARING])) ** 2 * (0.2 + blur)
        if spots[z, BLUR]:  # A wall's errors last for many frames, so each frame counts for less.
            variances[z, 0] = _FRONT_SIGMA_M**2
            variances[z, 1] += (_LASTING * spots[z, BLUR]) ** 2


@kernel
def _blend(
    mean: F64x2, solid: F64x1, centre: F64x1, beam_rad: float, merged: F64x1, offset: F64x2, spread: F64x2
) -> None:
    """Two bodies closer than the resolution make one spot between them, which says little about either."""
    for t in range(len(mean)):
        dx_m, dy_m = mean[t, 0] - centre[0], mean[t, 1] - centre[1]
        range_m = max(math.hypot(dx_m, dy_m), 0.1)
        pull_m = pull_rad = 0.0
        for other in range(len(mean)):
            ex_m, ey_m = mean[other, 0] - mean[t, 0], mean[other, 1] - mean[t, 1]
            along_m, across_m = (ex_m * dx_m + ey_m * dy_m) / range_m, (ex_m * dy_m - ey_m * dx_m) / range_m
            apart = math.hypot(along_m / _MERGE_M, across_m / max(_MERGE_M, beam_rad * range_m))
            blend = solid[other] * min(4 * (1.15 - apart), 1)
            if other != t and blend > merged[t]:
                merged[t] = blend
                share = solid[t] * min(max(2 * (1 - apart), 0), 0.5)
                pull_m, pull_rad = share * along_m, share * across_m / range_m
        offset[t, 0] += pull_m
        offset[t, 1] += pull_rad
        spread[t, 0] = (_MERGED_SIGMA_M * merged[t]) ** 2
        spread[t, 1] = spread[t, 0] / range_m**2


@kernel
def _tally(weights: F64x2, spots: F64x2, detected: F64x1, spot: F64x2, claimed: F64x1) -> None:
    for t in range(len(weights)):
        for z in range(len(spots)):
            detected[t] += weights[t, z]
            claimed[z] += weights[t, z]
            for column in range(spots.shape[1]):
                spot[t, column] += weights[t, z] * spots[z, column]


class SpotUpdater:
    def __init__(self, scene: Scene) -> None:
        self._centre_xy = scene.centre_xy
        x_m = np.add(scene.sensor.tx_xy, scene.sensor.rx_xy)[:, 0] / 2
        self._slope_per_m = (x_m - x_m.mean()) / max(x_m.var() * len(x_m), 1e-9)
        self._beam_rad = 4.7 / scene.axis.phase_rad_per_m / max(np.ptp(x_m), 0.01)

    def step(self, bank: FilterBank, belief: F64x1, solid: F64x1, spots: F64x2, tick: Tick) -> SpotLook:
        """`belief` is each track's chance of giving a spot, and `solid` 1 if that could hide another."""
        tracks = len(bank)
        jacobian, offset, spread = np.empty((tracks, 2, 4)), np.empty((tracks, 2)), np.empty((tracks, 2))
        _linearise(bank.mean, self._centre_xy, self._slope_per_m, tick.delay_s, jacobian, offset)
        merged = np.zeros(tracks)
        _blend(bank.mean, solid, self._centre_xy, self._beam_rad, merged, offset, spread)
        if (
            len(spots) and spots[0, BLUR]
        ):  # A track that keeps missing has probably been led astray in bearing.
            spread[:, 1] += (_ASTRAY_RAD * (1 - belief / 0.9)) ** 2
        values, variances = np.empty((len(spots), 2)), np.empty((len(spots), 2))
        _errors(spots, self._beam_rad, values, variances)
        observation = Observation(jacobian, offset, spread, values, variances)
        likelihoods = bank.likelihoods(observation)
        weights, _ = associate_softly(likelihoods, belief / (1 - belief) / _CLUTTER_PER_M_RAD)
        bank.update(observation, likelihoods, weights)
        bank.combine()
        detected, spot, claimed = np.zeros(tracks), np.zeros((tracks, spots.shape[1])), np.zeros(len(spots))
        _tally(weights, spots, detected, spot, claimed)
        births = [
            self._start(values[z], variances[z]) for z, share in enumerate(claimed.tolist()) if share < 0.3
        ]
        return SpotLook(detected, spot, merged, births)

    def _start(self, value: F64x1, variance: F64x1) -> tuple[F64x1, F64x2]:
        range_m, bearing_rad = value.tolist()
        sine, cosine = math.sin(bearing_rad), math.cos(bearing_rad)
        along, across = float(variance[0]), float(variance[1]) * range_m**2
        covariance = np.zeros((4, 4))
        covariance[0, 0] = along * sine**2 + across * cosine**2
        covariance[1, 1] = along * cosine**2 + across * sine**2
        covariance[0, 1] = covariance[1, 0] = (along - across) * sine * cosine
        covariance[2, 2] = covariance[3, 3] = _BIRTH_SPEED_M_PER_S**2
        x_m, y_m = self._centre_xy.tolist()
        return np.array([x_m + range_m * sine, y_m + range_m * cosine, 0.0, 0.0]), covariance
