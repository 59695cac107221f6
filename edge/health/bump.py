"""Notices that the rig has moved: the scenery changes as a whole, then is still again.

Scenery is the range cells whose echo has kept to its mean. People fail one test or another: they cannot move
the wall, they change a few ranges, they keep changing them, or they add and remove echo where a bump only
moves it. A rig that shakes never comes to rest somewhere new. Ratios are of powers.
"""

import numpy as np

from edge.health.garbage import BODY_M
from hal.jit import Boolx1, Boolx2, F32x2, F64x1, F64x2, F64x3, I64x1, I64x2, kernel, subkernel
from hal.sensor import Sensor

_LOOK_EVERY_S = 0.12
_CELL_M = 0.15
_FEWEST_WITH_LEVEL = 8  # Floats.
_CROSSTALK_M = 0.15  # Crosstalk moves with the rig, so it says nothing about the rig's place.
_LEARN_S, _FEWEST_LOOKS = 0.6, 4
_MEMORY_S = 3.0  # About a breath, so that a chest is not taken for scenery.
_LONGEST_DISTURBANCE_S = 5.0
_AT_REST_S = 0.2  # Longer than a swaying rig or body pauses at its turn.
_SUDDEN_LOOKS = 2.5  # Gain and timing step at once.
_SCENERY = 0.02  # Usual departure from the mean, over power.
_MATERIAL = 0.02  # A departure over power that matters: a millimetre or two.
_SURPRISE = 15.0  # A departure over the usual one.
_CALM = 6.0  # At rest, a look differs from the last by less than this many usual departures,
_RESIDUE = 1e-3  # plus this share of the step.
_STRONGEST_CHANGE = 0.05  # In the strongest echo: a gain step of 2 dB.
_ONLY_LEVEL = 0.7  # The share of a departure that a change of strength explains, when something came or went.
_SAME_STRENGTH = 2.0  # A small move keeps the echoes' power within this factor.
_LIKE_THE_REST = 0.25  # The wall's departure over its power, against the whole scan's.
_NEWCOMER = 10.0  # A cell that gains this much holds something new,
_FAR_SHIFT = 0.5  # unless the wall has departed by this share of its power.
_NEARLY_ALL = 0.75  # Of the scenery, which must change if no wall speaks for it.
_STILL_MOVING = 0.1  # Of the departure. With more, what left one range is walking at another.
_QUIET, _DISTURBED, _SHIFTED, _RETUNED = range(4)
_MEAN, _NOW, _DEPARTURE, _CHANGE = range(4)


