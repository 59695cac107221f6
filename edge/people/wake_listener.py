"""Listens for whoever stays in one place while others walk. Each pass is spread over about a second."""

import numpy as np

from edge.people.bounces import Furnishings
from edge.people.finds import Hearing
from edge.people.history import snapshots_in
from edge.people.limbs import Limbs
from edge.people.machines import Machines
from edge.people.moments import Smoother
from edge.people.passes import Pass, Passes
from edge.people.placing import Placer
from edge.people.sieve import Sieve
from edge.people.stirs import Stir
from edge.people.two_speed import TwoSpeedMotion
from edge.people.wake_judge import judge_stirs
from edge.scene.geometry import Scene
from edge.scene.signals import Tick

_SHORTEST_WINDOW_S, _WINDOW_S = 4.0, 14.0
_LEAST_SNAPSHOTS = 12
_UNTIL_CALM_S = 6.0  # By then the other listener has enough without the walkers.
_NEAREST_M = 1.0  # A walker seldom masks anyone nearer, and the rig's own echoes drift there.
_FRONT_M = 0.3  # From the middle of a body.
_WORK_A_STEP, _WORK_TO_TAKE, _WORK_TO_LOOK = 16, 12, 4


class WakeListener:
    def __init__(self, scene: Scene, placer: Placer, caution: float) -> None:
        self._scene, self._placer, self._caution = scene, placer, caution
        self._longest = snapshots_in(_WINDOW_S, scene.sensor.scan_rate_hz)
        self._smoother = Smoother(scene, self._longest)
        self._passes = Passes()
        self._nearest_m = _NEAREST_M

    def note(self, hearing: Hearing) -> None:
        """Someone whom the other listener hears by the rig is sieved too, or their tail would be a front."""
        fronts_m = [find.place.range_m - _FRONT_M for find in hearing.finds if find.is_person]
        self._nearest_m = min([_NEAREST_M, *fronts_m])

    def step(self, motion: TwoSpeedMotion, tick: Tick) -> Hearing | None:
        history = motion.history
        too_short = history.held_s < _SHORTEST_WINDOW_S or min(history.held, self._longest) < _LEAST_SNAPSHOTS
        if too_short or not np.isfinite(motion.noise.level[tick.usable]).any():
            self._passes.abandon()
            return None
        if self._passes.is_due(tick.t_s) and history.walked_within(_UNTIL_CALM_S):
            self._passes.begin(self._listen(motion, tick), tick.t_s)
        return self._passes.advance(tick.dt_s)

    def _listen(self, motion: TwoSpeedMotion, tick: Tick) -> Pass:
        history, ended_s = motion.history, tick.t_s
        length = min(history.held, self._longest)
        level = np.where(tick.usable, motion.noise.level, np.float32(np.inf))
        noise = float(level[np.isfinite(level)].mean())
        moments = self._smoother.moments(history, length, level, motion.seen)
        machines = Machines(motion, self._scene, tick.usable, ended_s - moments.ages_s)
        limbs = Limbs(motion, self._scene, tick.usable, ended_s)
        room = Furnishings(moments.mean.view(np.complex64).copy(), self._scene, self._placer.phase_rad_per_m)
        yield
        sieve = Sieve(moments, self._smoother.copy(moments), self._scene, self._placer, self._caution)
        stirs: list[Stir] = []
        driven: list[Stir] = []
        axis, work = self._scene.axis, 0
        for stir in sieve.stirs(max(int((self._nearest_m - axis.start_m.mean()) / axis.step_m), 0)):
            if stir:
                work += _WORK_TO_LOOK * limbs.look_at(stir.edge_bin)
                work += _WORK_TO_LOOK * machines.look_at(stir.edge_bin, limbs.swing_hz)
                (driven if machines.explain(stir.wave, 0.0, stir.echo) else stirs).append(stir)
            work += _WORK_TO_TAKE if stir else 1
            if work >= _WORK_A_STEP:
                work = 0
                yield
        finds = judge_stirs(stirs, driven, noise, moments, self._scene, room)
        return Hearing(finds, ended_s, length * history.period_s, noise * sieve.faintest(), is_sieved=True)
