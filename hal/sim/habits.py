"""How a person who stays in one place breathes and moves. Each is a pure function of time."""

import math

import numpy as np

from hal.jit import F64x2
from hal.sim.scenario import Bouts, Gesture, Person

_BOUT_RAMP_S = 1.0
_WANDER_PERIODS_S = (25.0, 70.0), (45.0, 130.0)
_RESTLESS_HZ = 0.08, 1.5
_RESTLESS_TONES = 32
_GESTURE_WANDER = 0.1  # No arm keeps time as a motor does.
_GESTURE_OFF_AXIS_RAD = 1.0
_JERKS = 64
_JERK_LASTS_S = 0.25, 0.7
_JERK_TORSO_M, _JERK_LIMB_M = 0.006, 0.025


def activity(bouts: Bouts | None, t_s: float) -> float:
    """1 within a bout and 0 in a pause, with a smooth edge inside the bout."""
    if bouts is None or not bouts.off_s:
        return 1.0
    at_s = t_s % (bouts.on_s + bouts.off_s)
    inside = min(at_s, bouts.on_s - at_s) / _BOUT_RAMP_S
    return math.sin(math.pi / 2 * min(max(inside, 0), 1)) ** 2


class _Pace:
    """A rate that wanders slowly, by `wander` of itself in root mean square."""

    def __init__(self, hz: float, wander: float, rng: np.random.Generator, haste: float = 1.0) -> None:
        self._hz, self._wander = hz, wander
        rad_per_s = haste * math.tau / rng.uniform(*_WANDER_PERIODS_S)
        self._tones = list(zip(rad_per_s.tolist(), rng.uniform(0, math.tau, 2).tolist(), strict=True))

    def hz(self, t_s: float) -> float:
        return self._hz * (1 + self._wander * sum(math.cos(rate * t_s + at) for rate, at in self._tones))

    def cycles(self, t_s: float) -> float:
        gained_s = sum(math.sin(rate * t_s + at) / rate for rate, at in self._tones)
        return self._hz * (t_s + self._wander * gained_s)


class Breathing:
    def __init__(self, person: Person, rng: np.random.Generator) -> None:
        self._person = person
        self._pace = _Pace(person.breaths_per_min / 60, person.rate_wander, rng)

    def count(self, t_s: float) -> float:
        return self._pace.cycles(t_s)

    def depth_m(self, t_s: float) -> float:
        return self._person.breath_m * activity(self._person.bouts, t_s)

    def per_min(self, t_s: float) -> float | None:
        """The present rate; None in a pause, and for a chest that shows no rhythm."""
        person = self._person
        if not person.breaths_per_min or not self.depth_m(t_s):
            return None
        return round(60 * self._pace.hz(t_s), 2) if person.rate_wander else person.breaths_per_min


class Restlessness:
    """Each part moves as pink noise: too many tones for any one to make a rhythm."""

    def __init__(self, rms_m: float, parts: int, rng: np.random.Generator) -> None:
        hz = np.geomspace(*_RESTLESS_HZ, _RESTLESS_TONES) * rng.uniform(0.96, 1.04, _RESTLESS_TONES)
        self._rad_per_s = math.tau * hz
        phase_rad = rng.uniform(0, math.tau, (parts, 2, _RESTLESS_TONES))
        self._tones_m = rms_m * math.sqrt(2 / _RESTLESS_TONES) * np.exp(1j * phase_rad)

    def offsets_m(self, t_s: float) -> F64x2:
        """Parts x (x, y), as for every habit."""
        return (self._tones_m @ np.exp(1j * t_s * self._rad_per_s)).real


class Gesturing:
    def __init__(self, gesture: Gesture, limb: int, parts: int, rng: np.random.Generator) -> None:
        self._bouts = gesture.bouts
        self._pace = _Pace(gesture.per_s, _GESTURE_WANDER, rng, haste=5)
        self._reach = _Pace(1.0, _GESTURE_WANDER, rng, haste=10)
        towards_rad = rng.uniform(-_GESTURE_OFF_AXIS_RAD, _GESTURE_OFF_AXIS_RAD)
        self._swing_m = np.zeros((parts, 2))
        self._swing_m[limb] = gesture.swing_m * math.sin(towards_rad), gesture.swing_m * math.cos(towards_rad)

    def offsets_m(self, t_s: float) -> F64x2:
        reach = activity(self._bouts, t_s) * self._reach.hz(t_s)
        return self._swing_m * (reach * math.sin(math.tau * self._pace.cycles(t_s)))


class Jerking:
    """A twitch, out and back, at a random moment of each period."""

    def __init__(self, per_min: float, parts: int, rng: np.random.Generator) -> None:
        self._period_s = 60 / per_min
        reach_m = np.array([_JERK_TORSO_M] + [_JERK_LIMB_M] * (parts - 1))[:, None]
        self._reach_m = rng.normal(0, 1, (_JERKS, parts, 2)) * reach_m
        self._lasts_s = rng.uniform(*_JERK_LASTS_S, _JERKS)
        self._starts_s = rng.random(_JERKS) * (self._period_s - self._lasts_s)

    def offsets_m(self, t_s: float) -> F64x2:
        cycle, at_s = divmod(t_s, self._period_s)
        k = int(cycle) % _JERKS
        done = (at_s - self._starts_s[k]) / self._lasts_s[k]
        return self._reach_m[k] * (math.sin(math.pi * done) ** 2 if 0 < done < 1 else 0.0)
