"""Pham's GLRT particle filter, for one walker."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.filters.lifecycle import Life, LifeCycle
from edge.methods.nlos.cells import Cells
from edge.methods.nlos.signals import Likelihoods
from edge.methods.resampling import resample
from edge.report import Track
from edge.scene.geometry import Scene
from edge.scene.signals import Findings, Tick
from hal.jit import Boolx1, F64x1, F64x2, kernel
from hal.settings import Fraction, Positive, Settings

_NEWCOMER_SHARE = 0.05
_NEWCOMERS_PER_S = 1e-3
_MISMATCH = 0.02
_START_M_PER_S = 2.0
_STILL_M_PER_S = 0.15


@kernel
def predict(particles: F64x2, dt_s: float, position_sigma_m: float, speed_sigma: float, noise: F64x2) -> None:
    """Pham (1) and (2). A particle is x, y, vx, vy."""
    for i in range(len(particles)):
        for axis in range(2):
            particles[i, axis] += particles[i, axis + 2] * dt_s + position_sigma_m * noise[i, axis]
            particles[i, axis + 2] += speed_sigma * noise[i, axis + 2]


@kernel
def weigh(
    particles: F64x2,
    corner_xy: F64x1,
    cell_m: float,
    columns: int,
    log_likelihood: F64x1,
    detected: Boolx1,
    weights: F64x1,
    on_detection: Boolx1,
) -> None:
    """Pham (17) in logarithms, from each particle's cell, normalised. Outside the area is only noise."""
    top = -np.inf
    for i in range(len(particles)):
        column = math.floor((particles[i, 0] - corner_xy[0]) / cell_m)
        cell = math.floor((particles[i, 1] - corner_xy[1]) / cell_m) * columns + column
        inside = 0 <= column < columns and 0 <= cell < len(detected)
        on_detection[i] = inside and detected[cell]
        weights[i] = math.log(weights[i] + 1e-300) + (log_likelihood[cell] if inside else 0.0)
        top = max(top, weights[i])
    total = 0.0
    for i in range(len(weights)):
        weights[i] = math.exp(weights[i] - top)
        total += weights[i]
    for i in range(len(weights)):
        weights[i] /= total


class ParticleOptions(Settings, frozen=True):
    particles: Annotated[int, Meta(ge=100, le=1_000_000)] = 6155
    resample_below: Fraction = 0.1
    """The effective count, as a share of the particles."""
    wander_m2_per_s: Positive = 0.2
    acceleration_m2_per_s3: Positive = 1.5
    confirm_s: Positive = 0.2
    coast_s: Positive = 1.0
    seed: Annotated[int, Meta(ge=0)] = 0


class GlrtParticleFilter:
    """Pham's Algorithm 1. A few particles start afresh in each frame, so that it can leave a ghost."""

    options = ParticleOptions
    takes = Likelihoods
    gives = Findings

    def __init__(self, options: ParticleOptions, scene: Scene) -> None:
        self._options = options
        self._area_m, self._centre_xy = scene.area_m, scene.centre_xy
        self._rng = np.random.default_rng(options.seed)
        self._cycle = LifeCycle(options.confirm_s, -options.coast_s, options.coast_s)
        self._life: Life | None = None
        self._watched_s = 0.0
        self.particles, self._noise = np.zeros((2, options.particles, 4))
        self.weights = np.zeros(options.particles)
        self._on_detection = np.zeros(options.particles, bool)

    def step(self, signal: Likelihoods, tick: Tick) -> Findings:
        options, cells, dt_s = self._options, signal.cells, tick.dt_s
        self._watched_s = self._watched_s + dt_s if tick.usable.any() else 0.0
        if self._life is None:
            self.particles[:], self.weights[:] = self._anywhere(options.particles), 1 / options.particles
        else:
            self._rng.standard_normal(out=self._noise)
            position_sigma_m = math.sqrt(options.wander_m2_per_s * dt_s)
            speed_sigma = math.sqrt(options.acceleration_m2_per_s3 * dt_s)
            predict(self.particles, dt_s, position_sigma_m, speed_sigma, self._noise)
            self._admit_newcomers(dt_s)
        # Cells and walls are never exact, so a strong echo is trusted less than the noise alone would allow.
        tempered = signal.log_likelihood / (1 + _MISMATCH * max(signal.log_likelihood.max(), 0))
        weigh(
            self.particles,
            cells.corner_xy,
            cells.size_m,
            cells.columns,
            tempered,
            signal.detected,
            self.weights,
            self._on_detection,
        )
        self._review(bool(self.weights @ self._on_detection > 0.5), tick)
        tracks = [self._track(self._life.id, cells)] if self._life and self._life.id else []
        if 1 / (self.weights @ self.weights) < options.resample_below * options.particles:
            parents = np.empty(options.particles, np.int64)
            resample(self.weights, self._rng.random(), parents)
            self.particles = self.particles[parents]
            self.weights[:] = 1 / options.particles
        return Findings(tracks, ready=bool(tracks) or self._watched_s >= 4 * options.confirm_s)

    def _anywhere(self, count: int) -> F64x2:
        x0_m, y0_m, x1_m, y1_m = self._area_m
        speed = _START_M_PER_S
        return self._rng.uniform((x0_m, y0_m, -speed, -speed), (x1_m, y1_m, speed, speed), (count, 4))

    def _admit_newcomers(self, dt_s: float) -> None:
        count = round(_NEWCOMER_SHARE * len(self.weights))
        shuffled = self._rng.permutation(len(self.weights))
        lightest = shuffled[np.argpartition(self.weights[shuffled], count)[:count]]
        self.particles[lightest] = self._anywhere(count)
        self.weights[lightest] = _NEWCOMERS_PER_S * dt_s / count

    def _review(self, seen: bool, tick: Tick) -> None:
        """The score is seconds seen less seconds missed."""
        if seen and self._life is None:
            self._life = Life(tick.t_s, tick.t_s)
        if life := self._life:
            life.score = min(life.score + (tick.dt_s if seen else -tick.dt_s), self._options.confirm_s)
            life.seen_s = tick.t_s if seen else life.seen_s
            if not self._cycle.review(life, tick.t_s):
                self._life = None

    def _track(self, identity: int, cells: Cells) -> Track:
        """Pham (19), and the cloud's spread."""
        mean = self.weights @ self.particles
        sigma_m = np.sqrt(self.weights @ (self.particles[:, :2] - mean[:2]) ** 2 + cells.size_m**2 / 12)
        x_m, y_m, vx, vy, sigma_x, sigma_y = np.round([*mean, *sigma_m], 3).tolist()
        range_m = round(math.dist((x_m, y_m), self._centre_xy), 3)
        moving = math.hypot(vx, vy) > _STILL_M_PER_S
        return Track(
            identity, x_m, y_m, vx, vy, sigma_x, sigma_y, range_m, "moving" if moving else "still", None
        )
