"""Warnings of recordings that read without error, but probably not as they were meant."""

import logging
import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hal.files.take import Take, rate_of
from hal.settings import closest

_LOOK_FRAMES = 16
_LOOK_VALUES = 1 << 20
_LEAST_SAMPLES = 32
_ENVELOPE_SAMPLES = 5
_FLOOR = 1e-6  # Of the peak power, so that a noiseless scan has a profile too.

log = logging.getLogger(__name__)


def warn_of_misspelt(name: object, found: Iterable[str], known: Collection[str]) -> None:
    """For a format that allows keys of its user's own."""
    keys = list(found)
    absent = [key for key in known if key not in keys]
    for key in keys:
        if key not in known and (meant := closest(key, absent, 0.8)):
            log.warning("%s: the key %r is passed over; did you mean '%s'?", name, key, meant)


class TimeWatch:
    """Warns once if time steps back."""

    def __init__(self) -> None:
        self._last_s = -math.inf
        self._warned = False

    def see(self, name: object, t_s: float) -> None:
        if t_s < self._last_s and not self._warned:
            self._warned = True
            _warn_of_step_back(name, self._last_s, t_s)
        if math.isfinite(t_s):
            self._last_s = t_s


def examined(take: Take) -> Take:
    """The same take, after a look at its times and its first scans."""
    if take.time_s is not None:
        _examine_times(take, take.time_s[np.isfinite(take.time_s)])
    if take.is_complex or take.undecided:
        return take
    first = list(islice(take.scans, min(_LOOK_FRAMES, 1 + _LOOK_VALUES // (take.modules * take.samples))))
    with np.errstate(all="ignore"):
        scans = np.array(first, float)
        if clocks := [end for end, index in (("first", 0), ("last", -1)) if _is_clock(scans[:, 0], index)]:
            log.warning(
                "%s: the %s value of each scan rises evenly, like a time or a count, and is read as a "
                "sample; remove it, or in a CSV file head it 'time'",
                *(take.name, clocks[0]),
            )
        elif layout := _iq_layout(scans):
            log.warning(
                "%s: read as RF, but its scans look like I and Q; for a matrix or a XeThru file, set "
                "array.signal=%s and array.carrier_hz",
                *(take.name, layout),
            )
    return replace(take, scans=chain(first, take.scans))


def _warn_of_step_back(name: object, from_s: float, to_s: float) -> None:
    log.warning(
        "%s: time steps back, from %.3f s to %.3f s; frames are taken in the file's order. "
        "If takes were joined, replay each alone",
        *(name, from_s, to_s),
    )


def _examine_times(take: Take, time_s: NDArray[np.float64]) -> None:
    if len(back := np.flatnonzero(time_s[1:] < time_s[:-1])):
        _warn_of_step_back(take.name, time_s[back[0]], time_s[back[0] + 1])
    said_hz, stamped_hz = take.says.get("scan_rate_hz"), rate_of(time_s)
    if said_hz and stamped_hz and not 0.1 < stamped_hz / said_hz < 10:
        log.warning(
            "%s: its times give %.3g frames a second, but scan_rate_hz is %g; times must be in seconds",
            *(take.name, stamped_hz, said_hz),
        )


def _is_clock(scans: NDArray[Any], index: int) -> bool:
    """`scans` is frames x samples. An echo that drifts takes its neighbours along, and a clock does not."""
    if len(scans) < _LOOK_FRAMES // 2:
        return False
    steps = np.diff(scans, axis=0)
    own, inner = steps[:, index], steps[:, 3 if index == 0 else -4]
    return bool(own.min() > 0 and own.std() < 0.3 * own.mean() and inner.min() < 0 < inner.max())


def _iq_layout(scans: NDArray[Any]) -> str | None:
    """`scans` is frames x modules x samples. Every module must look so."""
    if scans.shape[2] < _LEAST_SAMPLES or scans.shape[2] % 2 or not np.isfinite(scans).all():
        return None
    scans = scans - np.median(scans, axis=2, keepdims=True)
    for layout, looks_so in (("iq-halves", _has_twin_halves), ("iq-pairs", _has_mirrored_spectrum)):
        if all(looks_so(module) for module in scans.swapaxes(0, 1)):
            return layout
    return None


def _has_twin_halves(scans: NDArray[Any]) -> bool:
    """I and Q show the same echoes, so the second half repeats the first one's rise and fall."""
    power = (scans**2).mean(axis=0)
    one_db, two_db = (
        10 * np.log10(np.convolve(half, np.ones(_ENVELOPE_SAMPLES), "valid") + _FLOOR * power.max())
        for half in np.split(power, 2)
    )
    spread_db = min(one_db.std(), two_db.std())
    apart_db = np.sqrt(np.mean((one_db - two_db) ** 2))
    # Real I and Q are 0.15 to 0.8 of the spread apart, and RF halves 1.5 and more.
    return bool(spread_db > max(4, apart_db) and np.corrcoef(one_db, two_db)[0, 1] > 0.7)


def _has_mirrored_spectrum(scans: NDArray[Any]) -> bool:
    """With I and Q in turn, their sum fills the lowest frequencies and their difference the highest."""
    power = (np.abs(np.fft.rfft(scans)) ** 2).mean(axis=0)[1:-1]
    low, lower_middle, upper_middle, high = (part.mean() for part in np.array_split(power, 4))
    return bool(min(low, high) > 4 * max(lower_middle, upper_middle) and 0.01 < high / low < 100)
