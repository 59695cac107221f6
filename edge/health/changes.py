"""Each float's change since the previous scan, and the floats that are plainly bad: invalid or stuck."""

import numpy as np

from edge.health.garbage import BLOCK
from hal.jit import Boolx1, Boolx2, F32x1, F32x2, F64x2, I32x1, I32x2, kernel, subkernel

MARGIN = 8  # Floats. A patch's edges are found only so well, and must not come and go.
_LIVELY_SHARE = 0.35  # If fewer samples change, the noise is under one count and a still sample is no sign.


@kernel
def find_baseline(scan: F32x1, largest: float) -> float:
    """The mean of the smoothest block that is believable and not constant; 0 if there is none."""
    baseline, smoothest = 0.0, np.inf
    for start in range(0, len(scan) - BLOCK + 1, BLOCK):
        mean = roughness = 0.0
        for i in range(start + 1, start + BLOCK):
            mean += scan[i] / (BLOCK - 1)
            roughness += abs(scan[i] - scan[i - 1])
        # The middle differs from both ends, or a block astride two constant runs would do.
        varies = scan[start] != scan[start + BLOCK // 2] != scan[start + BLOCK - 1]
        if varies and roughness < smoothest and abs(mean) <= largest:
            baseline, smoothest = mean, roughness
    return baseline


@subkernel
def _replace_invalid(
    scan: F32x1, previous: F32x1, blind: Boolx1, longest_scattered: int, flags: Boolx1
) -> int:
    """Returns how many lie in short runs that are not yet blind; or in any, if every run is short."""
    wild = -2 * MARGIN
    for i in range(len(scan)):
        if flags[i] and np.isfinite(scan[i]):
            # Among wild numbers, a believable one is chance.
            for between in range(wild if i - wild <= MARGIN else i, i):
                flags[between] = True
            wild = i
    scattered = run = 0
    for i in range(len(scan) + 1):
        if i < len(scan) and flags[i]:
            scan[i] = previous[i]
            run += 1
        elif run:
            scattered += run * (
                longest_scattered >= len(scan) or (run <= longest_scattered and not blind[i - 1])
            )
            run = 0
    return scattered


@subkernel
def _flag_stuck(unchanged: I32x1, flagged: Boolx1, scans: int, shortest: int) -> None:
    """Runs that have not changed by one count for `scans` scans, while the noise moves the rest."""
    in_runs = changed = 0
    for marking in (False, True):
        run = 0
        for i in range(len(flagged) + 1):
            if i < len(flagged) and unchanged[i] >= scans:
                run += 1
                continue
            if run >= shortest:
                in_runs += run
                if marking:
                    for j in range(i - run, i):
                        flagged[j] = True
            run = 0
            changed += i < len(flagged) and unchanged[i] == 0
        if not in_runs or changed < _LIVELY_SHARE * (len(flagged) - in_runs):
            return


@kernel
def take_changes(
    scans: F32x2,
    limits: F64x2,
    longest_scattered: int,
    shortest_stuck: int,
    stuck_scans: int,
    blind: Boolx2,
    previous: F32x2,
    unchanged: I32x2,
    changes: F32x2,
    copies: F32x2,
    flagged: Boolx2,
    alive: Boolx1,
    scattered: F32x1,
) -> None:
    """Flags the floats that are NaN, beyond `limits` or stuck, and gives the `changes` and their `copies`.

    A module is `alive` unless its scan is constant or as before. It keeps the `previous` valid floats,
    and for how many scans each has been `unchanged`.
    """
    for m in range(len(scans)):
        scan, before, change, copy, flags = scans[m], previous[m], changes[m], copies[m], flagged[m]
        lowest, highest = np.float32(limits[m, 0]), np.float32(limits[m, 1])
        invalid = np.int32(0)
        for i in range(len(scan)):
            flags[i] = flag = not ((scan[i] >= lowest) & (scan[i] <= highest))
            invalid = np.int32(invalid + flag)
        scattered[m] = _replace_invalid(scan, before, blind[m], longest_scattered, flags) if invalid else 0
        for i in range(len(scan)):
            change[i] = copy[i] = scan[i] - before[i]
            before[i] = scan[i]
        changed = varied = False
        for i in range(len(scan)):
            changed, varied = changed or change[i] != 0, varied or scan[i] != scan[0]
            if changed and varied:
                break
        alive[m] = changed and varied
        if not alive[m]:
            continue
        counts, most, stuck = unchanged[m], np.int32(stuck_scans), np.int32(0)
        for i in range(len(scan)):
            counts[i] = count = min(np.int32(counts[i] + 1), most) if change[i] == 0 else np.int32(0)
            stuck = np.int32(stuck + (count == most))
        if stuck >= shortest_stuck:
            _flag_stuck(counts, flags, stuck_scans, shortest_stuck)
