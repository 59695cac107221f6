"""Parts two people who stay at one range, whose waveforms are each a blend of both.

The array's left end hears the one on the left first, and its right end the other. So some sum of the
waveforms is loud at the left end's first arrival and silent at the right end's: that is one of them alone.
For a single body no sum is, or both sums come from one place.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from edge.people.explain import why_no_body
from edge.people.movers import Mover
from edge.people.placing import Place, Placer, apart_m
from edge.people.pursuit import Waveform
from edge.people.roles import Role, Verdict, decades
from edge.people.spectra import Spectra
from edge.people.still_judge import by_the_walls
from edge.scene.geometry import RangeAxis, Scene
from hal.jit import C64x3, F64x1, F64x2

_ONE_RANGE_M = -0.15, 0.7  # From the edge of the person who was found first.
_SOUGHT_M = -0.5, 0.9  # The same, for first arrivals.
_TIP_M = 0.18
_TIP_SHARE, _EDGE_SHARE = 0.05, 0.2  # Of the peak power, at which an echo has begun.
_TIP_OVER_NOISE, _EDGE_OVER_NOISE = 3.0, 2.5
_DEEPEST_SILENCE = 0.005  # Of an end's power. Limbs can cancel further than this, where no body stands.
_LEAST_CONTRAST = 1.5  # The power at one end, over that at the other.
_APART_M, _THE_SAME_M = 1.0, 0.8
_VAGUEST_RAD = 0.18
# For each clue, the value that speaks neither way.
_USUAL_RAD, _USUAL_APART_M, _TOGETHER, _FOCUS, _LIKENESS = 0.1, 2.0, 0.2, 0.5, 0.1
_BLEND = Verdict.outright(Role.MULTIPATH, "a blend of two people side by side")


def part_neighbours(
    finds: list[Mover], waveforms: list[Waveform], spectra: Spectra, placer: Placer, scene: Scene
) -> Iterator[None]:
    """Adds to `finds` whoever was hidden, and sets blends aside. Yields before each piece of work.

    Only the nearest range is tried. Further out, someone's echo off a side wall passes for a neighbour.
    """
    axis, usable = scene.axis, np.flatnonzero(spectra.usable).tolist()
    person = min((one for one in finds if one.is_source), key=lambda one: one.first.edge_bin, default=None)
    if person is None or person.in_wake or len(usable) < 3:
        return
    edge_bin = person.first.edge_bin
    group = [one for one in waveforms if _is_at(one.edge_bin, edge_bin, axis)]
    beside = [one for one in finds if _is_at(one.first.edge_bin, edge_bin, axis)]
    if len(group) < 2 or any(one.verdict.role is Role.MACHINERY for one in beside):
        return
    yield
    by_x = sorted(usable, key=lambda m: scene.sensor.tx_xy[m][0] + scene.sensor.rx_xy[m][0])
    sides = one_sided(group, edge_bin, (by_x[0], by_x[-1]), axis)
    places = [placer.place_waveform(side.echo, side.edge_bin) for side in sides]
    if places and _are_two(*places):
        yield
        pair = [Mover.of(*side, placer, person.swing_hz, spectra) for side in zip(sides, places, strict=True)]
        for own, other in (pair, pair[::-1]):
            own.verdict = _weigh(own, other, placer, spectra, scene)
        _share_out(finds, [one for one in beside if one.is_person], pair)


def _is_at(own_bin: int, edge_bin: int, axis: RangeAxis) -> bool:
    return _ONE_RANGE_M[0] < (own_bin - edge_bin) * axis.step_m < _ONE_RANGE_M[1]


def one_sided(group: list[Waveform], edge_bin: int, ends: tuple[int, int], axis: RangeAxis) -> list[Waveform]:
    """The sums of `group` that only the first of the `ends`, and only the other, hears at first; or none."""
    first = max(edge_bin - axis.bins_in(-_SOUGHT_M[0]), 0)
    sought = slice(first, edge_bin + axis.bins_in(_SOUGHT_M[1]))
    echoes, tip = np.array([one.echo for one in group]), axis.bins_in(_TIP_M)
    left, right = (_products_at_tip(echoes, module, sought, tip) for module in ends)
    sides = []
    for loud, silent in ((left, right), (right, left)):
        floor = (4 * tip + _DEEPEST_SILENCE * np.trace(silent)) * np.eye(len(group))
        contrasts, sums = eigh(loud, silent + floor, check_finite=False)
        if not contrasts[-1] > _LEAST_CONTRAST:
            return []
        sides.append(_sum_of(group, echoes, sums[:, -1] / np.linalg.norm(sums[:, -1]), sought))
    return sides


def _products_at_tip(echoes: C64x3, module: int, sought: slice, tip: int) -> F64x2:
    """Of each waveform's echo with each other's, over the first that `module` hears of any."""
    count = len(echoes)
    power = np.square(np.abs(echoes[:, module, sought])).sum(axis=0) - 2 * count
    start = sought.start + int(
        np.argmax(power > max(_TIP_SHARE * power.max(), 2 * _TIP_OVER_NOISE * count**0.5))
    )
    tips = echoes[:, module, start : start + tip].astype(complex)
    return np.asarray((tips @ tips.conj().T).real)


def _sum_of(group: list[Waveform], echoes: C64x3, weights: F64x1, sought: slice) -> Waveform:
    """What cannot be summed is taken from the waveform that brings most to it."""
    echo = np.tensordot(weights.astype(np.float32), echoes, 1).astype(np.complex64)
    power = np.convolve(np.square(np.abs(echo[:, sought])).mean(axis=0), np.ones(3) / 3, "same")
    edge_bin = sought.start + int(np.argmax(power > max(_EDGE_SHARE * power.max(), 2 * _EDGE_OVER_NOISE)))
    powers = weights**2 * [one.power for one in group]
    # A spectrum is as loud as its echo, so each is brought to one length first.
    spectra = np.array([one.spectrum for one in group])
    lengths = np.linalg.norm(spectra, axis=1) + 1e-30
    spectrum = ((weights / lengths) @ spectra * math.sqrt(weights**2 @ lengths**2)).astype(np.float32)
    main = group[int(powers.argmax())]
    return replace(main, edge_bin=edge_bin, spectrum=spectrum, whole=spectrum, echo=echo, power=powers.sum())


def _are_two(left: Place, right: Place) -> bool:
    is_sure = all(place.sigma_rad < _VAGUEST_RAD and place.modules > 2 for place in (left, right))
    return is_sure and left.x < right.x and apart_m(left, right) > _APART_M


def _share_out(finds: list[Mover], people: list[Mover], pair: list[Mover]) -> None:
    """Each of the `pair` who is not yet among the `people` at their range is added to `finds`."""
    both = [
        next((one for one in people if math.dist(one.place[:2], side.place[:2]) < _THE_SAME_M), side)
        for side in pair
    ]
    if not all(one.is_person for one in both):
        return
    finds.extend(side for side, one in zip(pair, both, strict=True) if side is one)
    for one in people:
        if all(one is not other for other in both) and pair[0].place.x < one.place.x < pair[1].place.x:
            one.verdict, one.source = _BLEND, min(both, key=lambda other: apart_m(other.place, one.place))


def _weigh(own: Mover, other: Mover, placer: Placer, spectra: Spectra, scene: Scene) -> Verdict:
    """A poor wall gives each module another view of one restless body, which can pass for two."""
    if reason := why_no_body(own, spectra, scene):
        return Verdict.outright(Role.UNDECIDED, reason)
    place, together = own.place, float(own.habits.stirring @ other.habits.stirring)
    vaguer_rad = max(place.sigma_rad, other.place.sigma_rad)
    likeness = placer.viewpoint(place).likeness(spectra.echo, own.first.echo)
    return Verdict.on_points(
        {
            "one end of the array hears it first": 1.0,
            "both have sharp bearings": min(3 * decades(_USUAL_RAD / vaguer_rad), 2),
            "far from the other": 0.8 * min(apart_m(place, other.place) - _USUAL_APART_M, 1),
            "stirs when the other does": -2.5 * max(together - _TOGETHER, 0),
            "its echo focuses": 3 * (place.focus - _FOCUS) * bool(place.focus),
            "unlike what stands there": 10 * min(likeness - _LIKENESS, 0),
            "by the room's walls, or beyond": by_the_walls(place, scene),
        }
    )
