"""Finds the samples of a scan that no echo could have made.

An echo has the pulse's shape: it swells and fades over range, within the pulse's band. Garbage starts and
stops from one sample to the next, is as loud throughout, and is white or constant. Levels are powers of the
change from the previous scan. Lengths are in floats, of which a complex sample has two.
"""

import numpy as np

from hal.jit import Boolx1, Boolx2, F32x1, F32x2, I64x1, kernel, subkernel

BLOCK = 8
SHORTEST_STUCK_M = 0.15  # Over half a wavelength of any pulse, so crosstalk that clips is never so long.
BODY_M = 2.0  # No body and its trail are evenly loud over more.
_CONTRAST = 100.0  # 20 dB over its surroundings. Real noise varies by 12 dB with range, and smoothly.
_IMPOSSIBLE_CONTRAST = 1e8  # 80 dB is more than a receiver spans.
_CLEAN_CONTRAST = 1e3  # 30 dB. The skirts of even a compact pulse are higher.
_FIRST_CONTRAST = 1e4  # In a first scan, where a miss would leave garbage as the value to hold.
_SHEER = 20.0  # Between blocks. Every edge or spike with the contrast makes such a step.
_LOUD = 25.0  # Over the quietest blocks: less is not worth a look.
_SPIKE_CONTRAST = 400.0  # 26 dB over both neighbours, where a pulse's side lobes are about 13 dB down.
_SURPRISE = 100.0  # 20 dB over the most that these samples have lately changed.
_OF_THE_SPAN = 1 / 4  # A change of this share of the scan's span is as strong as its strongest echo.
_SAME_RUN = 1 / 40  # Of the loudest block of random numbers, which hardly any other falls below.
_IN_RUN = 1 / 16  # Of a run's level: a sample under it does not count as the run's edge.
_EDGE = 6  # The floats compared on each side of an edge.
_TESTABLE_RUN = 16  # Fewer floats cannot show whether they are random.
_PINNED, _EDGE_FADING = 2.5, 0.85  # Scans with an edge at one sample, and how the count fades a scan.
_FADED = 0.01
_EVEN_END = 1 / 4  # Of a run's level, that its ends reach. An echo's do not.
_WIDENED_END = 3.0  # How much less they reach once the run has been widened.
_PEAKED = 4.5  # Kurtosis: 3 for Gaussian numbers, less for uniform ones, and more for echoes.
_SURE_END, _SURE_PEAKED = 4.0, 6.0  # The same allowances, for a run whose contrast leaves little doubt.
_COLOUR_LAGS = 4
_COLOURED = 0.1  # Summed squared autocorrelation, beyond chance. A band of 4/5 of the spectrum has this.
_CHANCE = 2.5  # Times what chance gives on average.
_ONE_SHAPE = 0.9  # Correlation of two changes in a row. A mover's echo keeps its shape; noise has -0.5.
_SAME_LEVEL = 4.0  # Garbage keeps its level from scan to scan within this factor.
_UNCHANGED_LEVEL = 2.0  # And within this, while a radio burst or a walker hides its edges.
_MOST_TESTED = 384  # Floats of a run, which bounds the cost.
_MOST_RUNS = 24  # Looked at in one scan, which bounds the cost.
_WIDTH, _SHORTEST_STUCK, _BODY = range(3)


@subkernel
def _level(change: F32x1, start: int, end: int) -> float:
    first, last = max(start, 0), max(min(end, len(change)), 0)
    total = np.float32(0)
    for i in range(np.uint64(first), np.uint64(last)):
        total += change[i] * change[i]
    return float(total) / max(last - first, 1)


