"""Each module's record: what is normal for it, what is wrong with this scan, and whether it is dropped.

Ratios are of powers unless they say otherwise.
"""

import math
from typing import Annotated

import numba
import numpy as np
from numpy.typing import NDArray

from edge.health.measure import Measures, MeasuresX1
from edge.health.patches import FORGIVENESS, LASTING_S, RECOVERED_S
from hal.jit import Boolx1, F32x1, F32x2, F64x1, F64x2, kernel, subkernel

LARGEST_SAMPLE = 1e12  # Its square still fits single precision.
_WILD_SPANS = 100.0  # No echo is suddenly 40 dB stronger than the strongest.
_LONGEST_STEP_S = 0.2  # However slow the frame rate, one bad scan is only a glitch.
_RISE_S, _FALL_S = 60.0, 2.0  # Normal levels rise slowly, so that a fault does not become normal.

_STEADY = 0.01  # Change over power, below which a scan is mostly steady echo.
_SLIP = 0.1  # Change over power, of a scan that is out of step or of the wrong gain.
_SUDDEN = 1000.0  # Change over the one before. A body takes more than a frame to get going.

_EVEN = 5.0  # Ratio of the quartiles of change over range, below which it is spread like noise.
_SCATTER_FLOATS = 32.0  # In a scan of this many, chance doubles such a ratio.
_WHITE = 0.2  # Colour, below which a change fills 70% of the spectrum. Echoes and radios fill less.
_CHANCE_COLOUR = 10.0  # Over the floats: two and a half standard deviations of the colour of noise.
_TONAL = 0.25  # Ringing over colour. It is near 1 for a radio and near 0 for a pulse.
_REPEAT_SLACK = 0.15  # About the -0.5 of noise, besides chance.
_SAME_LEVEL = 2.0  # Hiss keeps its level within this factor. A mover's echo does not.
_HISS_FOLLOWING = 0.3  # A scan, at first, so that the level is not one scan's alone.
_HISS_S = 4.0  # Noise in the pulse's own band is much like a mover, so it must last this long.
_SHORT_HISS_S = 0.3  # So must white noise, in a scan so short that one body can fill it.
_PEER_NOISE = 100.0  # Healthy modules differ by less than 20 dB.
_SAME_GAIN = 4.0  # Noise over power, against its usual value: within this, only the gain has changed.

_NOISE_SPAN_SIGMAS = 10.0  # Noise alone spans less.
_DROWNED_SPAN_SIGMAS = 100.0  # Crosstalk under 34 dB over the noise leaves a person's echo far below it.
_FADED = 0.01  # Of the least power so far.
_DEAD_NOISE_SHARE = 10.0  # The rise in noise over power that tells lost echoes from a lower gain.

_FEWEST_CLIPPED = 6  # Floats. A few equal the extremes by chance.
_CLIPPED_SHARE, _CLIPPED_SHARE_RISE = 0.3, 0.15  # Crosstalk or someone close by clips less.
_RAILS_FELL = 0.7  # Of the usual span.
_GAIN_ROSE = 4.0  # In noise, with half that in power. Less of a rise in noise is no fault of any kind.

_MENDABLE_SHARE = 0.01  # Of a scan, in scattered samples. One sample is always mendable.
_STEP_NOISES = 10.0  # A patch that comes back this far from where it was held would pass for a mover.

CAUSES = (None, "invalid samples", "dead", "frozen", "clipping", "noisy")
_WELL, _INVALID, _DEAD, _FROZEN, _CLIPPING, _NOISY = range(len(CAUSES))


class Record:
    """The fields of a row of `RECORD`. Normal levels are NaN until learnt: no comparison holds."""

    noise_rise: float
    judged: bool
    impulse: bool
    short: bool
    """One body can fill the scan."""
    has_crosstalk: bool
    """The scan starts at the antennas."""
    read: bool
    """The source gave a scan this frame."""
    was_read: bool
    all_blind: bool
    fault: int
    """Why it is dropped, in `CAUSES`."""
    stepped: bool
    """Held samples have just come back at other values."""
    bad_s: float
    good_s: float
    hiss_s: float
    hiss: float
    steady_change: float
    """Of the last scan, if that was mostly steady echo."""
    noise: float
    power: float
    least_power: float
    span: float
    at_rails: float


RECORD = np.dtype(list(Record.__annotations__.items()), align=True)
RecordX1 = Annotated[NDArray[np.void], numba.from_dtype(RECORD)[::1]]


@subkernel
def _has_steady_echo(scan: Measures) -> bool:
    return 0 < scan.change < _STEADY * scan.power


@subkernel
def _chance(scan: Measures) -> float:
    """The variance of a correlation."""
    return (1 + 2 * max(scan.colour, 0.0)) / scan.floats


@subkernel
def _is_tonal(scan: Measures) -> bool:
    return scan.ringing > _TONAL * scan.colour + _CHANCE_COLOUR * _chance(scan)


