"""Listens for whoever stays in one place. The work of each pass is spread over about a second's frames."""

from dataclasses import replace

import numpy as np

from edge.people.bounces import Furnishings
from edge.people.explain import is_beside_static, is_flicker, why_machine, why_no_body, why_the_rig
from edge.people.finds import Hearing
from edge.people.habits import in_time
from edge.people.limbs import LIMB_DEPTH_M, Limbs
from edge.people.machines import Machines
from edge.people.movers import Mover
from edge.people.near_the_rig import weigh_near_find
from edge.people.panters import Panters
from edge.people.passes import Pass, Passes
from edge.people.placing import Placer, apart_m
from edge.people.pursuit import MOST_WAVEFORMS, Pursuit, Waveform
from edge.people.quick_rates import QuickRates, has_quick_rates
from edge.people.rate import breathing_rate_hz
from edge.people.roles import PLAINLY, Role, Verdict
from edge.people.side_by_side import part_neighbours
from edge.people.spectra import Analyser, Spectra
from edge.people.static_echo import RINGING_M
from edge.people.still_judge import judge_find
from edge.people.trails import has_trail
from edge.people.two_speed import TwoSpeedMotion
from edge.people.windows import Window, Windows, fewest_snapshots
from edge.scene.geometry import Scene
from edge.scene.signals import Tick

# A body's front alone tells it from the next. The faint need their whole depth, and its first echoes.
_FRONT_M, _POOLED_M = 0.3, 0.55
_WORK_A_STEP, _WORK_TO_JUDGE = 3, 2  # In waveforms taken out.
_EXPLAINED = 0.06  # With less independence than this, a waveform is only what nearer ones left behind.
_SAME_BODY_M, _CREPT_M = 0.35, 0.55
_MOST_DOUBTFUL = 6
_SHARP_M = 0.05  # A sigma that needs no second look.
_SWAY_S = 6.0  # A shorter window has no rates too slow to be sought.
_NEIGHBOUR_M = 0.7  # From the side, their echo comes this much sooner at one end of the array.
_MASKING_MARGIN = 2.0  # Someone fainter leaves no sway to hide a pant, and a second look only slows the pass.
_ECHO_LATER_M, _ECHO_SHARE, _ECHO_OVER_NOISE = 0.8, 0.01, 30.0


