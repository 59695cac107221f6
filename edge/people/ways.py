"""Parts what comes nearer from what goes away, by the sign of its Doppler."""

import numpy as np

from hal.jit import C64x1, C64x2, C64x3, kernel

ONE_WAY_TAPS = np.array([-0.2, -0.5j, 0.65, 0.5j, -0.2], np.complex64)
"""They pass half of the Doppler band, and leave noise as strong as it was."""
ONE_WAY_GAIN = 1.7
"""In power, about, for a walker."""


@kernel
def split_ways(motion: C64x2, taps: C64x1, recent: C64x3, ways: C64x3) -> None:
    """Through `taps`, and through their mirror image. `recent` keeps the last frames, newest first."""
    for m in range(len(motion)):
        for b in range(motion.shape[1]):
            ways[0, m, b] = ways[1, m, b] = 0
        for k in range(len(taps) - 1, -1, -1):
            row, newer = recent[k, m], recent[k - 1, m] if k else motion[m]
            for b in range(len(row)):
                row[b] = newer[b]
                ways[0, m, b] += taps[k] * row[b]
                ways[1, m, b] += taps[k].conjugate() * row[b]
