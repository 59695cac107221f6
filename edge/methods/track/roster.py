"""The tracks of a paper's tracker: their filters, their lives, and the rules that confirm and end them."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.filters.kalman import FilterBank
from edge.filters.lifecycle import Life, LifeCycle
from edge.report import Track
from edge.scene.geometry import Scene
from edge.scene.signals import Findings, Tick
from hal.jit import Boolx1, F64x2, F64x3
from hal.settings import Positive, Probability, Settings

MAX_TRACKS = 32
_FIRST_SPEED_M_PER_S = 1.0
_STILL_M_PER_S = 0.15
_AREA_MARGIN_M = 1.0
_SCORE_CAP = 3.0  # In confirmations, so that a long life does not excuse a long absence.
_TENTATIVE_CLAIM = 0.01

Noise = Annotated[float, Meta(ge=1e-4, le=100)]


class RosterOptions(Settings, frozen=True):
    acceleration_m2_per_s3: Annotated[float, Meta(ge=1e-6, le=1e4)] = 0.3
    range_noise_m: Noise = 0.04
    gate_sigmas: Annotated[float, Meta(gt=0, le=6)] = 3.5
    confirm_s: Positive = 0.3
    least_seen: Probability = 0.25
    coast_s: Positive = 1.0
    max_speed_m_per_s: Positive = 4.0
    still_s: Positive | None = None


class Roster:
    """A track's score is the time it was seen, less `least_seen` of the time it has lived."""

    def __init__(self, options: RosterOptions, scene: Scene, modes: int = 1, size: int = 4) -> None:
        self._options = options
        self._area_m = scene.area_m
        self._centre_xy = scene.centre_xy.tolist()
        self._confirm_score = options.confirm_s * (1 - options.least_seen)
        self._cycle = LifeCycle(self._confirm_score, -self._confirm_score / 2, options.coast_s)
        self._moved_s: list[float] = []
        self._watched_s = 0.0
        self.bank = FilterBank(modes, size)
        self.lives: list[Life] = []

    def start(self, xy_m: F64x2, covariance_m2: F64x2, t_s: float) -> bool:
        """A tentative track at rest. False if there is no room for one."""
        if len(self.lives) >= MAX_TRACKS:
            return False
        size = self.bank.mean.shape[1]
        mean, covariance = np.zeros(size), np.eye(size) * _FIRST_SPEED_M_PER_S**2
        mean[:2], covariance[:2, :2] = xy_m, covariance_m2
        self.bank.add(mean, covariance)
        self.lives.append(Life(t_s, t_s))
        self._moved_s.append(t_s)
        return True

    def claims(self) -> F64x2:
        """A column to scale likelihoods by, so that confirmed tracks are served first."""
        return np.array([1.0 if life.id else _TENTATIVE_CLAIM for life in self.lives]).reshape(-1, 1)

    def review(self, seen: Boolx1, tick: Tick) -> list[int]:
        """Confirms and ends tracks. Returns the former indices of those that live on."""
        options, kept = self._options, []
        self._watched_s += tick.dt_s
        credit_s = min(tick.dt_s, options.confirm_s / 2)  # However slow the frames, one is never enough.
        x0_m, y0_m, x1_m, y1_m = self._area_m
        for index, (life, state) in enumerate(zip(self.lives, self.bank.mean.tolist(), strict=True)):
            life.score += credit_s * (bool(seen[index]) - options.least_seen)
            life.score = min(life.score, _SCORE_CAP * self._confirm_score)
            if seen[index]:
                life.seen_s = tick.t_s
            x_m, y_m, speed = state[0], state[1], math.hypot(state[2], state[3])
            if speed > _STILL_M_PER_S:
                self._moved_s[index] = tick.t_s
            if (
                max(x0_m - x_m, x_m - x1_m, y0_m - y_m, y_m - y1_m) < _AREA_MARGIN_M
                and speed < options.max_speed_m_per_s
                and tick.t_s - self._moved_s[index] < (options.still_s or math.inf)
                and self._cycle.review(life, tick.t_s)
            ):
                kept.append(index)
        if len(kept) < len(self.lives):
            self.bank.keep(kept)
            self.lives = [self.lives[index] for index in kept]
            self._moved_s = [self._moved_s[index] for index in kept]
        return kept

    def findings(self, mean: F64x2, covariance: F64x3) -> Findings:
        """The confirmed tracks, to the millimetre, given a state for each track."""
        tracks = []
        for index, life in enumerate(self.lives):
            if life.id is not None:
                x_m, y_m, vx, vy = mean[index, :4].tolist()
                sigmas_m = (math.sqrt(max(covariance[index, i, i], 1e-6)) for i in (0, 1))
                range_m = math.dist((x_m, y_m), self._centre_xy)
                x_m, y_m, vx, vy, sigma_x, sigma_y, range_m = (
                    round(value, 3) for value in (x_m, y_m, vx, vy, *sigmas_m, range_m)
                )
                moving = math.hypot(vx, vy) > _STILL_M_PER_S
                tracks.append(
                    Track(
                        life.id,
                        x_m,
                        y_m,
                        vx,
                        vy,
                        sigma_x,
                        sigma_y,
                        range_m,
                        "moving" if moving else "still",
                        None,
                    )
                )
        # Someone seen in every other frame has been confirmed by then.
        return Findings(tracks, ready=bool(tracks) or self._watched_s >= 4 * self._options.confirm_s)
