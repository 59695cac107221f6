"""The walls and the nuisances of a random room."""

from typing import Any

import numpy as np
from msgspec.structs import replace

from hal.sim.scenario import Flicker, Garbage, Guess, Layer, LayeredWall, NoiseBands, Radio, Scattering

WALLS = {"solid": 0.35, "cavity": 0.15, "block": 0.15, "rebar": 0.13, "studs": 0.12, "rubble": 0.1}
_RADIOS_HZ = 0.85e9, 1.8e9, 2.437e9  # Two phone bands and Wi-Fi.


def random_wall(kind: str, rng: np.random.Generator) -> LayeredWall:
    """The sensor is told a guess at it, but for half of the solid walls."""
    uniform = rng.uniform
    scattering = None
    match kind:
        case "solid" | "foil":
            layers = [Layer(uniform(0.1, 0.3), uniform(3, 7), uniform(10, 35))]
            layers += [Layer(0.001, 1.0, metal=True)] * (kind == "foil")
        case "cavity":
            outer, inner = (Layer(uniform(0.09, 0.12), uniform(3, 6), uniform(10, 30)) for _ in range(2))
            layers = [outer, Layer(uniform(0.05, 0.1), 1.0, 0.0), inner]
            scattering = Scattering(uniform(0.02, 0.15), uniform(0.1, 0.3), uniform(0.45, 0.9))  # The ties.
        case "block":
            layers = [Layer(uniform(0.14, 0.25), uniform(2.5, 4), uniform(10, 25))]
            scattering = Scattering(uniform(0.5, 0.85), uniform(0.08, 0.25), uniform(0.15, 0.23), 2.5)
        case "rebar":
            layers = [Layer(uniform(0.15, 0.3), uniform(5, 8), uniform(20, 45))]
            scattering = Scattering(uniform(0.6, 0.9), uniform(0.12, 0.28), uniform(0.15, 0.3), 1.5)
        case "studs":
            board = Layer(0.013, uniform(2.2, 3), 10.0)
            layers = [board, Layer(uniform(0.07, 0.1), 1.0, 0.0), board]
            scattering = Scattering(uniform(0.4, 0.8), uniform(0.05, 0.2), uniform(0.4, 0.6), 2.5)
        case _:
            thickness_m, late_m = uniform(0.8, 2), uniform(0.15, 0.45)
            layers = [Layer(thickness_m, (1 + late_m / thickness_m) ** 2, uniform(4, 10))]
            scattering = Scattering(uniform(0.75, 0.95), uniform(0.1, 0.25), fading_db=4.0)
    wall = LayeredWall(tuple(layers), scattering=scattering, focuses=True)
    if kind == "solid" and rng.random() < 0.5:
        return wall
    seen_m = 0.2 if kind == "rubble" else sum(layer.thickness_m for layer in layers)
    return replace(wall, told=Guess(round(seen_m * uniform(0.75, 1.25), 2), 5.0))


def random_nuisances(
    noise_rms: float, modules: int, duration_s: float, rng: np.random.Generator
) -> tuple[list[str], dict[str, Any]]:
    """Their names, and the radar's keys. The noise is nowhere above `noise_rms`."""
    uniform = rng.uniform
    names: list[str] = []
    keys: dict[str, Any] = {"noise_rms": noise_rms, "flicker": ()}

    def has(name: str, chance: float) -> bool:
        names.extend([name] * (drawn := bool(rng.random() < chance)))
        return drawn

    if has("radio", 0.15):
        keys["radios"] = tuple(
            Radio(float(hz), noise_rms * uniform(5, 25), duty=uniform(0.1, 0.4))
            for hz in rng.choice(_RADIOS_HZ, rng.integers(1, 3), replace=False)
        )
    if has("shaken", 0.12):
        keys["shake_m"] = 10 ** uniform(-4.5, -3.6)
    if has("noise bands", 0.15):
        keys["noise_bands"] = bands = NoiseBands(uniform(1, 2), uniform(0.15, 0.5), uniform(3, 9))
        keys["noise_rms"] = noise_rms * 10 ** (-bands.rise_db / 20)
    if has("near flicker", 0.6 if modules == 1 else 0.25):
        size = noise_rms * 10 ** uniform(0, 1.5)
        near = Flicker(
            uniform(0.05, 0.4), size, 10 ** uniform(-1.3, 0.7), steady=10 * size, spread_m=uniform(0, 0.4)
        )
        keys["flicker"] += (near,)
    if has("far drift", 0.15):
        size = noise_rms * 10 ** uniform(-0.5, 0.5)
        keys["flicker"] += (Flicker(uniform(6, 10), size, uniform(5, 30), True, 10 * size, uniform(0, 1)),)
    if has("garbage", 0.06):
        # It must hide nobody: one module of several may have it for good, a lone module only for a moment.
        from_m, start_s = uniform(1, 9), uniform(0, 0.7 * duration_s)
        stop_s = start_s + uniform(0.2, 1) if modules == 1 else None
        spoilt = (int(rng.integers(modules)),)
        size = noise_rms * 10 ** uniform(1.5, 3)
        keys["garbage"] = (Garbage(from_m, from_m + uniform(0.5, 3), size, start_s, stop_s, spoilt),)
    return names, keys