@subkernel
def _changes_like_noise(record: Record, scan: Measures, dt_s: float) -> bool:
    """A mover may lift every range. But not evenly and at every frequency, or at one level for long."""
    scatter = 1 + _SCATTER_FLOATS / scan.floats if record.short else 1.0
    if math.isnan(scan.colour) or not scan.loud < _EVEN * scatter * scan.noise:
        record.hiss_s = max(record.hiss_s - 2 * dt_s, 0.0)
        return False
    level = math.sqrt(scan.noise * scan.loud)
    strayed = max(level / record.hiss, record.hiss / level) / scatter
    if not (record.hiss_s and strayed < _SAME_LEVEL**2):
        record.hiss, record.hiss_s, strayed = level, 0.0, 1.0
    if record.hiss_s < _SHORT_HISS_S:
        record.hiss += _HISS_FOLLOWING * (level - record.hiss)
    is_hiss = (
        strayed < _SAME_LEVEL
        and abs(scan.repeat + 0.5) < _REPEAT_SLACK + 2 * math.sqrt(_chance(scan))
        and not _is_tonal(scan)
    )
    record.hiss_s = min(max(record.hiss_s + (dt_s if is_hiss else -2 * dt_s), 0.0), 2 * _HISS_S)
    if scan.colour < _WHITE + _CHANCE_COLOUR / scan.floats:
        return not record.short or record.hiss_s >= _SHORT_HISS_S
    return record.hiss_s >= _HISS_S


@subkernel
def _is_clipping(record: Record, scan: Measures, is_noise: bool) -> bool:
    if scan.at_rails < _FEWEST_CLIPPED:
        return False
    more = scan.at_rails - record.at_rails
    if scan.at_rails > _CLIPPED_SHARE * scan.floats or more > _CLIPPED_SHARE_RISE * scan.floats:
        return True
    rails_fell = scan.highest - scan.lowest < _RAILS_FELL * record.span
    gain_rose = (
        is_noise and scan.noise > _GAIN_ROSE * record.noise and 2 * scan.power > _GAIN_ROSE * record.power
    )
    return more >= _FEWEST_CLIPPED - 2 and (rails_fell or gain_rose)


@subkernel
def _symptom(
    record: Record, scan: Measures, is_noise: bool, only_noise: bool, peer_noise: float, peer_share: float
) -> int:
    if scan.power == 0:
        return _DEAD
    if scan.change == 0:
        return _FROZEN
    if not record.impulse:  # In an FMCW frame one walker changes every sample, as noise would.
        return _CLIPPING if scan.at_rails > _CLIPPED_SHARE * scan.floats + 2 else _WELL
    if _is_clipping(record, scan, is_noise) and not only_noise:
        return _CLIPPING
    share, usual_share = scan.noise / scan.power, record.noise / record.power
    lost_its_echoes = scan.power < _FADED * record.least_power and share > _DEAD_NOISE_SHARE * usual_share
    if lost_its_echoes or (only_noise and scan.noise < _PEER_NOISE * peer_noise):
        return _DEAD
    # One scan cannot tell a slip from a lasting step, so the first of either is held back.
    jumped = scan.change > _SUDDEN * record.steady_change and scan.change > _SLIP * scan.power
    slipped = jumped and not _is_tonal(scan)
    louder_than_usual = scan.noise > record.noise_rise * record.noise and not share < _SAME_GAIN * usual_share
    rise = max(_PEER_NOISE, record.noise_rise)
    louder_than_peers = scan.noise > rise * peer_noise and share > rise * peer_share
    return _NOISY if slipped or (is_noise and (louder_than_usual or louder_than_peers)) else _WELL


@subkernel
def _keep_score(record: Record, symptom: int, has_good_scan: bool, dt_s: float) -> None:
    if symptom:
        record.good_s = 0.0
        record.bad_s = min(record.bad_s + min(dt_s, _LONGEST_STEP_S), 2 * LASTING_S)
        if not record.fault and (record.bad_s > LASTING_S or not has_good_scan):
            record.fault = symptom
        return
    record.bad_s = max(record.bad_s - FORGIVENESS * dt_s, 0.0)
    record.good_s += dt_s
    if record.good_s > RECOVERED_S:
        record.fault = _WELL


@subkernel
def _follow(normal: float, now: float, dt_s: float) -> float:
    if math.isnan(normal):
        return now
    if now > normal:
        return normal + min(dt_s / _RISE_S, 0.5) * min(now - normal, normal)
    return normal + min(dt_s / _FALL_S, 0.5) * (now - normal)


@subkernel
def _learn(record: Record, scan: Measures, dt_s: float) -> None:
    if scan.noise > 0:
        record.noise = _follow(record.noise, scan.noise, dt_s)
    if not math.isnan(scan.change) and not scan.power > record.least_power:
        record.least_power = scan.power
    if _has_steady_echo(scan):
        record.power = _follow(record.power, scan.power, dt_s)
        record.span = _follow(record.span, scan.highest - scan.lowest, dt_s)
        record.at_rails = _follow(record.at_rails, scan.at_rails, dt_s)


