"""Holds bad samples at their last good value, and keeps account of those that stay bad."""

import math

import numpy as np

from edge.health.changes import MARGIN, find_baseline, take_changes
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
    busy: Boolx1,
    steps: F32x1,
) -> bool:
    """Puts `good` in place of flagged and `blind` floats, and flags both. Returns whether `blind` changed.

    `steps` gets the mean square of the jump in floats that come back from being blind or `unseen`.
    A module is `busy` while any of its floats is on record.
    """
    changed = False
    for m in range(len(scans)):
        flags, bad, dark, never = flagged[m], bad_s[m], blind[m], unseen[m]
        any_flag = np.uint8(0)
        for flag in flags.view(np.uint8):
            any_flag = np.uint8(any_flag | flag)
        steps[m] = back = 0
        if not (any_flag or busy[m]):
            continue
        on_record = False
        latest = -2 * MARGIN
        for i in range(-MARGIN, len(flags)):
            if i + MARGIN < len(flags) and flags[i + MARGIN]:
                latest = i + MARGIN
            if i < 0:
                continue
            was_blind = dark[i]
            if not (flags[i] or was_blind or never[i] or bad[i] > 0):
                continue
            if flags[i]:
                bad[i] = min(bad[i] + min(dt_s, _LONGEST_STEP_S), 2 * LASTING_S)
                clean_s[m, i] = 0
                dark[i] |= bad[i] > LASTING_S
            elif was_blind or bad[i] > 0:
                bad[i] = max(bad[i] - FORGIVENESS * dt_s, 0)
                clean_s[m, i] += dt_s * (i - latest > MARGIN)
                dark[i] &= clean_s[m, i] <= RECOVERED_S
            changed |= dark[i] != was_blind
            flags[i] |= dark[i]
            if flags[i]:
                scans[m, i] = good[m, i]
            elif was_blind or never[i]:
                steps[m] += (scans[m, i] - good[m, i]) ** 2
                back += 1
                never[i] = False
            on_record |= flags[i] or bad[i] > 0
        busy[m] = on_record
        steps[m] /= max(back, 1)
    return changed


class Patches:
    """Arrays are modules x floats, or by module."""

    def __init__(self, sensor: Sensor, floats: int, finds_garbage: bool) -> None:
        shape, blocks = (sensor.modules, floats), math.ceil(floats / BLOCK)
        sampling = sensor.sampling
        self._finds_garbage = finds_garbage and sampling is not None
        # An FMCW sample is no range, so no run of them is a patch.
        self._longest_scattered, self._shortest_stuck = floats, floats + 1
        self._stuck_scans = max(round(LASTING_S * sensor.scan_rate_hz), 2)
        if sampling:
            width = floats // sampling.samples
            self._longest_scattered = _SCATTERED_SAMPLES * width
            stuck = width * max(math.ceil(SHORTEST_STUCK_M / sampling.step_m), _FEWEST_STUCK_SAMPLES)
            self._shortest_stuck = stuck if finds_garbage else floats + 1
            self._sizes = np.array([width, stuck, width * int(BODY_M / sampling.step_m)])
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
        self._alive, self._busy, self._remembers = np.zeros((3, sensor.modules), bool)
        self._restarted = False

    def start(self, scans: F32x2, modules: Boolx1, largest: float) -> None:
        """With no scan before it, a first scan is compared with its own baseline."""
        for module in modules.nonzero()[0].tolist():
            self.good[module] = self._previous[module] = find_baseline(scans[module], largest)
            self._unseen[module] = self._busy[module] = True
            if self._levels[module].any() or self._bad_s[module].any() or self.blind[module].any():
                self._levels[module] = self._bad_s[module] = self.blind[module] = 0
                self._restarted = True
            self._unchanged[module] = self._lately[module] = 0

    def mend(self, scans: F32x2, limits: F64x2, spans: F32x1, dt_s: float) -> bool:
        """Returns whether `blind` has changed."""
        restarted, self._restarted = self._restarted, False
        self._latest, self._earlier = self._earlier, self._latest
        take_changes(
            scans, limits, self._longest_scattered, self._shortest_stuck, self._stuck_scans, self.blind,
            self._previous, self._unchanged, self.changes, self._latest,
            self.held, self._alive, self.scattered,
        )  # fmt: skip
        if self._finds_garbage:
            flag_garbage(
                scans, self.good, self.changes, self._earlier, self._levels, self._edges, self._lately,
                self._remembers, spans, self._alive, self.blind, self._sizes, math.exp(-dt_s / _LATELY_S),
                self._scratch, self.held,
            )  # fmt: skip
        return restarted | hold_flagged(
            scans, self.good, dt_s, self.held, self._bad_s, self._clean_s,
            self._unseen, self.blind, self._busy, self.steps,
        )  # fmt: skip
