"""What a lasting waveform shows of its cause. Values are modules x moments x the parts of each bin."""

import math
from typing import NamedTuple

import numpy as np

from edge.people.outlines import Outline, Viewpoint
from edge.people.placing import Place
from hal.jit import C64x2, F32x1, F32x2, F32x3, F64x1, kernel, subkernel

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
    growth: float
    """How the echo has changed since, cell by cell over a body's depth: from -2, all gone, to 2, all new."""
    standing: float
    """The focus of the static echo at its place."""
    view: Viewpoint
    static: Outline
    """Of the echo that is there now."""
    kept: float
    """That echo's front, over its mean in the window."""
    like_static: float
    """The share of its own echo that has that one's shape."""
    dimming: float
    """The share of it that only scales the static echo, as a shadow does. A motion turns its phase."""
    lately: float
    """Its variance in the last seconds, over its noise."""
    liveliness: float
    """Its quicker changes, over their noise."""
    unrest: float
    """The roughness there at its least, over the noise."""
    lead: float
    """Its echo's power just before its front, over that in its front."""
    trail: float
    """The same, just behind its front."""
    edge_bin: int
    echo: C64x2
    """Modules x bins: where it is heard, in units in which noise has power 2."""
    wave: F64x1
    """At each moment."""
    noise: F64x1
    """The wave's variance from noise and walkers, at each moment."""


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


@kernel
def now_and_before(wave: F64x1, noise: F64x1, period_s: float, weights: F32x2) -> None:
    """The moments' weights in the echo as it is now, and as it was while the waveform was elsewhere."""
    count, now, farthest = len(wave), np.empty(len(wave)), 0.0
    for t in range(count):
        now[t] = math.exp((t + 1 - count) * period_s / _NOW_S) / noise[t]
    here, before = _weighted_mean(wave, now), np.empty(count)
    for t in range(count):
        before[t] = (wave[t] - here) ** 2 - _SURE_OVER_NOISE * noise[t]
        farthest = max(farthest, before[t])
    for t in range(count):
        before[t] = (before[t] > _ELSEWHERE * farthest) / noise[t] if farthest else now[t]
    now_total, before_total = now.sum(), before.sum()
    for t in range(count):
        weights[0, t], weights[1, t] = now[t] / now_total, before[t] / before_total


@kernel
def static_echoes(values: F32x3, mean: F32x2, weights: F32x2, first: int, end: int, echoes: F32x3) -> None:
    """For each row of `weights`, the whole echo from bin `first` to `end`."""
    for k in range(len(weights)):
        for m in range(len(values)):
            echo = echoes[k, m, 2 * first : 2 * end]
            for c in range(len(echo)):
                echo[c] = mean[m, 2 * first + c]
            for t in range(weights.shape[1]):
                row = values[m, t, 2 * first :]
                for c in range(len(echo)):
                    echo[c] += weights[k, t] * row[c]


@kernel
def growth_of(echoes: F32x3, first: int, end: int, reach: int) -> float:
    """From `echoes` now and before. Each cell counts alike, so another strong echo nearby hides nothing."""
    modules, total = echoes.shape[1], 0.0
    for m in range(modules):
        now, before = echoes[0, m], echoes[1, m]
        for b in range(first, end):
            low, high, near = 2 * max(b - reach, first), 2 * min(b + reach + 1, end), 1e-30
            for c in range(low, high):
                near += float(now[c]) ** 2 + float(before[c]) ** 2
            for c in range(2 * b, 2 * b + 2):
                total += (float(now[c]) ** 2 - float(before[c]) ** 2) * (high - low) / near
    return total / (modules * (end - first))


@kernel
def dimming_of(mean: F32x2, first: int, signature: F32x2) -> float:
    dimming = 0.0
    for m in range(len(mean)):
        along, power = 0.0, 1e-30
        for c in range(signature.shape[1]):
            along += float(signature[m, c]) * mean[m, 2 * first + c]
            power += float(mean[m, 2 * first + c]) ** 2
        dimming += along**2 / power
    return dimming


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


def lead_and_trail(echo: C64x2, first: int, block: int) -> tuple[float, float]:
    """For a Stir whose front is the `block` bins from `first` on."""
    power = np.square(np.abs(echo[:, : first + 3 * block])).sum(axis=0)
    front = float(power[first : first + block].mean()) + 1e-30
    before = power[max(first - 3 * block, 0) : max(first - block // 2, 1)]
    behind = power[min(first + block, len(power) - 1) :]
    return float(before.mean()) / front, float(behind.mean()) / front
