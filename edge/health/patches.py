"""Holds bad samples at their last good value, and keeps account of those that stay bad."""

import math

import numpy as np

from edge.health.garbage import BLOCK, BODY_M, SHORTEST_STUCK_M, flag_garbage
from hal.jit import Boolx1, Boolx2, F32x1, F32x2, F64x2, kernel
from hal.sensor import Sensor

LASTING_S = 0.25  # A fault that is over sooner is bridged.
RECOVERED_S = 0.5
FORGIVENESS = 0.5  # A good scan cancels half a bad one, so a flickering fault adds up.
_LONGEST_STEP_S = 0.12  # However slow the frame rate, a glitch spoils two changes and is not lasting.
_LATELY_S = 0.5  # How fast a range forgets that it changed.
_SCATTERED_SAMPLES = 3  # Invalid runs no longer than this are scattered, not a patch.
_FEWEST_STUCK_SAMPLES = 4
_MARGIN = 8  # Floats. A patch's edges are found only so well, and must not come and go.


@kernel
def take_changes(
    scans: F32x2,
    limits: F64x2,
    longest_scattered: int,
    blind: Boolx2,
    previous: F32x2,
    changes: F32x2,
    flagged: Boolx2,
    alive: Boolx1,
    scattered: F32x1,
) -> None:
    """Flags the floats that are NaN or beyond `limits`, and moves the rest to `previous`, noting `changes`.

    A module is `alive` unless its scan is constant or as before. `scattered` counts the floats in its
    new, short invalid runs.
    """
    for m in range(len(scans)):
        scan, before, change, flags = scans[m], previous[m], changes[m], flagged[m]
        lowest, highest = np.float32(limits[m, 0]), np.float32(limits[m, 1])
        invalid = changed = varied = 0
        for i in range(len(scan)):
            valid = (scan[i] >= lowest) & (scan[i] <= highest)
            flags[i] = not valid
            invalid += not valid
        scattered[m] = run = 0
        for i in range(len(scan) + 1 if invalid else 0):
            if i < len(scan) and flags[i]:
                scan[i] = before[i]
                run += 1
            elif run:
                scattered[m] += run * (run <= longest_scattered and not blind[m, i - 1])
                run = 0
        first = scan[0]
        for i in range(len(scan)):
            change[i] = scan[i] - before[i]
            before[i] = scan[i]
        for i in range(len(scan)):
            changed += change[i] != 0
            varied += scan[i] != first
        alive[m] = changed > 0 and varied > 0


@kernel
def hold_flagged(
    scans: F32x2,
    good: F32x2,
    dt_s: float,
    flagged: Boolx2,
    bad_s: F32x2,
    clean_s: F32x2,
    unseen: Boolx2,
    blind: Boolx2,
    steps: F32x1,
) -> bool:
    """Puts `good` in place of flagged and `blind` floats, and flags both. Returns whether `blind` changed.

    `steps` gets the mean square of the jump in floats that come back from being blind or `unseen`.
    """
    changed = False
    for m in range(len(scans)):
        flags, bad, dark, never = flagged[m], bad_s[m], blind[m], unseen[m]
        busy = back = 0
        for i in range(len(flags)):
            busy += flags[i] | dark[i] | never[i] | (bad[i] > 0)
        steps[m] = 0
        latest = -2 * _MARGIN
        for i in range(-_MARGIN, len(flags) if busy else 0):
            if i + _MARGIN < len(flags) and flags[i + _MARGIN]:
                latest = i + _MARGIN
            if i < 0:
                continue
            was_blind = dark[i]
            if flags[i]:
                bad[i] = min(bad[i] + min(dt_s, _LONGEST_STEP_S), 2 * LASTING_S)
                clean_s[m, i] = 0
                dark[i] |= bad[i] > LASTING_S
            elif was_blind or bad[i] > 0:
                bad[i] = max(bad[i] - FORGIVENESS * dt_s, 0)
                clean_s[m, i] += dt_s * (i - latest > _MARGIN)
                dark[i] &= clean_s[m, i] <= RECOVERED_S
            changed |= dark[i] != was_blind
            flags[i] |= dark[i]
            if flags[i]:
                scans[m, i] = good[m, i]
            elif was_blind or never[i]:
                steps[m] += (scans[m, i] - good[m, i]) ** 2
                back += 1
                never[i] = False
        steps[m] /= max(back, 1)
    return changed


class Patches:
    """Arrays are modules x floats, or by module."""

    def __init__(self, sensor: Sensor, floats: int, finds_garbage: bool) -> None:
        shape, blocks = (sensor.modules, floats), math.ceil(floats / BLOCK)
        sampling = sensor.sampling
        self._finds_garbage = finds_garbage and sampling is not None
        # An FMCW sample is no range, so no run of them is a patch.
        self._longest_scattered = floats
        if sampling:
            width = floats // sampling.samples
            self._longest_scattered = _SCATTERED_SAMPLES * width
            stuck = max(math.ceil(SHORTEST_STUCK_M / sampling.step_m), _FEWEST_STUCK_SAMPLES)
            stuck_scans = max(round(LASTING_S * sensor.scan_rate_hz), 2)
            self._sizes = np.array([width, stuck * width, int(BODY_M / sampling.step_m) * width, stuck_scans])
        self.good = np.zeros(shape, np.float32)
        """The last scan that was handed on."""
        self.changes = np.zeros(shape, np.float32)
        """From the previous scan, as they were read."""
        self.held = np.zeros(shape, bool)
        self.blind = np.zeros(shape, bool)
        self.scattered = np.zeros(sensor.modules, np.float32)
        self.steps = np.zeros(sensor.modules, np.float32)
        self._previous, self._levels, self._bad_s, self._clean_s = np.zeros((4, *shape), np.float32)
        self._latest, self._earlier, self._edges = np.zeros((3, *shape), np.float32)
        self._unchanged = np.zeros(shape, np.int32)
        self._unseen = np.zeros(shape, bool)
        self._lately = np.zeros((sensor.modules, blocks), np.float32)
        self._scratch = np.zeros((2, blocks), np.float32)
        self._alive = np.zeros(sensor.modules, bool)

    def start(self, module: int, scan: F32x1, largest: float) -> None:
        """With no scan before it, a first scan is compared with its own baseline."""
        valid = scan[np.abs(scan) <= largest]
        roughness = np.abs(np.diff(valid))
        live = roughness > 0
        smoothest = valid[1:][live][np.argsort(roughness[live])[: live.sum() // 4 + 1]]
        self.good[module] = self._previous[module] = np.median(smoothest) if len(smoothest) else 0
        for state in (self.blind, self._levels, self._bad_s, self._unchanged, self._lately):
            state[module] = 0
        self._unseen[module] = True

    def mend(self, scans: F32x2, limits: F64x2, spans: F32x1, dt_s: float) -> bool:
        """Returns whether `blind` has changed."""
        take_changes(
            scans, limits, self._longest_scattered, self.blind,
            self._previous, self.changes, self.held, self._alive, self.scattered,
        )  # fmt: skip
        if self._finds_garbage:
            self._latest, self._earlier = self._earlier, self._latest
            self._latest[:] = self.changes
            flag_garbage(
                scans, self.good, self.changes, self._earlier, self._unchanged, self._levels, self._lately,
                self._edges, spans, self._alive, self._sizes,
                math.exp(-dt_s / _LATELY_S), self._scratch, self.held,
            )  # fmt: skip
        return hold_flagged(
            scans,
            self.good,
            dt_s,
            self.held,
            self._bad_s,
            self._clean_s,
            self._unseen,
            self.blind,
            self.steps,
        )
