"""Feeds the walkers' and the breathers' detections to the tracks, as spots or as ranges."""

import math

import numpy as np

from edge.filters.kalman import FilterBank
from edge.people.bodies import Look
from edge.people.by_ranges import RangeUpdater
from edge.people.by_spots import SpotLook, SpotUpdater
from edge.people.crossing import keep_pace
from edge.people.motion_models import STILL
from edge.people.subject import Role, Subject
from edge.scene.geometry import Scene
from edge.scene.signals import Ranges, Tick
from hal.jit import F64x1, F64x2, kernel

Births = list[tuple[F64x1, F64x2]]

_FAST_MEMORY_S, _SLOW_MEMORY_S = 0.5, 1.5
_UNSEEN_STOPS_PER_S = 15.0


@kernel
def _favour_still(modes: F64x2, unseen: F64x1, stops: float) -> None:
    for t in range(len(modes)):
        modes[t, STILL] *= math.exp(unseen[t] * stops)
        total = 0.0
        for k in range(modes.shape[1]):
            total += modes[t, k]
        for k in range(modes.shape[1]):
            modes[t, k] /= total


class _Observer:
    def __init__(self, scene: Scene) -> None:
        self._by_spots = SpotUpdater(scene)
        self._by_ranges = RangeUpdater(scene, sigma_m=0.13, least_sigma_m=0.09)

    def _update(
        self, bank: FilterBank, look: Look, belief: list[float], solid: list[float], tick: Tick, dt_s: float
    ) -> SpotLook:
        if not isinstance(look, Ranges):
            return self._by_spots.step(bank, np.array(belief), np.array(solid), look, tick)
        result = self._by_ranges.step(bank, np.minimum(np.array(belief) * 1.2, 1), look, tick, dt_s)
        modules = max(sum(tick.usable.tolist()), 1)
        share = result.detected.sum(axis=0) / modules
        if modules > 2:  # Half of them may well be hearing something else.
            share = np.clip(3 * share - 1.2, 0, 1)
        return SpotLook(share, np.zeros((len(bank), 5)), np.zeros(len(bank)), result.births)


class WalkerObserver(_Observer):
    def see(self, bank: FilterBank, subjects: list[Subject], look: Look, tick: Tick) -> Births:
        belief = [min(max(k.fast.share, 0.02 if k.slow.total_s else 0.3), 0.9) for k in subjects]
        solid = [float(k.role is Role.PERSON and k.fast.share > 0.4) for k in subjects]
        result = self._update(bank, look, belief, solid, tick, tick.dt_s)
        unseen = []
        for subject, detected, spot, merged in zip(subjects, *(k.tolist() for k in result[:3]), strict=True):
            subject.fast.note(detected, spot, tick.t_s, tick.dt_s, _FAST_MEMORY_S)
            if merged > 0.5 and subject.moving and subject.role is Role.PERSON and detected > 0.05:
                subject.fast.share, subject.fast.last_s = max(subject.fast.share, 0.8), tick.t_s
            unseen.append((1 - detected) * (1 - merged) * (1 - subject.fast.share))
        if subjects and any(tick.usable.tolist()):  # A walker would have shown, so a miss suggests a stop.
            _favour_still(bank.modes, np.array(unseen), min(_UNSEEN_STOPS_PER_S * tick.dt_s, 3.0))
        keep_pace(bank, subjects, result.merged.tolist(), tick.dt_s)
        return result.births


class BreatherObserver(_Observer):
    _looked_s = -math.inf

    def see(self, bank: FilterBank, subjects: list[Subject], look: Look | None, tick: Tick) -> Births:
        if look is None:
            return []
        t_s, dt_s = tick.t_s, min(tick.t_s - self._looked_s, 1.0)
        self._looked_s = t_s
        belief = [_chance_of_breathing(subject, t_s) for subject in subjects]
        result = self._update(bank, look, belief, [0.0] * len(subjects), tick, dt_s)
        for subject, detected, spot in zip(
            subjects, result.detected.tolist(), result.spot.tolist(), strict=True
        ):
            subject.slow.note(detected, spot, t_s, dt_s, _SLOW_MEMORY_S)
        return result.births


def _chance_of_breathing(subject: Subject, t_s: float) -> float:
    # The breathing band shows where a walker has been, not where they are.
    if t_s - subject.still_since_s < 1:
        return 0.0
    return 0.9 if subject.role is Role.PERSON else min(max(subject.slow.share, 0.3), 0.8)
