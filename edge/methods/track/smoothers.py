"""Trackers that take positions. All gate, confirm and end alike, and differ in how they smooth."""

import math
from functools import lru_cache
from typing import ClassVar, Protocol

import numpy as np

from edge.filters.association import associate_nearest
from edge.filters.kalman import Dynamics, Observation, constant_velocity
from edge.methods.locate.grid import require_baseline
from edge.methods.locate.sightings import Sightings
from edge.methods.track.position_errors import gated_densities, position_errors
from edge.methods.track.roster import Noise, Roster, RosterOptions
from edge.scene.geometry import Scene
from edge.scene.signals import Findings, Positions, Tick
from hal.jit import F64x1, F64x2
from hal.settings import Settings

_BIRTH_GATES = 1.5  # A position just outside a gate is an outlier more often than a newcomer.


class Smoother(Protocol):
    """Follows one track beside its Kalman filter, which still does the gating."""

    def step(self, dt_s: float, xy_m: F64x1 | None, error_m2: F64x2 | None) -> None: ...

    def revise(self, mean: F64x1, covariance: F64x2) -> None:
        """Overwrite what it knows better."""


class PositionOptions(RosterOptions, frozen=True):
    position_noise_m: Noise = 0.06


@lru_cache(maxsize=64)
def steady_dynamics(dt_s: float, density_m2_per_s3: float) -> Dynamics:
    transition, noise = constant_velocity(dt_s, density_m2_per_s3)
    return Dynamics(transition[None], noise[None], np.ones((1, 1)))


class KalmanTracker:
    """A linear Kalman filter at constant velocity: Yoo's tracker, Kocur's baseline, Liu (31) and (32)."""

    options: ClassVar[type[Settings]] = PositionOptions
    takes = Positions
    gives = Findings

    def __init__(self, options: PositionOptions, scene: Scene) -> None:
        require_baseline(scene)
        self._options = options
        self._scene = scene
        self.roster = Roster(options, scene, *self.dynamics(1.0).transition.shape[:2])
        self._smoothers: list[Smoother | None] = []

    def dynamics(self, dt_s: float) -> Dynamics:
        return steady_dynamics(dt_s, self._options.acceleration_m2_per_s3)

    def smoother(self, mean: F64x1, covariance: F64x2) -> Smoother | None:
        """For a track that starts in this state."""
        return None

    def step(self, signal: Positions, tick: Tick) -> Findings:
        options, roster, bank, xy_m = self._options, self.roster, self.roster.bank, signal.xy_m
        errors = position_errors(
            self._scene, xy_m, tick.usable, options.range_noise_m, options.position_noise_m
        )
        bank.predict(self.dynamics(tick.dt_s))
        near = gated_densities(bank, xy_m, errors, _BIRTH_GATES * options.gate_sigmas).any(axis=0)
        pairs = associate_nearest(gated_densities(bank, xy_m, errors, options.gate_sigmas) * roster.claims())
        matches = {track: (xy_m[z], errors[z]) for track, z in np.argwhere(pairs).tolist()}
        for track, match in matches.items():
            self._update(track, *match)
        bank.combine()
        for track, smoother in enumerate(self._smoothers):
            if smoother:
                smoother.step(tick.dt_s, *matches.get(track, (None, None)))
        self._smoothers = [self._smoothers[track] for track in roster.review(pairs.sum(axis=1) > 0, tick)]
        if not isinstance(signal, Sightings) or signal.searched:
            for z in np.flatnonzero(~near):
                if roster.start(xy_m[z], errors[z], tick.t_s):
                    self._smoothers.append(self.smoother(bank.mean[-1], bank.covariance[-1]))
        mean, covariance = bank.mean.copy(), bank.covariance.copy()
        for track, smoother in enumerate(self._smoothers):
            if smoother:
                smoother.revise(mean[track], covariance[track])
        return roster.findings(mean, covariance)

    def _update(self, track: int, xy_m: F64x1, error_m2: F64x2) -> None:
        """Along the error ellipse's own axes, where the two errors are independent."""
        bank = self.roster.bank
        (xx, xy), (_, yy) = error_m2.tolist()
        angle_rad, half_gap = math.atan2(2 * xy, xx - yy) / 2, math.hypot((xx - yy) / 2, xy)
        cos, sin = math.cos(angle_rad), math.sin(angle_rad)
        axes = np.array([[cos, sin], [-sin, cos]])
        jacobian = np.zeros((len(bank), 2, bank.mean.shape[1]))
        jacobian[track, :, :2] = axes
        zeros, weights = np.zeros((len(bank), 2)), np.zeros((len(bank), 1))
        weights[track] = 1
        variances = np.array([[(xx + yy) / 2 + half_gap, (xx + yy) / 2 - half_gap]])
        observation = Observation(jacobian, zeros, zeros, (axes @ xy_m)[None], variances)
        bank.update(observation, bank.likelihoods(observation), weights)
