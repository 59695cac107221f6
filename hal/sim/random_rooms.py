"""Seeded random rooms, so that nothing is tuned to a handful of takes."""

import math
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from msgspec.structs import replace

from hal.sim.link_budget import LinkBudget
from hal.sim.random_people import Floor, pick, random_people
from hal.sim.random_sites import WALLS, random_nuisances, random_wall
from hal.sim.scenario import Fan, Furniture, Person, Radar, Room, Scenario

Rig = Literal["line", "uncalibrated", "single", "high-band", "corners"]

_DURATION_S = 30.0
_CROWDS = 0.08, 0.32, 0.3, 0.22, 0.05, 0.03  # The chances of nobody, one person, two...
_SMALL_CROWDS = 0.15, 0.6, 0.2, 0.05, 0, 0  # For one module, which cannot tell more apart.
_UNKNOWN_ROOM_M = 6.0, 11.0
_NVA6100_SAMPLE_RATE_HZ = 35.35e9
_CLUTTER_PER_M2 = 3.0
_FOIL_CHANCE = 0.15  # Of an empty room only: nobody could be found behind it.

# Motion over the noise in one raw sample. Ten seconds of four modules add some 35 dB.
_STILL_DB = -6.0, 14.0
_FAINT_DB = -13.0, -6.0
_FAINT_CHANCE = 0.2
_FAR_BREATHER_BELOW_DB = 6.0  # How far under those figures someone calm at the back wall may be.
_WALKER_DB = 6.0
_JUDGED_OVER_S = 10.0


def random_room(
    seed: int, known: bool = True, rig: Rig = "line", scan_rate_hz: float = 24.0, cluttered: bool = False
) -> Scenario:
    """Up to five people behind a wall, among furniture and nuisances; its `description` names their kinds.

    If the room is not `known`, the tracker is given a wide search area in place of its walls.
    A `cluttered` room is otherwise the same as the bare one of its seed.
    """
    rng = np.random.default_rng([seed, 3])
    room = Room(-rng.uniform(2.2, 5), rng.uniform(2.2, 5), rng.uniform(5.5, 9.5), rng.uniform(0.2, 0.5))
    if not known and rng.random() < 0.2:  # A hall, larger than the search area.
        room = Room(-rng.uniform(5, 8), rng.uniform(5, 8), rng.uniform(9.5, 15), room.reflectivity)
    alone = rig in ("single", "high-band")
    crowd = int(rng.choice(6, p=_SMALL_CROWDS if alone else _CROWDS))
    wall, wall_kind = None, "no"
    if rig not in ("corners", "high-band"):
        wall_kind = "foil" if not crowd and rng.random() < _FOIL_CHANCE else pick(WALLS, rng)
        wall = random_wall(wall_kind, rng)
    far_face_y_m = sum(layer.thickness_m for layer in wall.layers) if wall else 0.0
    floor = Floor(room, far_face_y_m, rng)
    named = random_people(crowd, floor, _DURATION_S, rng)
    people = tuple(person for _, person in named)
    if (
        alone and crowd == 1 and people[0].xy and rng.random() < 0.8
    ):  # A lone module often has someone close by.
        people = (replace(people[0], xy=(rng.uniform(-0.3, 0.3), far_face_y_m + rng.uniform(0.4, 3.3))),)
    half_m, depth_m = _UNKNOWN_ROOM_M
    x0_m, x1_m, y1_m = (room.left_x_m, room.right_x_m, room.back_y_m) if known else (-half_m, half_m, depth_m)
    scenario = Scenario(
        seed=seed,
        duration_s=_DURATION_S,
        area_m=(x0_m, wall.told.thickness_m if wall and wall.told else far_face_y_m, x1_m, y1_m),
        spreading=float(rng.choice([0.5, 1.0])),
        shadow=rng.uniform(0, 0.4),
        radar=Radar(**_chip_keys(rng) | _rig_keys(rig, room), scan_rate_hz=scan_rate_hz),
        wall=wall,
        room=room,
        furniture=tuple(Furniture(floor.place(), rng.uniform(0.5, 3)) for _ in range(rng.integers(0, 4))),
        fans=(Fan(floor.place(), rng.uniform(8, 22)),) if rng.random() < 0.15 else (),
        people=people,
    )
    noise_rms, weakest_db = _noise(scenario, rng)
    nuisances, keys = random_nuisances(noise_rms, len(scenario.radar.tx_xy), _DURATION_S, rng)
    parts = (
        f"{wall_kind} wall",
        ", ".join(name for name, _ in named) or "nobody",
        "" if weakest_db is None else f"weakest {round(weakest_db):+d} dB",
        ", ".join(["fan"] * len(scenario.fans) + nuisances),
    )
    if cluttered:
        floor_m2 = (room.right_x_m - room.left_x_m) * (room.back_y_m - far_face_y_m)
        room = replace(room, clutter=round(_CLUTTER_PER_M2 * floor_m2))
    return replace(
        scenario, room=room, radar=replace(scenario.radar, **keys), description="; ".join(filter(None, parts))
    )


