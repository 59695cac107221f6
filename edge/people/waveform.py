"""The slow movement at one place, as a single real waveform."""

import cmath
import math
from functools import lru_cache

import numpy as np

from edge.people.history import STEP_LIMIT
from hal.jit import Boolx1, C64x3, F64x1, F64x2, kernel


@kernel
def read_place(
    ring: C64x3, newest: int, at: F64x1, phase_rad: F64x1, usable: Boolx1, stride: int, width: int, out: F64x2
) -> None:
    """Fill time x channels, oldest first, from `width` bins about each module's `at`.

    A channel is the real or imaginary part of a bin. If `out` has room for one module, they are averaged.
    """
    slots, modules, bins = ring.shape
    summed = out.shape[1] == 2 * width
    for m in range(modules):
        turn = cmath.rect(1 / usable.sum() if summed else 1.0, phase_rad[m])
        for j in range(width if usable[m] else 0):
            b = math.floor(at[m]) + (j - width // 2) * stride
            channel = 2 * (j if summed else m * width + j)
            for t in range(len(out) if 0 <= b < bins - 1 else 0):
                slot = (newest + 1 + t - len(out)) % slots
                value = (ring[slot, m, b] + at[m] % 1 * (ring[slot, m, b + 1] - ring[slot, m, b])) * turn
                out[t, channel] += value.real
                out[t, channel + 1] += value.imag


@kernel
def remove_steps(series: F64x2, recent: int, powers: F64x1) -> float:
    """Damp outsized changes in place, and start from zero. Returns the least share left of a recent one."""
    length, channels = series.shape
    usual, changes = 1e-60, 1e-9
    for t in range(length - 1, 0, -1):
        powers[t] = 1e-60
        for c in range(channels):
            series[t, c] -= series[t - 1, c]
            powers[t] += series[t, c] ** 2
        if powers[t] > 1e-60:  # The flat past of modules that have started afresh is no usual change.
            usual += 1 / powers[t]
            changes += 1
    usual = changes / usual
    for _ in range(8):
        limit, usual = 3 * usual, 0.0
        for t in range(1, length):
            usual += min(powers[t], limit) / changes
    for c in range(channels):
        series[0, c] = 0
    least = 1.0
    for t in range(1, length):
        kept = min(STEP_LIMIT * usual / powers[t], 1.0) ** 2
        least = min(least, kept) if t >= length - recent else least
        for c in range(channels):
            series[t, c] = series[t - 1, c] + kept * series[t, c]
    return least


@kernel
def measure_activity(series: F64x2, recent: int) -> tuple[float, float, float]:
    """The variance of the `recent` rows; and the power of changes over two rows, in those and in all."""
    length, channels = series.shape
    variance, lately, usual = 0.0, 0.0, 1e-60
    for c in range(channels):
        mean = 0.0
        for t in range(length - recent, length):
            mean += series[t, c] / recent
        for t in range(length - recent, length):
            variance += (series[t, c] - mean) ** 2 / (recent - 1)
        for t in range(2, length):
            change = (series[t, c] - series[t - 2, c]) ** 2
            usual += change / (length - 2)
            lately += change / (recent - 2) * (t >= length - recent + 2)
    return variance, lately, usual


@kernel
def follow_circle(series: F64x2, centres: F64x1, phase_rad: F64x1) -> float:
    """The unwrapped phase about each bin's least-squares circle (Kasa's fit). Returns its spread."""
    length, channels = series.shape
    for c in range(0, channels, 2):
        mean_x = mean_y = xx = xy = yy = pull_x = pull_y = 0.0
        for t in range(length):
            mean_x += series[t, c] / length
            mean_y += series[t, c + 1] / length
        for t in range(length):
            x, y = series[t, c] - mean_x, series[t, c + 1] - mean_y
            xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
            pull_x, pull_y = pull_x + x * (x * x + y * y) / 2, pull_y + y * (x * x + y * y) / 2
        ridge = 0.003 * (xx + yy) + 1e-100  # Keeps a straight line's centre from flying off.
        determinant = (xx + ridge) * (yy + ridge) - xy * xy
        centres[c] = mean_x + ((yy + ridge) * pull_x - xy * pull_y) / determinant
        centres[c + 1] = mean_y + ((xx + ridge) * pull_y - xy * pull_x) / determinant
    phase_rad[0] = total = squares = 0.0
    for t in range(1, length):
        turn = 0j
        for c in range(0, channels, 2):
            now = complex(series[t, c] - centres[c], series[t, c + 1] - centres[c + 1])
            turn += now * complex(series[t - 1, c] - centres[c], centres[c + 1] - series[t - 1, c + 1])
        phase_rad[t] = phase_rad[t - 1] + math.atan2(turn.imag, turn.real)
        total += phase_rad[t] / length
        squares += phase_rad[t] ** 2 / length
    return math.sqrt(max(squares - total**2, 0.0))


@kernel
def follow_direction(band: F64x2, half: int, direction: F64x2, wave: F64x1) -> tuple[float, float]:
    """Project on the strongest direction among the channels, letting it turn as the body sways.

    Returns the wave's energy, and its share of the band's.
    """
    length, channels = band.shape
    total = 1e-60
    for c in range(channels):
        direction[0, c] = band[min(half // 2, length - 1), c] + 0.3 * band[0, c] + 1e-30
    for step in range(-4, length):  # The first few only settle the direction.
        t = max(step, 0)
        if step <= 0 or t % 2 == 0:
            for c in range(channels):
                direction[1, c] = 0
            centre = min(max(t, half // 2), length - half // 2)
            for near in range(max(centre - half, 0), min(centre + half + 1, length)):
                along = 0.0
                for c in range(channels):
                    along += band[near, c] * direction[0, c]
                along *= 1 - ((near - centre) / (half + 1)) ** 2
                for c in range(channels):
                    direction[1, c] += along * band[near, c]
            norm = 1e-300
            for c in range(channels):
                norm += direction[1, c] ** 2
            for c in range(channels):
                direction[0, c] = direction[1, c] / math.sqrt(norm) + 1e-9
        wave[t] = 0
        for c in range(channels):
            wave[t] += band[t, c] * direction[0, c]
            total += band[t, c] ** 2 * (step >= 0)
    energy = 0.0
    for value in wave:
        energy += value**2
    return energy, energy / total


@lru_cache(maxsize=128)
def band_matrix(length: int, low_cycles: float, high_cycles: float) -> F64x2:
    """A band-pass as a matrix, with edges in cycles a sample.

    It is a difference of Whittaker smoothers, which have no start-up transient at either end.
    """
    identity = np.eye(length)

    def smoother(cycles: float, order: int) -> F64x2:
        if cycles >= 0.45:
            return identity
        bends = np.diff(identity, order, axis=0)
        return np.linalg.inv(
            identity + bends.T @ bends / (2 * math.sin(math.pi * cycles)) ** (2 * order)
        ).astype(float)

    return smoother(high_cycles, 2) @ (identity - smoother(low_cycles, 3))