@subkernel
def _median_low(values: F64x1) -> float:
    """Of those that are not NaN."""
    for value in values:
        below = above = equal = 0
        for other in values:
            below, above, equal = below + (other < value), above + (other > value), equal + (other == value)
        if equal and below < above + equal and above <= below + equal:
            return float(value)
    return math.nan


@subkernel
def _peers(measures: MeasuresX1, records: RecordX1) -> tuple[float, float]:
    """The typical noise, and noise over power, of the modules that show a steady echo."""
    values = np.empty((2, len(records)))
    for m in range(len(records)):
        record, scan = records[m], measures[m]
        if not (record.read and record.was_read):
            scan.change = scan.noise = scan.loud = scan.colour = math.nan
        values[0, m] = scan.noise if _has_steady_echo(scan) and scan.noise > 0 else math.nan
        values[1, m] = values[0, m] / scan.power
    return _median_low(values[0]), _median_low(values[1])


@subkernel
def _least_suspect_noise(record: Record, span: float, peer_noise: float) -> float:
    """Under this, no symptom depends on whether the change is like noise."""
    least = 2 * (span / _DROWNED_SPAN_SIGMAS) ** 2 if record.has_crosstalk else math.inf
    for noise in (min(_GAIN_ROSE, record.noise_rise) * record.noise, _PEER_NOISE * peer_noise):
        if noise < least:
            least = noise
    return 0.0 if math.isnan(record.noise) else least


@kernel
def judge_modules(
    measures: MeasuresX1,
    scattered: F32x1,
    steps: F32x1,
    dt_s: float,
    records: RecordX1,
    scans: F32x2,
    good: F32x2,
    fresh: Boolx1,
    limits: F64x2,
    spans: F32x1,
    suspect: F64x1,
) -> tuple[bool, bool, bool]:
    """Keeps each `fresh` scan as `good`, and puts the good one in place of the others.

    It sets the good scans' `spans`, and for the next scan the `limits` of belief and the `suspect` noise.
    Returns whether any module is dropped or has stepped, whether all the rest show only noise, and whether
    they are all drowned in it.
    """
    peer_noise, peer_share = _peers(measures, records)
    eventful, kept, echoless, drowned = False, 0, 0, 0
    for m in range(len(records)):
        record, scan = records[m], measures[m]
        if not record.was_read:  # Its source has restarted it, perhaps at other levels.
            record.noise = record.power = record.least_power = record.span = record.at_rails = math.nan
            record.steady_change, record.hiss_s = math.nan, 0.0
        record.was_read, record.stepped, fresh[m] = record.read, False, False
        if not record.read:
            limits[m, 0], limits[m, 1], spans[m], suspect[m] = -LARGEST_SAMPLE, LARGEST_SAMPLE, 0, 0
            continue
        span = scan.highest - scan.lowest
        is_noise = _changes_like_noise(record, scan, dt_s)
        only_noise = is_noise and scan.change > scan.power and span**2 < _NOISE_SPAN_SIGMAS**2 * scan.power
        is_drowned = only_noise or (
            is_noise and record.has_crosstalk and span**2 < _DROWNED_SPAN_SIGMAS**2 * scan.noise / 2
        )
        symptom = _WELL
        if scattered[m] > max(_MENDABLE_SHARE * scans.shape[1], 2.0) or not scan.floats or record.all_blind:
            symptom = _INVALID
        elif record.judged:
            symptom = _symptom(record, scan, is_noise, only_noise, peer_noise, peer_share)
        record.stepped = spans[m] > 0 and steps[m] > 0 and not steps[m] < _STEP_NOISES * record.noise
        record.steady_change = scan.change if _has_steady_echo(scan) else math.nan
        _keep_score(record, symptom, spans[m] > 0, dt_s)
        fresh[m] = not symptom
        source, target = (good[m], scans[m]) if symptom else (scans[m], good[m])
        for i in range(len(source)):
            target[i] = source[i]
        if not (symptom or record.fault):
            _learn(record, scan, dt_s)
            reach = _WILD_SPANS * span if record.judged and _has_steady_echo(scan) else 2 * LARGEST_SAMPLE
            limits[m, 0] = max(scan.lowest - reach, -LARGEST_SAMPLE)
            limits[m, 1] = min(scan.highest + reach, LARGEST_SAMPLE)
            spans[m] = max(span, 1 / LARGEST_SAMPLE**2)
        suspect[m] = _least_suspect_noise(record, span, peer_noise)
        eventful = eventful or record.fault != _WELL or record.stepped
        kept += record.fault == _WELL
        echoless += record.fault == _WELL and only_noise
        drowned += record.fault == _WELL and is_drowned
    return eventful, 0 < kept == echoless, 0 < kept == drowned