@subkernel
def _covariance(a: F32x1, b: F32x1, a_mean: float, b_mean: float, step: int) -> float:
    total = 0.0
    for k in range(np.uint64((min(len(a), len(b)) + step - 1) // step)):
        total += (a[k * np.uint64(step)] - a_mean) * (b[k * np.uint64(step)] - b_mean)
    return total


@subkernel
def _kurtosis(run: F32x1, mean: float) -> float:
    second = fourth = 0.0
    for i in range(len(run)):
        second += (run[i] - mean) ** 2
        fourth += (run[i] - mean) ** 4
    return len(run) * fourth / second**2


@subkernel
def _is_random(run: F32x1, earlier: F32x1, width: int) -> bool:
    """About its mean it has no peaks, is white, and follows the `earlier` change only as noise does."""
    length = min(len(run), _MOST_TESTED)
    run, earlier = run[:length], earlier[:length]
    mean = earlier_mean = colour = 0.0
    for i in range(length):
        mean += run[i]
        earlier_mean += earlier[i]
    mean, earlier_mean = mean / length, earlier_mean / length
    energy = _covariance(run, run, mean, mean, 1)
    if not _kurtosis(run, mean) < _PEAKED:
        return False
    for lag in range(width, _COLOUR_LAGS + 1, width):
        colour += _covariance(run, run[lag:], mean, mean, 1) ** 2
        if width == 2:  # The imaginary part.
            turn = _covariance(run, run[lag + 1 :], mean, mean, 2)
            colour += (turn - _covariance(run[1:], run[lag:], mean, mean, 2)) ** 2
    if not colour / energy**2 < _COLOURED + _CHANCE * _COLOUR_LAGS / length:
        return False
    repeat = _covariance(run, earlier, mean, earlier_mean, 1)
    scale = (energy * _covariance(earlier, earlier, earlier_mean, earlier_mean, 1)) ** 0.5
    return bool(-_ONE_SHAPE * scale <= repeat <= _CHANCE / length**0.5 * scale)


@subkernel
def _has_even_ends(change: F32x1, start: int, end: int, level: float) -> bool:
    for reach in (_EDGE, max((end - start) // 4, _EDGE)):
        if min(_level(change, start, start + reach), _level(change, end - reach, end)) < _EVEN_END * level:
            return False
    return True


@subkernel
def _mark(change: F32x1, flagged: Boolx1, levels: F32x1, start: int, end: int, level: float) -> None:
    for i in range(max(start, 0), min(end, len(change))):
        flagged[i] = True
        levels[i] = level
        change[i] = 0


@subkernel
def _is_back(scan: F32x1, good: F32x1, change: F32x1, start: int, end: int, level: float) -> bool:
    """The change is only the end of garbage. If so, it is taken afresh from the `good` scan."""
    total = 0.0
    for i in range(start, end):
        total += (scan[i] - good[i]) ** 2
    if not total * _LOUD < level * (end - start):
        return False
    for i in range(max(start - _EDGE, 0), min(end + _EDGE, len(scan))):
        change[i] = scan[i] - good[i]
    return True


@subkernel
def _flag_lasting(
    scan: F32x1,
    good: F32x1,
    change: F32x1,
    earlier: F32x1,
    width: int,
    blind: Boolx1,
    levels: F32x1,
    flagged: Boolx1,
) -> None:
    """What was garbage in the last scan still is, if it has not changed or is as random as it was.

    Random numbers can fail by chance, so a run is tried again for as long as it is `blind`.
    """
    start = 0
    while start < len(scan):
        was, end = levels[start], start + 1
        while end < len(scan) and levels[end] == was:
            end += 1
        if was > 0:
            level = _level(change, start, end)
            beside = min(_level(change, start - _EDGE, start), _level(change, end, end + _EDGE))
            stands_out = beside * _LOUD < level
            within = _SAME_LEVEL if stands_out else _UNCHANGED_LEVEL
            if (
                end - start >= _TESTABLE_RUN
                and was < within * level < within**2 * was
                and _has_even_ends(change, start, end, level / _WIDENED_END)
                and _is_random(change[start:end], earlier[start:end], width)
                and not _is_back(scan, good, change, start, end, level)
            ):
                _mark(change, flagged, levels, start, end, level if stands_out else was)
            else:
                for i in range(start, end):
                    held = change[i] == 0 and scan[i] != good[i]
                    flagged[i] |= held
                    levels[i] = was if held or blind[i] else 0
        start = end


@subkernel
def _constant_run(scan: F32x1, at: int, width: int) -> tuple[int, int]:
    start, end = at, at + width
    while start > 0 and scan[start - 1] == scan[start - 1 + width]:
        start -= 1
    while end < len(scan) and scan[end] == scan[end - width]:
        end += 1
    return start, end


@subkernel
def _loud_run(change: F32x1, blocks: F32x1, seed: int, width: int) -> tuple[int, int]:
    """The run about block `seed`, to the float. It takes its blocks out of `blocks`."""
    least, first, last = _SAME_RUN * blocks[seed], seed, seed
    while first > 0 and max(blocks[first - 1], blocks[max(first - 2, 0)]) > least:
        first -= 1
    while last + 1 < len(blocks) and max(blocks[last + 1], blocks[min(last + 2, len(blocks) - 1)]) > least:
        last += 1
    for b in range(first, last + 1):
        blocks[b] = 0
    least = _IN_RUN * _level(change, first * BLOCK, (last + 1) * BLOCK)
    start, end = max((first - 1) * BLOCK, 0), min((last + 2) * BLOCK, len(change))
    while end - start > 1 and change[start] ** 2 < least:
        start += 1
    while end - start > 1 and change[end - 1] ** 2 < least:
        end -= 1
    return start - start % width, end + end % width


@subkernel
def _widened(change: F32x1, start: int, end: int, width: int, least: float) -> tuple[int, int]:
    """A run's first and last samples may have been small by chance."""
    first, last = start, end
    for i in range(1, _EDGE + 1):
        if start - i >= 0 and change[start - i] ** 2 > least:
            first = start - i
        if end + i <= len(change) and change[end + i - 1] ** 2 > least:
            last = end + i
    return first - first % width - width, last + last % width + width


@subkernel
def _is_cut_out(change: F32x1, start: int, end: int, level: float, contrast: float, body: int) -> bool:
    """Both ends are sheer, or are the scan's own. One is enough for a run longer than a body."""
    has_before, has_after = start >= _EDGE // 2, len(change) - end >= _EDGE // 2
    rises = has_before and _level(change, start - _EDGE, start) * contrast < level
    falls = has_after and _level(change, end, end + _EDGE) * contrast < level
    return (rises or falls) and (
        end - start > body or ((rises or not has_before) and (falls or not has_after))
    )


@subkernel
def _is_garbage(
    change: F32x1,
    earlier: F32x1,
    edges: F32x1,
    start: int,
    end: int,
    startling: bool,
    sure: float,
    sizes: I64x1,
) -> bool:
    """Of a run that is cut out. It is, if its contrast with its surroundings is `sure`.

    A body's trail can look random. So any other must also be `startling`, or far longer, or stay where it is.
    """
    level, body = _level(change, start, end), sizes[_BODY]
    beside = _level(change, start - 2 * _EDGE, start - _EDGE) + _level(change, end + _EDGE, end + 2 * _EDGE)
    if (
        0 < beside * sure < level
        and _has_even_ends(change, start, end, level / _SURE_END)
        and _kurtosis(change[start:end], 0.0) < _SURE_PEAKED
    ):
        return True
    if end - start < _TESTABLE_RUN:
        return startling
    if not _has_even_ends(change, start, end, level):
        return False
    if not _is_random(change[start:end], earlier[start:end], sizes[_WIDTH]):
        return False
    edges[start] += 1
    edges[end - 1] += 1
    return startling or end - start > 2 * body or min(edges[start], edges[end - 1]) > _PINNED


@subkernel
def _measure_blocks(change: F32x1, blocks: F32x1) -> float:
    """Returns the lowest level that two neighbours, which both change, keep under."""
    for b in range(len(change) // BLOCK):
        total = np.float32(0)
        for i in range(BLOCK):
            total += change[np.uint64(b * BLOCK + i)] ** 2
        blocks[b] = total * np.float32(1 / BLOCK)
    blocks[-1] = _level(change, (len(blocks) - 1) * BLOCK, len(change))
    # Positive floats sort as their bits do, and the least of integers is vectorised.
    bits, none = blocks.view(np.int32), np.int32(0x7F000000)
    quietest = none
    for b in range(len(bits) - 1):
        quietest = min(quietest, max(bits[b], bits[b + 1]) if min(bits[b], bits[b + 1]) > 0 else none)
    return 0.0 if quietest == none else float(np.int32(quietest).view(np.float32))


@subkernel
def _flag_flat_or_lone(
    scan: F32x1,
    good: F32x1,
    change: F32x1,
    block: int,
    startling: bool,
    known: bool,
    sizes: I64x1,
    levels: F32x1,
    flagged: Boolx1,
) -> bool:
    """A constant run, or a spike, at the block's greatest change. Returns whether there was one."""
    width, at = sizes[_WIDTH], block * BLOCK
    for i in range(at + 1, min(at + BLOCK, len(scan))):
        if abs(change[i]) > abs(change[at]):
            at = i
    at -= at % width
    start, end = _constant_run(scan, at, width)
    # Baseband crosstalk that clips can be flat for the length of a pulse.
    if end - start < sizes[_SHORTEST_STUCK] * (1 if startling else 2):
        start, end = at, at + width
        around = max(_level(change, start - 2 * width, start), _level(change, end, end + 2 * width))
        # Baseband may hold an echo in one sample. RF cannot.
        contrast = _SPIKE_CONTRAST if known else _IMPOSSIBLE_CONTRAST
        if not (_level(change, start, end) > contrast * around and (width == 1 or startling)):
            return False
    level = _level(change, start, end)
    if level > 0 and not _is_back(scan, good, change, start, end, level):
        _mark(change, flagged, levels, start, end, level)
    return True


@subkernel
def _fade(edges: F32x1, levels: F32x1) -> bool:
    """Returns whether any of either is left."""
    left = np.int32(0)
    for i in range(len(edges)):
        edges[i] = edges[i] * np.float32(_EDGE_FADING) if edges[i] > np.float32(_FADED) else np.float32(0)
        left = np.int32(left + ((edges[i] > 0) | (levels[i] > 0)))
    return bool(left > 0)


@kernel
def flag_garbage(
    scans: F32x2,
    good: F32x2,
    changes: F32x2,
    earlier: F32x2,
    levels: F32x2,
    edges: F32x2,
    lately: F32x2,
    remembers: Boolx1,
    spans: F32x1,
    searched: Boolx1,
    blind: Boolx2,
    sizes: I64x1,
    fading: float,
    scratch: F32x2,
    flagged: Boolx2,
) -> None:
    """Adds the garbage of the `searched` modules to `flagged`, and zeroes it in `changes`.

    `earlier` holds the changes before these, whole. `spans` are those of the `good` scans, or 0 without one.
    `sizes` holds the floats in a sample, in the shortest stuck run and in a body. It keeps the `levels` of
    the runs it flagged, where random runs had their `edges`, whether it `remembers` any of either, and the
    most that each block has `lately` changed, less `fading`.
    """
    width, blocks, usual, last = sizes[_WIDTH], scratch[0], scratch[1], scratch.shape[1] - 1
    for m in range(len(scans)):
        if not searched[m]:
            continue
        scan, change, flags, recent, known = scans[m], changes[m], flagged[m], lately[m], spans[m] > 0
        if remembers[m]:
            remembers[m] = _fade(edges[m], levels[m])
            _flag_lasting(scan, good[m], change, earlier[m], width, blind[m], levels[m], flags)
        quietest, sheer_blocks = _measure_blocks(change, blocks), 0
        for b in range(len(blocks)):
            usual[b] = recent[b]
            recent[b] = max(blocks[b], np.float32(fading) * usual[b])
        loud = np.float32(_LOUD * quietest)
        for b in range(len(blocks)):
            if not blocks[b] > loud:
                continue
            beside = min(blocks[max(b - 1, 0)], blocks[min(b + 1, last)])
            sheer_blocks += blocks[b] > _SHEER * min(beside, blocks[max(b - 2, 0)], blocks[min(b + 2, last)])
            middle = min(b * BLOCK + BLOCK // 2, len(scan) - 1)
            if blocks[b] > _SHEER * beside or scan[middle] == scan[middle - width]:
                startling = blocks[b] > _SURPRISE * usual[b] and (known or width == 1)
                if _flag_flat_or_lone(scan, good[m], change, b, startling, known, sizes, levels[m], flags):
                    blocks[b] = _level(change, b * BLOCK, (b + 1) * BLOCK)
                    remembers[m] = True
        for _ in range(min(sheer_blocks, _MOST_RUNS)):
            seed, peak = 0, blocks[0]
            for b in range(len(blocks)):
                if blocks[b] > peak:
                    seed, peak = b, blocks[b]
            if not peak > _CONTRAST * quietest:
                break
            start, end = _loud_run(change, blocks, seed, width)
            level = _level(change, start, end)
            if not _is_cut_out(change, start, end, level, _CONTRAST, sizes[_BODY]):
                continue
            if not _is_back(scan, good[m], change, start, end, level):
                remembers[m] = True
                outdoes_echoes = (
                    width == 1
                    and level > (_OF_THE_SPAN * spans[m]) ** 2
                    and _is_cut_out(change, start, end, level, _CLEAN_CONTRAST, sizes[_BODY])
                )
                # A first scan's change is the scan itself, which opens with its crosstalk.
                is_first = not known and start >= _EDGE and end - start >= _TESTABLE_RUN
                startling = is_first or (known and (peak > _SURPRISE * usual[seed] or outdoes_echoes))
                sure = _FIRST_CONTRAST if is_first else _IMPOSSIBLE_CONTRAST
                if not _is_garbage(change, earlier[m], edges[m], start, end, startling, sure, sizes):
                    continue
                start, end = _widened(change, start, end, width, max(float(loud), level / _CONTRAST**2))
                _mark(change, flags, levels[m], start, end, level)
            if end - start >= 2 * _TESTABLE_RUN:  # Surely garbage: it must startle again when it recurs.
                for b in range(max(start, 0) // BLOCK, min(end // BLOCK, last) + 1):
                    recent[b] = usual[b]
