"""Finds the frames in which something is just as it was seconds before or after, as a machine often is."""

import numpy as np

from hal.jit import F32x2, F64x1, I64x2, kernel, subkernel

_RUN = 4  # Frames: fewer could be alike by chance.
_TWIN_SHARE = 0.35  # Of their power, by which twins may differ.
_NOISE_OVER_MEDIAN, _PART_OVER_NOISE, _MOST_PARTS = 1.6, 5.0, 4
_OVER_QUIETEST = 2.5  # A hand pauses now and then, and a machine does not.


def strongest_parts(bends: F32x2) -> tuple[F32x2, float]:
    """Their first principal components, which leave most of the noise behind, and the noise in one frame."""
    powers, axes = np.linalg.eigh(bends.T @ bends / np.float32(len(bends)))
    noise = _NOISE_OVER_MEDIAN * float(np.median(powers))
    count = min(max(int((powers > _PART_OVER_NOISE * noise).sum()), 1), _MOST_PARTS)
    return bends @ axes[:, -count:], 2 * count * noise


@subkernel
def _near(power: F64x1, t: int, around: int) -> F64x1:
    return power[max(t - around, 0) : t + around + 1]


@subkernel
def _distance(bends: F32x2, t: int, other: int, enough: np.float32) -> float:
    """Between two runs of frames, or something over `enough`."""
    total = np.float32(0)
    for k in range(_RUN):
        now, then = bends[t + k], bends[other + k]
        for c in range(len(now)):
            total += (then[c] - now[c]) ** 2
        if total > enough:
            break
    return float(total)


@kernel
def find_twins(
    bends: F32x2, first: int, around: int, apart: int, every: int, noise: float, pairs: I64x2
) -> int:
    """Tries as many frames from `first` on as `pairs` holds. `noise` is the power in one frame.

    A twin is a multiple of `every` frames away, and at least `apart`. An arm comes back to where it was too,
    but rests at each turn. So a twin must be the closer, the less even the power is within `around` frames.
    """
    length, count = len(bends) - _RUN + 1, 0
    power = np.zeros(length)
    for t in range(length):
        total = np.float32(0)
        for later in range(t, t + _RUN):
            for c in range(bends.shape[1]):
                total += bends[later, c] ** 2
        power[t] = total
    quietest = np.inf
    for t in range(length):
        quietest = min(quietest, _near(power, t, around).mean())
    for tried in range(len(pairs)):
        t = first + tried * (length - first) // len(pairs)
        near = _near(power, t, around)
        least, twin = 2 * _TWIN_SHARE * power[t] * near.min() / (near.max() + 1e-30), -1
        if least < 2 * _RUN * noise or near.mean() > _OVER_QUIETEST * quietest:
            continue
        for other in range(first + (t - first) % every, length, every):
            if abs(other - t) >= apart:
                distance = _distance(bends, t, other, np.float32(least))
                twin = other if distance < least else twin
                least = min(least, distance)
        if twin >= 0:
            pairs[count, 0], pairs[count, 1] = t + _RUN // 2, twin + _RUN // 2
            count += 1
    return count
