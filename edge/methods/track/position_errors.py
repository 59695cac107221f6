"""How uncertain a position is, given the array's geometry, and which tracks it could belong to."""

import math

import numpy as np

from edge.filters.kalman import FilterBank
from edge.scene.geometry import Scene
from hal.jit import Boolx1, F64x2, F64x3, kernel

_WORST_M = 2.0  # Along the array's own line, ranges say nothing of bearing.


@kernel
def _dilute(traced: F64x3, usable: Boolx1, range_noise_m: float, least_m: float, out: F64x3) -> None:
    for z in range(len(traced)):
        xx, xy, yy = 1 / _WORST_M**2, 0.0, 1 / _WORST_M**2
        for m in range(len(usable)):
            weight = usable[m] / range_noise_m**2
            xx += weight * traced[z, m, 1] ** 2
            xy += weight * traced[z, m, 1] * traced[z, m, 2]
            yy += weight * traced[z, m, 2] ** 2
        determinant = xx * yy - xy**2
        out[z, 0, 0] = yy / determinant + least_m**2
        out[z, 1, 1] = xx / determinant + least_m**2
        out[z, 0, 1] = out[z, 1, 0] = -xy / determinant


@kernel
def _gate(mean: F64x2, covariance: F64x3, xy_m: F64x2, errors: F64x3, sigmas: float, out: F64x2) -> None:
    for t in range(len(mean)):
        for z in range(len(xy_m)):
            dx_m, dy_m = xy_m[z, 0] - mean[t, 0], xy_m[z, 1] - mean[t, 1]
            xx = covariance[t, 0, 0] + errors[z, 0, 0]
            xy = covariance[t, 0, 1] + errors[z, 0, 1]
            yy = covariance[t, 1, 1] + errors[z, 1, 1]
            determinant = xx * yy - xy**2
            squared = (yy * dx_m**2 - 2 * xy * dx_m * dy_m + xx * dy_m**2) / determinant
            density = math.exp(-squared / 2) / (2 * math.pi * math.sqrt(determinant))
            out[t, z] = density if squared < sigmas**2 else 0.0


def position_errors(scene: Scene, xy_m: F64x2, usable: Boolx1, range_noise_m: float, least_m: float) -> F64x3:
    """Each position's covariance: that of least squares on the ranges, plus `least_m` in every direction."""
    out = np.empty((len(xy_m), 2, 2))
    _dilute(scene.paths.trace(xy_m), usable, range_noise_m, least_m, out)
    return out


def gated_densities(bank: FilterBank, xy_m: F64x2, errors: F64x3, sigmas: float) -> F64x2:
    """Tracks x positions; zero outside the gate."""
    out = np.empty((len(bank), len(xy_m)))
    _gate(bank.mean, bank.covariance, xy_m, errors, sigmas, out)
    return out