@kernel
def compare_cells(scans: F32x2, means: F32x2, last: F32x2, blind: Boolx2, out: F64x3) -> None:
    """For each module and range cell: the power of the mean, of the scan, and of the scan less each.

    Each is taken about its level in the cell, unless the cell is too short to have one. A cell that is blind
    in its middle has no power.
    """
    length, cells = scans.shape[1], out.shape[1]
    for m in range(len(scans)):
        for c in range(cells):
            start, end = np.uint64(c * length // cells), np.uint64((c + 1) * length // cells)
            level = means[m, start] if end - start >= _FEWEST_WITH_LEVEL else np.float32(0)
            then = now = departure = change = then_sum = now_sum = change_sum = np.float32(0)
            for i in range(start, end):
                a, b, step = scans[m, i] - level, means[m, i] - level, scans[m, i] - last[m, i]
                then, now, departure, change = (
                    then + b * b,
                    now + a * a,
                    departure + (a - b) ** 2,
                    change + step * step,
                )
                then_sum, now_sum, change_sum = then_sum + b, now_sum + a, change_sum + step
            share = 1 / (end - start) if end - start >= _FEWEST_WITH_LEVEL else 0.0
            is_blind = blind[m, (2 * c + 1) * blind.shape[1] // (2 * cells)]
            out[m, c, _MEAN] = 0 if is_blind else max(float(then - share * then_sum**2), 0.0)
            out[m, c, _NOW] = max(float(now - share * now_sum**2), 0.0)
            out[m, c, _DEPARTURE] = max(float(departure - share * (now_sum - then_sum) ** 2), 0.0)
            out[m, c, _CHANGE] = max(float(change - share * change_sum**2), 0.0)


@subkernel
def _verdict(cells: F64x2, usual: F64x1, first: int, beyond_wall: int, body_cells: int) -> int:
    scenery = changed = at_rest = strongest = nearest = farthest = 0
    before = after = moved = moving = scenery_before = scenery_after = wall = wall_shift = 0.0
    wall_left = newcomer = False
    for c in range(len(cells)):
        mean, now = cells[c, _MEAN], cells[c, _NOW]
        departure, change = cells[c, _DEPARTURE], cells[c, _CHANGE]
        if mean > cells[strongest, _MEAN]:
            strongest = c
        if c < first:
            continue
        before, after, moved, moving = before + mean, after + now, moved + departure, moving + change
        if not usual[c] < _SCENERY * mean:
            continue
        has_changed = departure > max(_MATERIAL * mean, _SURPRISE * usual[c])
        has_shifted = has_changed and change < _CALM * usual[c] + _RESIDUE * departure
        if has_shifted:
            nearest, farthest = nearest if at_rest else c, c
            newcomer = newcomer or now > _NEWCOMER * mean
            scenery_before, scenery_after = scenery_before + mean, scenery_after + now
        scenery, changed, at_rest = scenery + 1, changed + has_changed, at_rest + has_shifted
        if c < beyond_wall and mean > wall:
            wall, wall_shift = mean, has_shifted * departure / mean
            wall_left = _SAME_STRENGTH * now < mean
    # Nearer the wall, its echo is stronger too. But then it is no longer where it was.
    came_or_went = (np.sqrt(after) - np.sqrt(before)) ** 2 > _ONLY_LEVEL * moved or (
        after > _SAME_STRENGTH * before and not wall_left
    )
    wall_moved = wall_shift > (_FAR_SHIFT if newcomer else _LIKE_THE_REST * moved / before)
    # One person could be all the scenery of a short scan, or all that stands near a wall.
    beyond_a_body = farthest - nearest > body_cells or (len(cells) > body_cells and not wall)
    as_strong = scenery_before < _SAME_STRENGTH * scenery_after < _SAME_STRENGTH**2 * scenery_before
    room_moved = (
        beyond_a_body and changed >= _NEARLY_ALL * scenery and (as_strong or moving < _STILL_MOVING * moved)
    )
    mean, departure = cells[strongest, _MEAN], cells[strongest, _DEPARTURE]
    retuned = (
        usual[strongest] < _SCENERY * mean
        and departure > max(_STRONGEST_CHANGE * mean, _SURPRISE * usual[strongest])
        and 2 * changed >= scenery
    )
    if at_rest >= 2 and 2 * at_rest > scenery and (wall_moved or room_moved) and not came_or_went:
        return _SHIFTED
    if retuned and cells[strongest, _CHANGE] < _CALM * usual[strongest] + _RESIDUE * departure:
        return _RETUNED
    if retuned or (changed >= 2 and 2 * changed > scenery):
        return _DISTURBED
    return _QUIET


@kernel
def judge_cells(
    cells: F64x3,
    usual: F64x2,
    bounds: I64x2,
    body_cells: int,
    usable: Boolx1,
    fresh: Boolx1,
    looks: F64x1,
    fewest_looks: float,
    out: I64x1,
) -> tuple[int, bool]:
    """A verdict a module. Its `bounds` are the first cells beyond the crosstalk and beyond the wall.

    Returns how many modules could be judged, and whether any is not quiet.
    """
    watched, disturbed = 0, False
    for m in range(len(cells)):
        out[m] = _QUIET
        if not (usable[m] and fresh[m] and looks[m] >= fewest_looks):
            continue
        watched += 1
        out[m] = _verdict(cells[m], usual[m], bounds[m, 0], bounds[m, 1], body_cells)
        disturbed = disturbed or out[m] != _QUIET
    return watched, disturbed


@kernel
def learn_cells(
    scans: F32x2, cells: F64x3, looks: F64x1, slowest: float, verdicts: I64x1, means: F32x2, usual: F64x2
) -> None:
    """Running means of quiet scans and of each cell's departure, at first over all `looks`."""
    for m in range(len(scans)):
        if verdicts[m] != _QUIET:
            continue
        scan, mean, rate = scans[m], means[m], np.float32(max(1 / (looks[m] + 1), slowest))
        for i in range(len(scan)):
            mean[i] += rate * (scan[i] - mean[i])
        for c in range(cells.shape[1]):
            usual[m, c] += max(1 / max(looks[m], 1), slowest) * (cells[m, c, _DEPARTURE] - usual[m, c])
        looks[m] += 1


class BumpWatch:
    def __init__(self, sensor: Sensor, floats: int) -> None:
        sampling, modules, wall = sensor.sampling, sensor.modules, sensor.wall
        assert sampling is not None
        length_m = sampling.samples * sampling.step_m
        cells = max(1, min(round(length_m / _CELL_M), floats // 4))
        tx_xy, rx_xy = np.array(sensor.tx_xy), np.array(sensor.rx_xy)
        crosstalk_m = np.hypot(*(tx_xy - rx_xy).T) / 2 + _CROSSTALK_M
        wall_m = crosstalk_m
        if wall:
            wall_m = wall.y_m - (tx_xy + rx_xy)[:, 1] / 2 + wall.thickness_m * np.sqrt(wall.permittivity)
        bounds_m = np.column_stack([crosstalk_m, wall_m]) - np.array(sampling.range_offset_m)[:, None]
        self._bounds = np.ceil(bounds_m / length_m * cells).astype(np.int64)
        self._body_cells = round(BODY_M / length_m * cells)
        self._means = np.zeros((modules, floats), np.float32)
        self._last = np.zeros_like(self._means)
        self._cells = np.zeros((modules, cells, 4))
        self._usual = np.zeros((modules, cells))
        self._verdicts = np.zeros(modules, np.int64)
        self._looks = np.zeros(modules)
        self._disturbed_s = np.zeros(modules)
        self._at_rest_s = np.zeros(modules)
        self._since_look_s = 0.0
        self._was_disturbed = False

    def restart(self, modules: Boolx1) -> None:
        self._looks[modules] = 0

    def changed(
        self, scans: F32x2, blind: Boolx2, usable: Boolx1, fresh: Boolx1, dt_s: float
    ) -> tuple[bool, list[int]]:
        """Whether the rig has just moved; if not, the modules whose gain or timing has just stepped."""
        self._since_look_s += dt_s
        if self._since_look_s < _LOOK_EVERY_S:
            return False, []
        step_s, self._since_look_s = self._since_look_s, 0.0
        compare_cells(scans, self._means, self._last, blind, self._cells)
        self._last[:] = scans
        fewest_looks = max(_LEARN_S / step_s, _FEWEST_LOOKS)
        watched, disturbed = judge_cells(
            self._cells, self._usual, self._bounds, self._body_cells,
            usable, fresh, self._looks, fewest_looks, self._verdicts,
        )  # fmt: skip
        moved, retuned = self._weigh(watched, step_s) if disturbed or self._was_disturbed else (False, [])
        self._was_disturbed = disturbed
        slowest = min(step_s / _MEMORY_S, 0.2)
        learn_cells(scans, self._cells, self._looks, slowest, self._verdicts, self._means, self._usual)
        return moved, retuned

    def _weigh(self, watched: int, step_s: float) -> tuple[bool, list[int]]:
        verdicts = self._verdicts
        self._disturbed_s = (self._disturbed_s + step_s) * (verdicts != _QUIET)
        self._at_rest_s = (self._at_rest_s + step_s) * (verdicts >= _SHIFTED)
        rested = self._at_rest_s >= _AT_REST_S
        # Someone who comes close enough to mimic a step of gain or timing is not so sudden.
        sudden = rested & (self._disturbed_s - self._at_rest_s < (_SUDDEN_LOOKS - 1) * step_s)
        stepped = (rested & (verdicts == _SHIFTED)) | sudden
        moved = bool(stepped.any() and 2 * stepped.sum() >= watched + (watched == 2))
        # A bump may settle in some modules a look before the others.
        retuned = sudden & (2 * np.count_nonzero(verdicts) <= watched)
        self.restart(moved | retuned | (self._disturbed_s > _LONGEST_DISTURBANCE_S))
        return moved, [] if moved else np.flatnonzero(retuned).tolist()
