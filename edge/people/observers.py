"""Feeds each frame's detections to the tracks, as spots or as ranges."""

import math

import numpy as np

from edge.filters.kalman import FilterBank
from edge.people.bodies import Sightings
from edge.people.by_ranges import RangeUpdater
from edge.people.by_spots import SpotLook, SpotUpdater
from edge.people.clean import POWER, SPOT_COLUMNS
from edge.people.crossing import keep_pace
from edge.people.motion_models import STILL
from edge.people.subject import Subject
from edge.scene.geometry import Scene
from edge.scene.signals import Ranges, Tick
from hal.jit import C64x2, F64x1, F64x2, kernel

Births = list[tuple[F64x1, F64x2]]

# Around a room, a stray track can live on two modules' ranges of a walker, and bar their own.
_CLAIMS_FROM = 0.6
_TORSO_REACH_M = 0.15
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


@kernel
def _powers_at(motion: C64x2, at: F64x2, reach: int, out: F64x1) -> None:
    """For each track, the mean power about the bins `at` which the modules read it."""
    modules, bins = motion.shape
    for t in range(len(at)):
        for m in range(modules):
            for b in range(max(int(at[t, m]) - reach, 0), min(int(at[t, m]) + reach + 1, bins)):
                out[t] += (motion[m, b].real ** 2 + motion[m, b].imag ** 2) / (modules * (2 * reach + 1))


class WalkerObserver:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._by_spots = SpotUpdater(scene)
        self._by_ranges = RangeUpdater(
            scene, sigma_m=0.13, least_sigma_m=0.09, claims_from=_CLAIMS_FROM * scene.is_spread_out
        )

    def see(self, bank: FilterBank, subjects: list[Subject], sightings: Sightings, tick: Tick) -> Births:
        belief = np.array([min(max(k.fast.share, 0.02 if k.stay else 0.3), 0.9) for k in subjects])
        if isinstance(sightings.walkers, Ranges):
            result = self._see_ranges(bank, belief, sightings.walkers, sightings.motion.samples, tick)
        else:
            solid = np.array([float(k.is_person and k.fast.share > 0.4) for k in subjects])
            result = self._by_spots.step(bank, belief, solid, sightings.walkers, tick)
        unseen = []
        for subject, detected, spot, merged in zip(subjects, *(k.tolist() for k in result[:3]), strict=True):
            subject.fast.note(detected, spot, tick.t_s, tick.dt_s)
            if merged > 0.5 and subject.walk.moving and subject.is_person and detected > 0.05:
                subject.fast.share, subject.fast.last_s = max(subject.fast.share, 0.8), tick.t_s
            unseen.append((1 - detected) * (1 - merged) * (1 - subject.fast.share))
        if subjects and any(tick.usable.tolist()):  # A walker would have shown, so a miss suggests a stop.
            _favour_still(bank.modes, np.array(unseen), min(_UNSEEN_STOPS_PER_S * tick.dt_s, 3.0))
        keep_pace(bank, subjects, result.merged.tolist(), tick.t_s, tick.dt_s)
        return result.births

    def _see_ranges(
        self, bank: FilterBank, belief: F64x1, ranges: Ranges, motion: C64x2, tick: Tick
    ) -> SpotLook:
        result = self._by_ranges.step(bank, np.minimum(belief * 1.2, 1), ranges, tick, tick.dt_s)
        modules, axis = max(sum(tick.usable.tolist()), 1), self._scene.axis
        share = result.detected.sum(axis=0) / modules
        if modules > 2:  # Half of them may well be hearing something else.
            share = np.clip(3 * share - 1.2, 0, 1)
        at = (self._scene.paths.ranges_m(bank.mean) - axis.start_m) / axis.step_m
        spots, power = np.zeros((len(bank), SPOT_COLUMNS)), np.zeros(len(bank))
        _powers_at(motion, at, axis.bins_in(_TORSO_REACH_M), power)
        spots[:, POWER] = power * share
        return SpotLook(share, spots, np.zeros(len(bank)), result.births)
