"""The kinds of people in a random room, and where they go."""

import math
from typing import Any

import numpy as np

from hal.sim.scenario import Bouts, Gesture, Person, Room

_CLEARANCE_M = 0.7
_APART_M = 1.0
_WIDEST_BEARING_RAD = math.radians(62)
_FARTHEST_M = 5.3, 10.0
_HABITS = {"stands": 0.55, "stops": 0.25, "walks": 0.2}
_STILL_KINDS = {
    "calm": 0.36,
    "shifting": 0.16,
    "panting": 0.14,
    "in bouts": 0.12,
    "no rhythm": 0.08,
    "waving": 0.07,
    "tapping": 0.07,
}
_WALKER_KINDS = {"calm": 0.6, "shifting": 0.25, "panting": 0.15}


def pick(chances: dict[str, float], rng: np.random.Generator) -> str:
    return str(rng.choice(list(chances), p=list(chances.values())))


class Floor:
    """Hands out places in view, apart from each other."""

    def __init__(self, room: Room, far_face_y_m: float, rng: np.random.Generator) -> None:
        self._room, self._rng = room, rng
        self._nearest_y_m = max(1.5, far_face_y_m + _CLEARANCE_M)
        self._taken: list[tuple[float, float]] = []

    def place(self, keep: bool = True) -> tuple[float, float]:
        apart_m = _APART_M
        while True:
            x_m = self._rng.uniform(self._room.left_x_m + _CLEARANCE_M, self._room.right_x_m - _CLEARANCE_M)
            y_m = self._rng.uniform(self._nearest_y_m, self._room.back_y_m - _CLEARANCE_M)
            free = all(math.dist((x_m, y_m), other) > apart_m for other in self._taken)
            near = abs(x_m) < _FARTHEST_M[0] and math.hypot(x_m, y_m) < _FARTHEST_M[1]
            if free and near and abs(math.atan2(x_m, y_m)) < _WIDEST_BEARING_RAD:
                self._taken += [(x_m, y_m)] * keep
                return x_m, y_m
            apart_m *= 0.99

    def walk(self, stops: bool, duration_s: float) -> tuple[tuple[float, float, float], ...]:
        rng = self._rng
        rows = [(0.0, *self.place())]
        stop_after = rng.integers(1, 3) if stops else 0
        while rows[-1][0] < duration_s:
            t_s, *here = rows[-1]
            if len(rows) == stop_after:
                self._taken.append((here[0], here[1]))
                rows.append((t_s + rng.uniform(8, 24), here[0], here[1]))
                continue
            there = self.place(keep=False)
            if math.dist(here, there) > 1.5 or rng.random() < 0.05:
                rows.append((t_s + 0.1 + math.dist(here, there) / rng.uniform(0.35, 1.1), *there))
        return tuple(rows)


def random_people(
    crowd: int, floor: Floor, duration_s: float, rng: np.random.Generator
) -> list[tuple[str, Person]]:
    """Each with a name for their kind."""
    people = []
    for habit in sorted(pick(_HABITS, rng) for _ in range(crowd)):
        stands = habit == "stands"
        kind = pick(_STILL_KINDS if stands else _WALKER_KINDS, rng)
        keys = _anyone(rng) | _particulars(kind, rng)
        keys |= {"xy": floor.place()} if stands else {"path": floor.walk(habit == "stops", duration_s)}
        name = {"stands": kind, "stops": f"walks then {kind}", "walks": "walks"}[habit]
        people.append((name, Person(**keys)))
    return people


def _anyone(rng: np.random.Generator) -> dict[str, Any]:
    trails = rng.random() < 0.7
    return {
        "breaths_per_min": round(rng.uniform(10, 24) if rng.random() < 0.8 else rng.uniform(6, 60), 1),
        "breath_m": rng.uniform(0.002, 0.006),
        "irregularity": rng.uniform(0, 1) if rng.random() < 0.5 else 0.0,
        "rate_wander": rng.uniform(0.03, 0.1),
        "sway_m": rng.uniform(0.002, 0.02) if rng.random() < 0.75 else 0.0,
        "amplitude": rng.uniform(0.7, 1.3),
        "trail_m": rng.uniform(0.7, 1.0) if trails else 0.0,
        "tail": 0.0 if trails else rng.uniform(0.1, 0.3),
    }


def _particulars(kind: str, rng: np.random.Generator) -> dict[str, Any]:
    uniform = rng.uniform
    match kind:
        case "shifting":
            return {"fidgets_per_min": uniform(2, 12), "jerks_per_min": uniform(2, 15)}
        case "panting":
            return {
                "breaths_per_min": round(uniform(70, 200), 1),
                "breath_m": uniform(0.0006, 0.002),
                "irregularity": uniform(0.4, 1),
            }
        case "in bouts":
            return {"bouts": Bouts(uniform(8, 20), uniform(5, 18)), "sway_m": uniform(0, 0.003)}
        case "no rhythm":
            return {"breath_m": 0.0, "restless_m": uniform(0.001, 0.005), "jerks_per_min": uniform(2, 12)}
        case "waving":
            bouts = Bouts(uniform(4, 12), uniform(2, 8)) if rng.random() < 0.5 else None
            return {"gesture": Gesture(uniform(0.08, 0.25), uniform(0.5, 1.5), bouts)}
        case "tapping":
            return {
                "gesture": Gesture(uniform(0.01, 0.04), uniform(1.5, 4), Bouts(uniform(3, 8), uniform(1, 5)))
            }
    return {}
