"""A body is an echo even when it is still. Whoever stops adds one, and whoever goes takes one away."""

from typing import NamedTuple

import numpy as np

from edge.people.describe import Estimate
from edge.people.history import History
from edge.scene.geometry import Scene
from hal.jit import Boolx1, C64x2, C64x3, F64x1, F64x2, I64x1, kernel, subkernel

_MOMENT_S = 0.375
_BEFORE_S, _SHORTEST_BEFORE_S = 4.0, 0.5
_REACH_M = 0.3


class Imprint(NamedTuple):
    """How the static echo about a place has changed. Each is the middle one of the modules'."""

    power: float
    """Of the change, in the profiles' units."""
    share: float
    """That, over the power of the echo before."""
    growth: float
    """The echo's gain in power, over `power`: 1 if a body has come, -1 if it has gone, 0 if it shifted."""

    def has_lost(self, growth: float, share: float) -> bool:
        return self.growth < growth and self.share > share


@subkernel
def _mean(ring: C64x3, slots: I64x1, m: int, b: int) -> complex:
    total = 0j
    for slot in slots:
        total += ring[slot, m, b]
    return total / len(slots)


@kernel
def _compare(
    ring: C64x3, origin: C64x2, before: I64x1, earlier: I64x1, later: I64x1, at: F64x1, reach: int, out: F64x2
) -> None:
    """For each module, an Imprint about its bin `at`. Products of two moments keep no noise and no walker."""
    for m in range(len(at)):
        change = lasting = old = 0.0
        for b in range(max(int(at[m]) - reach, 0), min(int(at[m]) + reach + 1, ring.shape[2])):
            was = _mean(ring, before, m, b) + origin[m, b]
            first, second = _mean(ring, earlier, m, b) + origin[m, b], _mean(ring, later, m, b) + origin[m, b]
            change += ((first - was) * (second - was).conjugate()).real
            lasting += (first * second.conjugate()).real
            old += abs(was) ** 2
        change = max(change, 1e-30)
        out[m, 0] = change / (2 * reach + 1)
        out[m, 1] = change / (old + 1e-30)
        out[m, 2] = (lasting - old) / change


def moments_about(since_s: float, history: History) -> tuple[I64x1, I64x1, I64x1] | None:
    """The slots of the seconds that ended `since_s` ago, and of the last two moments; None if too few."""
    period_s = history.period_s
    moment, since = max(round(_MOMENT_S / period_s), 1), round(since_s / period_s)
    length = min(since + round(_BEFORE_S / period_s), history.held, len(history.ring))
    if (length - since) * period_s < _SHORTEST_BEFORE_S or since < 2 * moment:
        return None
    slots = history.slots(length)
    return slots[:-since], slots[-2 * moment : -moment], slots[-moment:]


def imprint_at(
    place: Estimate, since_s: float, history: History, usable: Boolx1, scene: Scene
) -> Imprint | None:
    """The last moments, against the seconds that ended `since_s` ago. None if the history is too short."""
    if not usable.any() or not (moments := moments_about(since_s, history)):
        return None
    axis, out = scene.axis, np.empty((scene.modules, 3))
    at = (scene.paths.ranges_m(np.array([place[:2]]))[0] - axis.start_m) / axis.step_m
    _compare(history.ring, history.origin, *moments, at, axis.bins_in(_REACH_M), out)
    return Imprint._make(np.median(out[usable], axis=0).tolist())
