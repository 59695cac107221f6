"""What a lasting waveform shows of its cause. Values are modules x moments x the parts of each bin."""

import math
from typing import NamedTuple

import numpy as np

from edge.people.placing import Place
from hal.jit import F32x1, F32x2, F32x3, F64x1, kernel, subkernel

_NOW_S, _LATELY_S = 0.7, 4.0
_CHANGE_MOMENTS = 2
_SURE_OVER_NOISE = 4.0
_ELSEWHERE = 0.25  # Of the waveform's greatest squared distance from where it is now.


class Stir(NamedTuple):
    place: Place
    margin: float
    """Over the threshold of detection."""
    power: float
    """Its variance in its strongest bin, as a mean over modules. A frame's noise is 1."""
    purity: float
    """Its share of all that changes there, noise and walkers included."""
    independence: float
    """Its share of what moved there before nearer waveforms were taken out."""
    depth: float
    """Its power over the static echo that is there now."""
    remaining: float
    """That echo, over what it was while the waveform was elsewhere."""
    dimming: float
    """The share of it that only scales the static echo, as a shadow does. A motion turns its phase."""
    lately: float
    """Its variance in the last seconds, over its noise."""
    liveliness: float
    """Its quicker changes, over their noise."""
    unrest: float
    """The roughness there at its least, over the noise."""
    edge_bin: int
    wave: F64x1
    """At each moment."""


@subkernel
def _weighted_mean(values: F64x1, weights: F64x1) -> float:
    total, moment = 1e-300, 0.0
    for t in range(len(values)):
        total += weights[t]
        moment += weights[t] * values[t]
    return moment / total


@kernel
def project(values: F32x3, first: int, signature: F32x2, wave: F64x1, energy: F64x1) -> None:
    """How much of `signature` each moment holds from bin `first` on, and all that it holds there."""
    for t in range(len(wave)):
        along = total = np.float32(0)
        for m in range(len(signature)):
            row = values[m, t, 2 * first : 2 * first + signature.shape[1]]
            for c in range(len(row)):
                along += signature[m, c] * row[c]
                total += row[c] * row[c]
        wave[t], energy[t] = along, total


@kernel
def find_signature(values: F32x3, first: int, shares: F32x1, noise: F64x1, signature: F32x2) -> None:
    """The proportions in which the bins from `first` on move: a unit vector."""
    total = 1e-30
    for m in range(len(signature)):
        own = signature[m]
        for t in range(len(shares)):
            weight, row = np.float32(shares[t] / math.sqrt(noise[t])), values[m, t, 2 * first :]
            for c in range(len(own)):
                own[c] += weight * row[c]
        for c in range(len(own)):
            total += float(own[c]) ** 2
    for m in range(len(signature)):
        for c in range(signature.shape[1]):
            signature[m, c] /= math.sqrt(total)


@subkernel
def _static_power(values: F32x3, mean: F32x2, first: int, width: int, weights: F64x1) -> float:
    """Of the echo as it was in the moments that `weights` favours."""
    power, total, echo = 1e-30, 1e-300, np.empty(width, np.float32)
    for weight in weights:
        total += weight
    for m in range(len(values)):
        for c in range(width):
            echo[c] = mean[m, 2 * first + c]
        for t in range(len(weights)):
            share, row = np.float32(weights[t] / total), values[m, t, 2 * first :]
            for c in range(width):
                echo[c] += share * row[c]
        for c in range(width):
            power += float(echo[c]) ** 2
    return power


@kernel
def static_echo(
    values: F32x3, mean: F32x2, first: int, signature: F32x2, wave: F64x1, noise: F64x1, period_s: float
) -> tuple[float, float, float]:
    """Its power now, then a Stir's `remaining` and `dimming`."""
    count, width = len(wave), signature.shape[1]
    weights, distance = np.empty(count), np.empty(count)
    for t in range(count):
        weights[t] = math.exp((t + 1 - count) * period_s / _NOW_S) / noise[t]
    now, here, farthest = (
        _static_power(values, mean, first, width, weights),
        _weighted_mean(wave, weights),
        0.0,
    )
    for t in range(count):
        distance[t] = (wave[t] - here) ** 2 - _SURE_OVER_NOISE * noise[t]
        farthest = max(farthest, distance[t])
    for t in range(count):
        weights[t] = (distance[t] > _ELSEWHERE * farthest) / noise[t]
    dimming = 0.0
    for m in range(len(mean)):
        along, power = 0.0, 1e-30
        for c in range(width):
            along += float(signature[m, c]) * mean[m, 2 * first + c]
            power += float(mean[m, 2 * first + c]) ** 2
        dimming += along**2 / power
    return now, now / _static_power(values, mean, first, width, weights) if farthest else 1.0, dimming


@kernel
def signs_of_life(wave: F64x1, whole: F64x1, noise: F64x1, period_s: float, changes: F64x1) -> float:
    """A Stir's `lately`, from the `whole` motion. Fills `changes` with each one's power over its noise."""
    for t in range(len(changes)):
        later = min(t + _CHANGE_MOMENTS, len(wave) - 1)
        changes[t] = (wave[later] - wave[t]) ** 2 / (noise[later] + noise[t])
    first = max(len(wave) - math.ceil(_LATELY_S / period_s), 0)
    weights, total = np.empty(len(wave) - first), 0.0
    for t in range(len(weights)):
        weights[t] = 1 / noise[first + t]
    mean = _weighted_mean(whole[first:], weights)
    for t in range(len(weights)):
        total += weights[t] * (whole[first + t] - mean) ** 2
    return total / len(weights)
