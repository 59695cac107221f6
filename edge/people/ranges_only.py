"""The default tracker for a sensor that gives only ranges: a track lives on its log odds of existence."""

import math

import numpy as np

from edge.filters.kalman import FilterBank
from edge.filters.lifecycle import Life, LifeCycle
from edge.people.by_ranges import RangeUpdater
from edge.people.describe import describe, is_outside
from edge.people.motion_models import MODES, STILL, human_dynamics
from edge.scene.geometry import Scene
from edge.scene.signals import Findings, Ranges, Tick
from hal.jit import Boolx1, F64x2, kernel

MOST_TRACKS = 32
_MODULE_LOG_ODDS = 8.0
_FASTEST_LOSS_PER_S = 12.0
_CONFIRM, _END = 0.55, -0.1
_BLIND_COAST_S = 4.0
_SETTLING_S = 1.0


@kernel
def _weigh(log_odds: F64x2, usable: Boolx1, most_loss: float, evidence: F64x2, out: F64x2) -> None:
    """Each module's evidence is bounded, so that one or two modules cannot carry a track for the rest.

    `out` is each track's mean evidence (-1 to 1) and its chance of existing.
    """
    for t in range(len(evidence)):
        total, modules = 0.0, 0
        for m in range(len(usable)):
            if usable[m]:
                moved = evidence[t, m] + max(log_odds[m, t], -most_loss)
                evidence[t, m] = min(max(moved, -_MODULE_LOG_ODDS), _MODULE_LOG_ODDS)
                total += evidence[t, m]
                modules += 1
        out[0, t] = total / max(modules, 1) / _MODULE_LOG_ODDS
        out[1, t] = 1 / (1 + math.exp(1.5 - 10 * out[0, t]))


class RangesOnlyTracker:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._bank = FilterBank(MODES, 4)
        self._updater = RangeUpdater(scene, sigma_m=0.05, least_sigma_m=0.01)
        self._cycle = LifeCycle(_CONFIRM, _END, _BLIND_COAST_S)
        self._lives: list[Life] = []
        self._evidence = np.zeros((0, scene.modules))
        self._belief = np.zeros(0)

    def step(self, ranges: Ranges, tick: Tick) -> Findings:
        bank = self._bank
        bank.predict(human_dynamics(round(tick.dt_s, 3)))
        look = self._updater.step(bank, self._belief, ranges, tick, tick.dt_s)
        weighed = np.empty((2, len(bank)))
        _weigh(look.log_odds, tick.usable, _FASTEST_LOSS_PER_S * tick.dt_s, self._evidence, weighed)
        self._belief = weighed[1]
        rows = describe(self._scene, bank, 0.0, 0.0)
        sighted = any(tick.usable.tolist())
        kept, tracks = [], []
        for index, (life, score, row) in enumerate(zip(self._lives, weighed[0].tolist(), rows, strict=True)):
            if sighted:
                life.score, life.seen_s = score, tick.t_s
            if not is_outside(self._scene, row) and self._cycle.review(life, tick.t_s):
                kept.append(index)
                if life.id is not None:
                    moving = bank.modes[index, STILL] < 0.5
                    tracks.append(
                        row.track(self._scene, life.id, moving, None, "walking" if moving else "motion")
                    )
        if len(kept) < len(self._lives):
            bank.keep(kept)
            self._lives = [self._lives[index] for index in kept]
            self._evidence, self._belief = self._evidence[kept], self._belief[kept]
        for mean, covariance in look.births[: MOST_TRACKS - len(bank)]:
            bank.add(mean, covariance)
            self._lives.append(Life(tick.t_s, tick.t_s))
            self._evidence = np.vstack([self._evidence, np.zeros(self._scene.modules)])
            self._belief = np.append(self._belief, 0.2)
        return Findings(tracks, ready=tick.t_s >= _SETTLING_S)
