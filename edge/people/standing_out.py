"""Where something stands out from the floor. Levels and floors are bands x bins, in units of noise."""

import numpy as np

from hal.jit import Boolx1, F32x1, F32x2, F64x1, I64x2, kernel, subkernel

_FOOT = 0.1  # A body begins where the power passes this share of its peak.
ROW_MARGIN = 0.4  # Rows that reach this share of a detection belong to the waveform.


@subkernel
def _box(row: F32x1, half: int, b: int) -> np.float32:
    first, end, total = max(b - half, 0), min(b + half + 1, len(row)), np.float32(0)
    for near in range(first, end):
        total += row[near]
    return total / np.float32(end - first)


@subkernel
def _margin(levels: F32x2, floor: F32x2, thresholds: F64x1, half: int, band: int, b: int) -> float:
    return (_box(levels[band], half, b) / _box(floor[band], half, b) - 1) / (thresholds[band] - 1)


@kernel
def nearest_edge(
    levels: F32x2,
    floor: F32x2,
    thresholds: F64x1,
    rows: I64x2,
    noise: F32x1,
    first: int,
    half: int,
    lead: int,
    profile: F32x1,
    chosen: Boolx1,
    margins: F64x1,
) -> tuple[int, int]:
    """The first bin that stands out, and the edge of the body there. Gives that body's rows and margins."""
    bands, bins = levels.shape
    seed = bins
    for band in range(bands):
        for b in range(first, seed):
            # A sum can pass only if some bin does, and that is cheap to try.
            if levels[band, b] > thresholds[band] * floor[band, b]:
                for near in range(max(b - half, first), min(b + half + 1, seed)):
                    if _margin(levels, floor, thresholds, half, band, near) > 1:
                        seed = near
                        break
            if b > seed + half:
                break
    if seed == bins:
        return bins, bins
    profile[:] = 0
    for band in range(bands):
        heard = False
        for b in range(seed, min(seed + lead, bins), half):
            heard |= _margin(levels, floor, thresholds, half, band, b) > 1
        for b in range(bins if heard else 0):
            profile[b] += (
                max(levels[band, b] - floor[band, b], 0) * (rows[band, 1] - rows[band, 0]) * noise[b]
            )
    edge = max(seed - half, first)
    for _ in range(6):
        peak = np.float32(0)
        for b in range(edge, min(edge + lead, bins)):
            peak = max(peak, _box(profile, 1, b))
        while edge < bins - 1 and _box(profile, 1, edge) < _FOOT * peak:
            edge += 1
    chosen[:] = False
    for band in range(bands):
        margins[band] = max(
            _margin(levels, floor, thresholds, half, band, min(edge + half, bins - 1)),
            _margin(levels, floor, thresholds, half, band, min(edge + 2 * half, bins - 1)) / 2,
        )
    strongest = margins.argmax()
    for band in range(bands):
        if band == strongest or (margins[band] > ROW_MARGIN and band < bands - 1):
            chosen[rows[band, 0] : rows[band, 1]] = True
    return seed, edge


@kernel
def greatest_margin(
    levels: F32x2, floor: F32x2, thresholds: F64x1, bands: int, half: int, first: int, end: int
) -> float:
    """In the first `bands` bands and the broad one."""
    greatest = 0.0
    for b in range(first, min(end, levels.shape[1]), half):
        for band in range(-1, bands):
            greatest = max(greatest, _margin(levels, floor, thresholds, half, band, b))
    return greatest


@kernel
def band_motion(
    levels: F32x2, all_levels: F32x2, floor: F32x2, thresholds: F64x1, first: int, end: int, out: F32x2
) -> None:
    """For each band: what stands out now, and all that there was."""
    for band in range(len(levels)):
        level, least = levels[band, first:end].mean(), floor[band, first:end].mean()
        out[0, band] = level - least if level > least * thresholds[band] else 0
        out[1, band] = all_levels[band, first:end].mean()