def _noise(scenario: Scenario, rng: np.random.Generator) -> tuple[float, float | None]:
    """The noise that leaves everyone findable, and how many dB the weakest still person stands over it."""
    budget = LinkBudget(scenario)
    still, walking = [], []
    for index, person in enumerate(scenario.people):
        if person.path is None:
            still.append(budget.motion_rms(index, 0, _JUDGED_OVER_S))
        for (t_s, *here), (until_s, *there) in pairwise(person.path or ()):
            if here == there:
                still.append(budget.motion_rms(index, t_s + 1, until_s - 1))
        if person.path:
            farthest_s = max(person.path, key=lambda row: math.hypot(row[1], row[2]))[0]
            walking.append(budget.motion_rms(index, farthest_s - 1, farthest_s + 1))
    faint = still and not walking and rng.random() < _FAINT_CHANCE
    weakest = min(still, default=math.inf)
    if not faint:  # The radar could hear someone calm far off, so those who are nearer stand higher.
        weakest = min(weakest, _far_breather_rms(scenario) * 10 ** (_FAR_BREATHER_BELOW_DB / 20))
    noise_rms = weakest * 10 ** (-rng.uniform(*(_FAINT_DB if faint else _STILL_DB)) / 20)
    noise_rms = min(noise_rms, min(walking, default=math.inf) * 10 ** (-_WALKER_DB / 20))
    return noise_rms, 20 * math.log10(min(still) / noise_rms) if still else None


def _far_breather_rms(scenario: Scenario) -> float:
    assert scenario.room
    wall = scenario.wall
    if wall:
        wall = replace(wall, layers=tuple(layer for layer in wall.layers if not layer.metal))
    person = Person(xy=(0.0, min(scenario.room.back_y_m, 10) - 1))
    return LinkBudget(replace(scenario, wall=wall, people=(person,))).motion_rms(0, 0, _JUDGED_OVER_S)


def _chip_keys(rng: np.random.Generator) -> dict[str, Any]:
    """An NVA6100, keeping every fourth sample. Antennas narrow its band, and some boards keep worse time."""
    return {
        "sample_rate_hz": _NVA6100_SAMPLE_RATE_HZ / 4,
        "samples": 704,
        "band_hz": (rng.uniform(435e6, 700e6), rng.uniform(2.1e9, 3.165e9)),
        "beamwidth_deg": rng.uniform(100, 240),
        "jitter_s": 0.2e-12 * 10 ** rng.uniform(0, 0.7),
        "settling_s": rng.uniform(1e-12, 2e-12),
        "drift_s": rng.uniform(1e-12, 4e-12),
    }


def _rig_keys(rig: Rig, room: Room) -> dict[str, Any]:
    if rig == "corners":
        corners = [
            (x, y) for x in (room.left_x_m + 0.2, room.right_x_m - 0.2) for y in (0.4, room.back_y_m - 0.2)
        ]
        facing_deg = [math.degrees(math.atan2(-x, room.back_y_m / 2 - y)) for x, y in corners]
        return {"tx_xy": tuple(corners), "boresight_deg": tuple(facing_deg)}
    if rig == "high-band":
        baseband = {"carrier_hz": 7.29e9, "sample_rate_hz": 2.916e9, "samples": 200}
        return {"tx_xy": ((0.0, -0.22),), "band_hz": (6.5e9, 8.1e9), **baseband}
    if rig == "single":
        return {"tx_xy": ((0.0, -0.22),)}
    return {"range_error_m": 0.03 if rig == "uncalibrated" else 0.002}