class Listener:
    def __init__(self, scene: Scene, placer: Placer, caution: float) -> None:
        """`caution` scales the excess over the noise that counts as motion."""
        self._scene, self._placer, self._caution = scene, placer, caution
        self._analyser, self._panters = Analyser(scene), Panters(scene, placer, caution)
        self._quick_rates = None if scene.is_spread_out else QuickRates(scene)
        self._echoes = np.zeros((MOST_WAVEFORMS, scene.modules, 2 * scene.axis.bins), np.float32)
        self._passes, self._windows = Passes(), Windows(scene.sensor.scan_rate_hz)

    def step(self, motion: TwoSpeedMotion, tick: Tick) -> Hearing | None:
        history = motion.history
        if history.held < fewest_snapshots(history) or not tick.usable.any():
            self._passes.abandon()
            return None
        if self._windows.has_just_calmed(history):  # The walker's track is waiting.
            self._passes = Passes()
        if self._passes.is_due(tick.t_s):
            self._passes.begin(self._listen(motion, tick, self._windows.choose(history)), tick.t_s)
        return self._passes.advance(tick.dt_s)

    def _listen(self, motion: TwoSpeedMotion, tick: Tick, window: Window) -> Pass:
        ended_s, length, is_long = tick.t_s, window.length, window.is_long
        times_s = ended_s - motion.history.period_s * np.arange(length)[::-1]
        machines = Machines(motion, self._scene, tick.usable, times_s)
        limbs = Limbs(motion, self._scene, tick.usable, ended_s)
        spectra = yield from self._analyser.analyse(motion, length, tick)
        quick_rates = None if is_long else self._quick_rates
        quick = quick_rates.copy_of(spectra) if quick_rates else None
        yield
        pursuit = Pursuit(
            spectra, self._scene.axis, self._caution, _POOLED_M if is_long else _FRONT_M, self._echoes
        )
        work = _WORK_TO_JUDGE
        finds: list[Mover] = []
        waveforms: list[Waveform] = []
        while waveform := pursuit.next():
            waveforms.append(waveform)
            is_explained = waveform.independence < _EXPLAINED and any(find.is_source for find in finds)
            work += 1
            if work + _WORK_TO_JUDGE * (not is_explained) > _WORK_A_STEP:
                work = 0
                yield
            if not is_explained:
                work += limbs.look_at(waveform.edge_bin)
                work += machines.look_at(waveform.edge_bin, limbs.swing_hz)
                if work > _WORK_A_STEP:
                    work = 0
                    yield
                as_machine = _as_machine(waveform, machines, spectra)
                find = self._examine(waveform, finds, spectra, machines.swing_hz)
                self._attribute(find, finds, spectra, as_machine)
                work += _WORK_TO_JUDGE
            if work >= _WORK_A_STEP:
                work = 0
                yield
        if self._scene.has_bearings:
            yield from part_neighbours(finds, waveforms, spectra, self._placer, self._scene)
        may_mask = any(find.is_person and find.margin > _MASKING_MARGIN for find in finds)
        if quick_rates and quick and may_mask and any(has_quick_rates(one, spectra) for one in waveforms):
            edge_bins = [find.first.edge_bin for find in finds if find.is_person]
            yield from quick_rates.still_jerks(quick, edge_bins)
            yield from self._panters.add_to(finds, quick, machines, limbs)
        faintest = pursuit.faintest()
        self._windows.forget_the_departed(finds, window, motion.history)
        for person in [find for find in finds if find.is_person]:
            yield
            person.has_crept = _has_crept(person, finds)
            person.rate_hz = breathing_rate_hz(person, finds, spectra, motion.noise.outruns_a_chest)
            self._add_loudest_echo(person, finds)
            if self._scene.has_bearings and _sway_would_help(person, finds, spectra.span_s):
                edge_bin = person.first.edge_bin
                person.place = self._placer.place_by_both(person.echo, pursuit.rest_at(edge_bin), edge_bin)
        return Hearing(list(finds), ended_s, spectra.span_s, faintest, is_long)

    def _examine(
        self, waveform: Waveform, finds: list[Mover], spectra: Spectra, swing_hz: float | None
    ) -> Mover:
        place = self._placer.place_waveform(waveform.echo, waveform.edge_bin)
        find = Mover.of(waveform, place, self._placer, swing_hz, spectra)
        if place.range_m < RINGING_M or not any(one.is_person for one in finds):
            find.has_trail = has_trail(waveform, spectra, self._scene.axis)
        weigh_near_find(find, spectra, self._placer, self._scene)
        place = find.place
        find.is_under_flicker = any(
            (one.power > find.power or one.margin > find.margin)
            and abs(one.place.range_m - place.range_m) < _SAME_BODY_M
            and is_flicker(one, self._scene)
            for one in finds
        )
        return find

    def _attribute(
        self, find: Mover, finds: list[Mover], spectra: Spectra, as_machine: Verdict | None
    ) -> None:
        """To a body already found, to a new find, or to nothing."""
        people = [one for one in finds if one.is_person]
        machines = [one for one in finds if one.verdict.role is Role.MACHINERY]
        waveform, place = find.first, find.place
        if as_machine:
            find.verdict = as_machine
            is_new = all(apart_m(one.place, place) > _SAME_BODY_M for one in machines)
            if is_new and not why_the_rig(find, self._scene):
                finds.append(find)
            return
        if people:
            room = Furnishings(spectra.echo, self._scene, self._placer.phase_rad_per_m)
            find.verdict = judge_find(
                find, people, spectra, self._placer, self._scene, room, not (find.in_wake or machines)
            )
        find.is_beside_static = find.is_person and is_beside_static(find, spectra, self._scene)
        if not find.is_person:
            find.source = source = min(people, key=lambda person: apart_m(person.place, place))
            if apart_m(source.place, place) < (LIMB_DEPTH_M if source.swing_hz else _SAME_BODY_M):
                source.waveforms.append(waveform)
                return
        elif reason := why_machine(find, machines, spectra):
            find.verdict = Verdict.outright(Role.MACHINERY, reason)
            if not why_the_rig(find, self._scene):
                finds.append(find)
            return
        if reason := why_no_body(find, spectra, self._scene):
            if not find.is_person:
                return
            # Enough to keep someone, but not to find them.
            find.verdict = Verdict(Role.UNDECIDED, {reason: 0.0})
            doubtful = [one for one in finds if one.verdict.role is Role.UNDECIDED]
            if sum(one.is_under_flicker == find.is_under_flicker for one in doubtful) >= _MOST_DOUBTFUL:
                return
        finds.append(find)

    def _add_loudest_echo(self, person: Mover, finds: list[Mover]) -> None:
        """Someone who moved exactly in step with them would be there, so it is shown."""
        axis, waveform = self._scene.axis, person.first
        power = np.square(np.abs(waveform.echo)).mean(axis=0)
        first = waveform.edge_bin + axis.bins_in(_ECHO_LATER_M)
        if first >= axis.bins or self._scene.is_spread_out:
            return
        peak = first + int(power[first:].argmax())
        if peak > first and power[peak] > max(_ECHO_SHARE * power.max(), _ECHO_OVER_NOISE):
            own_m = self._scene.paths.ranges_m(np.array([person.place[:2]]))[0] + _SAME_BODY_M
            later = np.arange(axis.bins) > ((own_m - axis.start_m) / axis.step_m)[:, None]
            place = self._placer.place_waveform(waveform.echo * later, peak - axis.bins_in(axis.resolution_m))
            there = [find for find in finds if apart_m(find.place, place) <= 2 * _SAME_BODY_M]
            for find in there:  # Someone nearly in step leaves only a faint rest, which looks like an echo.
                find.is_in_step |= find.verdict.role is Role.MULTIPATH and self._scene.has_bearings
            if not there:
                verdict = Verdict(Role.MULTIPATH, {"a nearer person's own waveform, later": -1.0})
                finds.append(
                    replace(
                        person, place=place, verdict=verdict, source=person, is_in_step=True, rate_hz=None
                    )
                )


def _sway_would_help(find: Mover, finds: list[Mover], span_s: float) -> bool:
    """The slowest sway is never taken out, so it is surely theirs only with nobody nearer or beside them."""
    if find.verdict is not PLAINLY or find.in_wake or find.place.range_m < RINGING_M:
        return False
    if find.place.sigma_across_m < _SHARP_M or span_s < _SWAY_S:
        return False
    others = ((one, one.place.range_m - find.place.range_m) for one in finds if one is not find)
    return not any(
        later_m < _NEIGHBOUR_M if one.is_source else abs(later_m) < _SAME_BODY_M for one, later_m in others
    )


def _has_crept(person: Mover, finds: list[Mover]) -> bool:
    """Their track then waits for a shorter window, which holds only their new place."""
    behind = (one for one in finds if one.source is person and apart_m(one.place, person.place) < _CREPT_M)
    return person.is_gone and not person.in_wake and any(one.is_fresh for one in behind)


def _as_machine(waveform: Waveform, machines: Machines, spectra: Spectra) -> Verdict | None:
    if not machines:
        return None
    return machines.explain(in_time(spectra, waveform.spectrum)[0], 1.0, waveform.echo)
