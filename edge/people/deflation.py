"""Finds one waveform in the spectra, and takes it out. Values are modules x rows x channels."""

import math

import numpy as np

from hal.jit import Boolx1, F32x1, F32x2, F32x3, kernel, subkernel

_ROUNDS = 8
_POOLED_BELOW = 300.0  # A waveform's energy over its noise; fainter ones gain from their multipath.


@subkernel
def _hear(values: F32x3, shape: F32x1, first: int, end: int, echo: F32x2) -> None:
    """How strongly each channel holds `shape`."""
    for m in range(len(values)):
        out = echo[m, first:end]
        for c in range(len(out)):
            out[c] = 0
        for k in range(len(shape)):
            row = values[m, k, first:end]
            for c in range(len(out) if shape[k] else 0):
                out[c] += shape[k] * row[c]


@subkernel
def _match(values: F32x3, echo: F32x2, first: int, end: int, chosen: Boolx1, shape: F32x1) -> float:
    """The waveform that the channels hold in the proportions of `echo`, scaled to 1. Returns its norm."""
    energy = 1e-30
    for k in range(len(shape)):
        total = np.float32(0)
        for m in range(len(values) if chosen[k] else 0):
            row, weights = values[m, k, first:end], echo[m, first:end]
            for c in range(len(row)):
                total += weights[c] * row[c]
        shape[k] = total
        energy += float(total) ** 2
    for k in range(len(shape)):
        shape[k] /= math.sqrt(energy)
    return math.sqrt(energy)


@kernel
def strongest_waveform(
    values: F32x3, chosen: Boolx1, first: int, end: int, shapes: F32x2, echo: F32x2
) -> None:
    """The first singular pair of channels `first` to `end`, by power iteration.

    `shapes` becomes the waveform in the chosen rows, and the same channels' spectrum in all rows.
    """
    shape, other, width = shapes[0], shapes[1], values.shape[2]
    best = np.float32(-1)
    for k in range(len(shape)):
        total = np.float32(0)
        for m in range(len(values) if chosen[k] else 0):
            for c in range(first, end):
                total += values[m, k, c] ** 2
        if chosen[k] and total > best:
            best = total
            shape[:] = 0
            shape[k] = 1
    energy = 0.0
    for _ in range(_ROUNDS):
        _hear(values, shape, first, end, echo)
        energy = _match(values, echo, first, end, chosen, shape)
    _hear(values, shape, 0, width, echo)
    count = np.count_nonzero(chosen)
    if energy < _POOLED_BELOW * count:
        # Pooled with its echoes, if that changes it by no more than its noise: else they are not its own.
        for m in range(len(echo)):
            for c in range(width):
                echo[m, c] *= echo[m, c] ** 2 > 4
        _match(values, echo, first, width, chosen, other)
        alike = 0.0
        for k in range(len(shape)):
            alike += shape[k] * other[k]
        if 1 - alike**2 < min(2 * count / energy, 0.5):
            for k in range(len(shape)):
                shape[k] = other[k]
        _hear(values, shape, 0, width, echo)
    norm = _match(values, echo, first, end, np.ones(len(shape), np.bool_), other)
    own = 1e-30
    for m in range(len(echo)):
        for c in range(first, end):
            own += echo[m, c] ** 2
    for k in range(len(other)):
        other[k] *= norm / math.sqrt(own)


@kernel
def remove(values: F32x3, shape: F32x1, echo: F32x2, share: float, power: F32x2, spent: F32x1) -> None:
    for k in range(len(shape)):
        if not shape[k]:
            continue
        spent[k] += shape[k] ** 2
        for b in range(power.shape[1]):
            power[k, b] = 0
        for m in range(len(values)):
            row, heard = values[m, k], echo[m]
            for c in range(len(row)):
                row[c] -= shape[k] * heard[c]
            for b in range(power.shape[1]):
                power[k, b] += np.float32(share / 2) * (row[2 * b] ** 2 + row[2 * b + 1] ** 2)


@subkernel
def _overlap(echo: F32x2, other: F32x2, first: int, end: int) -> float:
    total = 0.0
    for m in range(len(echo)):
        for c in range(first, end):
            total += echo[m, c] * other[m, c]
    return total


@kernel
def with_nearer(shapes: F32x2, echoes: F32x3, first: int, end: int, spectra: F32x2) -> None:
    """`spectra[2]` becomes `spectra[1]`, the last waveform's, with what the earlier ones took put back."""
    norm = math.sqrt(_overlap(echoes[-1], echoes[-1], first, end)) + 1e-30
    for k in range(shapes.shape[1]):  # Assigning the row takes seconds to compile.
        spectra[2, k] = spectra[1, k]
    for earlier in range(len(shapes) - 1):
        overlap = _overlap(echoes[earlier], echoes[-1], first, end) / norm
        for k in range(shapes.shape[1]):
            spectra[2, k] += overlap * shapes[earlier, k]


@kernel
def independence_of(now: F32x2, before: F32x2, spent: F32x1, chosen: Boolx1, first: int, end: int) -> float:
    left, by_chance = 0.0, 1e-9
    for k in range(len(chosen)):
        if chosen[k]:
            left += max(now[k, first:end].mean() - 1, 0)
            by_chance += max(before[k, first:end].mean() - 1, 0) * max(1 - spent[k], 0.02)
    return left / by_chance


@kernel
def strength(echo: F32x2, noise: F32x2, first: int, end: int) -> float:
    """The greatest between bins `first` and `end`, summed over modules, in the profiles' units."""
    greatest = 1e-300
    for b in range(first, end):
        total = 0.0
        for m in range(len(noise)):
            total += (echo[m, 2 * b] ** 2 + echo[m, 2 * b + 1] ** 2) * noise[m, b] / 2
        greatest = max(greatest, total)
    return greatest
