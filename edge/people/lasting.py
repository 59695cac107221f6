"""Finds the waveform that lasts in a stretch of bins, and takes it out, each moment weighed by its variance.

Values are modules x moments x the real and imaginary part of each bin. A walker's echo is never the same
twice. Someone who stays moves the same bins in the same proportions, at moments far apart.
"""

import math

import numpy as np

from hal.jit import F32x1, F32x2, F32x3, kernel, subkernel

_ROUNDS = 10
_NEARBY_BINS = 3


@subkernel
def _length(vector: F32x1) -> float:
    total = 0.0
    for value in vector:
        total += float(value) ** 2
    return math.sqrt(total)


@kernel
def lasting_power(
    values: F32x3, variance: F32x2, first: int, end: int, lag: int, shares: F32x1
) -> tuple[float, float]:
    """The top eigenvalue of the products of moments at least `lag` apart, in units of their own noise.

    `shares` becomes its eigenvector. Also returns the sum of the moments' weights.
    """
    modules, moments, _ = values.shape
    width = 2 * (end - first)
    scaled = np.empty((moments, modules * width), np.float32)
    trust = 0.0
    for t in range(moments):
        trust += 1 / variance[t, (first + end) // 2]
        scale = np.float32(1 / math.sqrt(variance[t, (first + end) // 2] * modules * (end - first)))
        for m in range(modules):
            row, out = values[m, t, 2 * first : 2 * end], scaled[t, m * width : (m + 1) * width]
            for c in range(width):
                out[c] = scale * row[c]
    products, energy = np.zeros((moments, moments), np.float32), np.zeros(moments, np.float32)
    for t in range(moments):
        for other in range(t + lag, moments):
            total = np.float32(0)
            for c in range(modules * width):
                total += scaled[t, c] * scaled[other, c]
            products[t, other] = products[other, t] = total
            energy[t] += total * total
            energy[other] += total * total
    mapped, power = products[energy.argmax()].copy(), 0.0
    shares[:] = 0
    for _ in range(_ROUNDS):
        # The shift keeps a negative eigenvalue from winning.
        shift = np.float32(_length(mapped) / 2)
        for t in range(moments):
            mapped[t] += shift * shares[t]
        norm, power = _length(mapped) + 1e-30, 0.0
        for t in range(moments):
            shares[t] = mapped[t] / norm
        for t in range(moments):
            total = np.float32(0)
            for other in range(moments):
                total += products[t, other] * shares[other]
            mapped[t] = total
            power += total * shares[t]
    return power, trust


@kernel
def fit_echo(values: F32x3, variance: F32x2, wave: F32x1, doubt: F32x1, echo: F32x2, fit: F32x2) -> None:
    """Fits `wave`, whose own variance is `doubt`, to every bin by weighted least squares.

    `fit` becomes each bin's weight, and the power of `echo` near it.
    """
    modules, moments, width = values.shape
    bins = width // 2
    weights = np.empty((moments, width), np.float32)
    power, sums = fit[1], np.empty((3, width), np.float32)
    power[:] = 0
    total, mean, norm = sums[0], sums[1], sums[2]
    for _ in range(2):
        for c in range(width):
            total[c], mean[c], norm[c] = 0, 0, 1e-30
            for m in range(modules):
                echo[m, c] = 0
        for t in range(moments):
            for b in range(bins):
                weights[t, 2 * b] = np.float32(1) / (variance[t, b] + power[b] * doubt[t])
                weights[t, 2 * b + 1] = weights[t, 2 * b]
            for c in range(width):
                total[c] += weights[t, c]
                mean[c] += weights[t, c] * wave[t]
        for c in range(width):
            mean[c] /= total[c]
        for t in range(moments):
            for c in range(width):
                weights[t, c] *= wave[t] - mean[c]
                norm[c] += weights[t, c] * (wave[t] - mean[c])
            for m in range(modules):
                for c in range(width):
                    echo[m, c] += weights[t, c] * values[m, t, c]
        for m in range(modules):
            for c in range(width):
                echo[m, c] /= norm[c]
        for b in range(bins):
            near = echo[:, 2 * max(b - _NEARBY_BINS, 0) : 2 * (b + _NEARBY_BINS + 1)]
            power[b] = 0
            for m in range(modules):
                for c in range(near.shape[1]):
                    power[b] += near[m, c] ** 2 * np.float32(2 / near.size)
    for b in range(bins):
        fit[0, b] = norm[2 * b]


@kernel
def take_out(
    values: F32x3, variance: F32x2, wave: F32x1, doubt: F32x1, echo: F32x2, power: F32x1, most: float
) -> None:
    """Where the wave is in doubt, what it may have left behind is added to `variance`.

    No more than the power `most` is taken from any bin: an echo is no louder than its source.
    """
    for b in range(len(power)):
        if power[b] > most:
            for m in range(len(echo)):
                echo[m, 2 * b] *= math.sqrt(most / power[b])
                echo[m, 2 * b + 1] *= math.sqrt(most / power[b])
            power[b] = most
    for t in range(len(wave)):
        for m in range(len(values)):
            for c in range(echo.shape[1]):
                values[m, t, c] -= echo[m, c] * wave[t]
        for b in range(len(power)):
            variance[t, b] += power[b] * doubt[t]
