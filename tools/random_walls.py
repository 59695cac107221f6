"""Random walls from plasterboard to 50 cm of wet concrete, and the reference casualty behind them."""

import math
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from edge.wall.reach import BREATH_M, CHEST_M2
from hal.sim.scenario import Layer, LayeredWall, Person, Radar, Room, Scattering, Scenario

KINDS = ("plasterboard", "brick", "cavity", "block", "concrete", "wet concrete")
ARRAY_XY = (0.01, -0.22)
_SIMULATED_CHEST = 0.6  # The amplitude of the simulator's chest, for a person of amplitude 1.
# Thickness (m), permittivity and loss (dB/m), each from least to most.
_SLABS = {
    "brick": ((0.1, 0.38), (3.5, 5.5), (15, 50)),
    "cavity": ((0.09, 0.12), (3.5, 5.5), (15, 50)),
    "block": ((0.14, 0.25), (2.5, 4.5), (15, 45)),
    "concrete": ((0.12, 0.5), (5, 7.5), (25, 55)),
    "wet concrete": ((0.15, 0.5), (7, 11), (50, 80)),
}


class Site(NamedTuple):
    kind: str
    empty: Scenario
    overrides: list[str]
    """The wall as a rescuer would give it: its name, and its thickness to within a fifth."""

    @property
    def thickness_m(self) -> float:
        assert self.empty.wall is not None
        return sum(layer.thickness_m for layer in self.empty.wall.layers)

    def with_casualty(self, range_m: float, bearing_deg: float) -> Scenario:
        bearing = math.radians(bearing_deg)
        casualty = Person(
            xy=(ARRAY_XY[0] + range_m * math.sin(bearing), ARRAY_XY[1] + range_m * math.cos(bearing)),
            breath_m=BREATH_M,
            sway_m=0.0,
            amplitude=math.sqrt(CHEST_M2 / (4 * math.pi)) / _SIMULATED_CHEST,
        )
        return replace(self.empty, people=(casualty,))


def random_site(seed: int) -> Site:
    rng, kind = np.random.default_rng([seed, 14]), KINDS[seed % len(KINDS)]
    if kind == "plasterboard":
        board = Layer(rng.uniform(0.01, 0.025), rng.uniform(2.2, 3), rng.uniform(10, 30))
        layers = [board, Layer(rng.uniform(0.05, 0.1), 1.0, 0.0), board]
    else:
        thickness_m, permittivity, loss_db_per_m = (rng.uniform(*span) for span in _SLABS[kind])
        layers = [Layer(thickness_m, permittivity, loss_db_per_m)]
    if kind == "cavity":
        layers += [Layer(rng.uniform(0.05, 0.1), 1.0, 0.0), layers[0]]
    webs = Scattering(rng.uniform(0.2, 0.5), 0.1, 0.2, 1.0) if kind == "block" else None
    wall = LayeredWall(tuple(layers), scattering=webs, focuses=True)
    # The pulse of the NVA6100's low band, sampled a quarter as often to save time, in a range of noise.
    radar = Radar(sample_rate_hz=9.75e9, samples=768, noise_rms=10 ** rng.uniform(-4, -3), back_lobe_db=-20)
    room = Room(-9.0, 9.0, 12.0, behind_y_m=-rng.uniform(1.5, 6)) if rng.random() < 0.5 else None
    said_m = sum(layer.thickness_m for layer in layers) * rng.uniform(0.8, 1.2)
    name = {"cavity": "brick", "wet concrete": "concrete"}.get(kind, kind)
    scenario = Scenario(seed=seed, radar=radar, wall=wall, room=room)
    return Site(kind, scenario, [f"wall={name}", f"wall.thickness_m={said_m:.3f}"])
