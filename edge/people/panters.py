"""Finds someone who pants behind a louder person, by listening again to the quick rates alone.

A pant moves the chest a millimetre, and is lost among the sway that the nearer person's waveforms leave.
Above 1 Hz there is no sway. Their jerks are a few waveforms there, and what is then left is a plain line.
"""

from collections.abc import Iterator

import numpy as np

from edge.people.explain import why_machine
from edge.people.habits import in_time
from edge.people.limbs import Limbs
from edge.people.machines import Machines
from edge.people.movers import Mover
from edge.people.placing import Placer, apart_m
from edge.people.pursuit import Pursuit, Waveform
from edge.people.rhythm import CLEAR, Rhythm, find_rhythm, same_rate
from edge.people.roles import PLAINLY, Role, Verdict, clip, decades
from edge.people.spectra import Spectra
from edge.people.static_echo import RINGING_M
from edge.people.still_judge import abreast_and_doubtful, by_the_walls
from edge.scene.geometry import RangeAxis, Scene

_SLOWEST_PANT_HZ = 1.15
_MOST_WAVEFORMS = 16
_FRONT_M, _SKIRT_M = 0.3, 0.15
_LEAST_SHARE, _LEAST_STEADINESS = 0.5, 0.25  # A fan's alias sweeps to and fro.
_HEARD_BEFORE, _SAME_RATE = 3.0, 0.15  # A prominence, and how far a pant wanders.
_MOST_LEAD = 0.15  # In power, over its front's.
_SAME_BODY_M, _SAME_FIND_M, _TAIL_M = 0.35, 0.7, 0.9
_PROMINENCE = 6.0  # It speaks neither way.


class Panters:
    def __init__(self, scene: Scene, placer: Placer, caution: float) -> None:
        self._scene, self._placer, self._caution = scene, placer, caution
        self._echoes = np.zeros((_MOST_WAVEFORMS, scene.modules, 2 * scene.axis.bins), np.float32)

    def add_to(self, finds: list[Mover], quick: Spectra, machines: Machines, limbs: Limbs) -> Iterator[None]:
        """Uses up `quick`. Yields after each piece of work."""
        axis, heard_hz = self._scene.axis, list[float]()
        pursuit = Pursuit(quick, axis, self._caution, _FRONT_M, self._echoes)
        for count in range(1, _MOST_WAVEFORMS + 1):
            if (waveform := pursuit.next()) is None:
                return
            wave = in_time(quick, waveform.spectrum)
            rhythm = find_rhythm(wave, quick.period_s, 1.0)
            is_new = all(abs(hz / rhythm.rate_hz - 1) > _SAME_RATE for hz in heard_hz)
            if rhythm.prominence > _HEARD_BEFORE and rhythm.rate_hz > _SLOWEST_PANT_HZ:
                heard_hz.append(rhythm.rate_hz)
            if is_new and _is_a_pant(rhythm) and _lead(waveform, axis) < _MOST_LEAD:
                yield
                limbs.look_at(waveform.edge_bin)
                machines.look_at(waveform.edge_bin, limbs.swing_hz)
                if not machines.explain(wave[0], 1.0, waveform.echo):
                    yield
                    self._add(waveform, finds, quick)
            if count % 3 == 0:
                yield

    def _add(self, waveform: Waveform, finds: list[Mover], quick: Spectra) -> None:
        place = self._placer.place_waveform(waveform.echo, waveform.edge_bin)
        find = Mover.of(waveform, place, self._placer, None, quick)
        people = [one for one in finds if one.is_person]
        machines = [one for one in finds if one.verdict.role is Role.MACHINERY]
        if place.range_m < RINGING_M:
            return
        if why_machine(find, machines, quick):
            return
        if owner := next((one for one in people if _is_theirs(find, one, quick.span_s)), None):
            if _is_their_breath(find, owner):
                owner.waveforms = [waveform]
            return
        find.verdict = self._weigh(find, people)
        there = [one for one in finds if not one.is_person and apart_m(one.place, place) < _SAME_FIND_M]
        if find.is_person and not any(one.is_source for one in there):
            finds[:] = [one for one in finds if all(one is not other for other in there)] + [find]

    def _weigh(self, find: Mover, people: list[Mover]) -> Verdict:
        clear = clip(3 * decades(find.habits.rhythm.prominence / _PROMINENCE), -1, 1.5)
        return Verdict.on_points(
            {
                "pants, at a rate that nobody nearer has": 2.5 + clear,
                "at someone's range, with a doubtful bearing": -3.5
                * abreast_and_doubtful(find.place, people),
                "by the room's walls, or beyond": by_the_walls(find.place, self._scene, is_calm=True),
            }
        )


def _is_a_pant(rhythm: Rhythm) -> bool:
    is_line = rhythm.prominence > CLEAR and rhythm.share > _LEAST_SHARE
    return is_line and rhythm.rate_hz > _SLOWEST_PANT_HZ and rhythm.steadiness > _LEAST_STEADINESS


def _lead(waveform: Waveform, axis: RangeAxis) -> float:
    """Its loudest stretch before its front, over that front. An echo's source is heard there."""
    power, width = np.square(np.abs(waveform.echo)).mean(axis=0) / 2 - 1, axis.bins_in(_FRONT_M)
    before = power[: max(waveform.edge_bin - axis.bins_in(_SKIRT_M), width)]
    front = float(power[waveform.edge_bin : waveform.edge_bin + width].mean())
    return float(np.convolve(before, np.ones(width) / width, "valid").max()) / max(front, 1e-3)


def _is_theirs(find: Mover, person: Mover, span_s: float) -> bool:
    """It is in their body, they are its tail, or it is an overtone of their limb or breath."""
    is_behind = person.place.range_m > find.place.range_m
    if apart_m(person.place, find.place) < (_TAIL_M if is_behind else _SAME_BODY_M):
        return True
    theirs = person.habits.rhythm
    their_hz = person.swing_hz or (theirs.rate_hz if theirs.prominence > CLEAR else None)
    return bool(their_hz and not is_behind and same_rate(their_hz, find.habits.rhythm.rate_hz, span_s))


def _is_their_breath(find: Mover, person: Mover) -> bool:
    """The slow waveforms of someone in another's tail can hold that other's breath, and give a wrong rate."""
    is_plain = find.habits.rhythm.prominence > _PROMINENCE and not person.swing_hz
    return is_plain and person.verdict is not PLAINLY and apart_m(person.place, find.place) < _SAME_BODY_M
