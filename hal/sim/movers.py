"""People and fans as moving point scatterers.

A scatterer is a row of x, y, extra range (m), amplitude and phase (rad).
"""

import math

import numpy as np

from hal.jit import F64x1, F64x2, kernel
from hal.sim.fidget import Fidgeting
from hal.sim.habits import Breathing, Gesturing, Jerking, Restlessness
from hal.sim.route import Route
from hal.sim.scenario import Fan, Person

_STRIDE_M = 1.3
_TAIL_ECHOES = 6
_TRAIL_PARTS = [0, 1, 0, 3, 0, 2]  # Which part each trailing echo repeats, nearest first.
_TRAIL_STRENGTH = 0.85, 0.45  # Of the first and the last.
_ARM = 1
# Forward (m), sideways (m), swing (m), share of the breath, amplitude: chest, arms, legs.
_PARTS = np.array(
    [
        [0.04, 0.00, 0.015, 1.0, 0.60],
        [0.00, 0.19, 0.120, 0.1, 0.28],
        [0.00, -0.19, -0.120, 0.1, 0.28],
        [-0.03, 0.09, -0.220, 0.0, 0.32],
        [-0.03, -0.09, 0.220, 0.0, 0.32],
    ]
)


@kernel
def _place_parts(
    parts: F64x2, waves: F64x2, pose: F64x1, t_s: float, breath_m: float, breaths: float, out: F64x2
) -> None:
    """`parts` adds extra range, phase, fade rate and fade phase to `_PARTS`; `waves` is size, rate, phase."""
    x_m, y_m, heading_rad, walked_m, speed = pose[0], pose[1], pose[2], pose[3], pose[4]
    wave = waves[:, 0] * np.sin(2 * math.pi * waves[:, 1] * t_s + waves[:, 2])
    x_m += wave[0] + wave[1] + wave[2]
    y_m += wave[3] + wave[4] + wave[5]
    cycle_rad = 2 * math.pi * breaths + wave[6] + wave[9] + wave[10] + waves[8, 2]
    chest_m = (
        breath_m * (1 + wave[7] + wave[11]) * (math.sin(cycle_rad) - waves[8, 0] * math.cos(2 * cycle_rad))
    )
    swing = min(speed, 1.0) * math.sin(2 * math.pi * walked_m / _STRIDE_M)
    cos, sin = math.cos(heading_rad), math.sin(heading_rad)
    for i in range(len(parts)):
        forward_m = parts[i, 0] + parts[i, 2] * swing
        out[i, 0] = x_m + forward_m * cos - parts[i, 1] * sin
        out[i, 1] = y_m + forward_m * sin + parts[i, 1] * cos
        out[i, 2] = parts[i, 5] - parts[i, 3] * chest_m  # The chest swells towards every viewer.
        out[i, 3] = parts[i, 4] * (1 + 0.4 * math.sin(parts[i, 7] * walked_m + parts[i, 8]))
        out[i, 4] = parts[i, 6]


class Body:
    def __init__(self, person: Person, rng: np.random.Generator, habits_rng: np.random.Generator) -> None:
        """Habits draw on a stream of their own, so that adding one changes no body."""
        self.person = person
        self.route = Route(person, rng.uniform(0, 2 * np.pi))
        parts = np.column_stack([_PARTS, np.zeros(len(_PARTS))])
        parts[:, :2] += rng.normal(0, 0.02, (len(parts), 2))
        parts[:, :3] *= rng.uniform(0.7, 1.35, 3)
        repeats = np.arange(len(parts))
        if person.tail:
            repeats = np.append(repeats, rng.integers(0, len(parts), _TAIL_ECHOES))
            tail = parts[repeats[len(parts) :]]
            tail[:, 5] = rng.uniform(0.15, 1.5, _TAIL_ECHOES)
            tail[:, 4] *= 2 * person.tail * np.exp(-tail[:, 5] / 0.8)
            parts = np.vstack([parts, tail])
        parts[:, 4] *= person.amplitude
        phases = rng.uniform(0, 2 * np.pi, (2, len(parts)))
        self._parts = np.column_stack([parts, phases[0], rng.uniform(1, 5, len(parts)), phases[1]])
        sway = np.tile([1.1, 0.6, 0.12], 2) * person.sway_m
        sway_hz = np.tile([0.03, 0.07, 0.17], 2) * rng.uniform(0.6, 1.4, 6)
        # After the sway: the breath's slowly wandering pace and depth, its pause after exhaling, and then
        # the breath-to-breath changes in pace (two) and depth.
        uneven = person.irregularity * np.array([0.9, 0.5, 0.5])
        uneven_hz = person.breaths_per_min / 60 * rng.uniform([0.1, 0.25, 0.15], [0.2, 0.4, 0.45])
        sizes = np.concatenate([sway, [rng.uniform(0, 0.3), 0.15, rng.uniform(0, 0.25)], uneven])
        rates_hz = np.concatenate([sway_hz, rng.uniform(0.01, 0.025, 3), uneven_hz])
        self._waves = np.column_stack([sizes, rates_hz, rng.uniform(0, 2 * np.pi, len(sizes))])
        self._fidget = Fidgeting(person.fidgets_per_min, len(parts), rng) if person.fidgets_per_min else None
        self.breathing = Breathing(person, habits_rng)
        self._moved_as = np.arange(len(parts))
        if person.trail_m:
            self._parts = np.vstack([self._parts, self._trail(habits_rng)])
            self._moved_as = np.append(self._moved_as, _TRAIL_PARTS)
        self._repeats = repeats[self._moved_as]
        self._habits: list[Restlessness | Gesturing | Jerking] = []
        if person.restless_m:
            self._habits.append(Restlessness(person.restless_m, len(_PARTS), habits_rng))
        if person.gesture:
            self._habits.append(Gesturing(person.gesture, _ARM, len(_PARTS), habits_rng))
        if person.jerks_per_min:
            self._habits.append(Jerking(person.jerks_per_min, len(_PARTS), habits_rng))

    def scatterers(self, t_s: float) -> F64x2:
        out = np.empty((len(self._parts), 5))
        pose, breathing = np.array(self.route.pose(t_s)), self.breathing
        _place_parts(self._parts, self._waves, pose, t_s, breathing.depth_m(t_s), breathing.count(t_s), out)
        if self._fidget:
            out[:, :2] += self._fidget.offsets_m(t_s)[self._moved_as]
        for habit in self._habits:
            out[:, :2] += habit.offsets_m(t_s)[self._repeats]
        return out

    def _trail(self, rng: np.random.Generator) -> F64x2:
        """Late copies of the body's parts, which move as they do."""
        trail, count = self._parts[_TRAIL_PARTS], len(_TRAIL_PARTS)
        trail[:, 4] *= np.geomspace(*_TRAIL_STRENGTH, count)
        trail[:, 5] = self.person.trail_m * (np.arange(count) + rng.uniform(0.5, 1, count)) / count
        trail[:, 6] = rng.uniform(0, 2 * np.pi, count)
        return trail


def fan_scatterers(fan: Fan, t_s: float) -> F64x2:
    """Three unequal blades, whose speed wanders a little."""
    turn_rad = 2 * np.pi * (fan.turns_per_s * t_s + np.arange(3) / 3) + 2 * math.sin(0.5 * t_s)
    out = np.zeros((3, 5))
    out[:, 0] = fan.xy[0] + fan.radius_m * np.cos(turn_rad)
    out[:, 1] = fan.xy[1] + 0.3 * fan.radius_m * np.sin(turn_rad)
    out[:, 3] = fan.amplitude * np.array([1.0, 0.8, 0.6])
    return out
