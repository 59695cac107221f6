"""How far behind a wall a person who only breathes is still found, in simulation.

Usage: python -m tools.score_still_range
"""

from concurrent.futures import ProcessPoolExecutor

from edge.config import load_config
from edge.lab.scoring import score
from edge.pipeline import Pipeline
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Layer, LayeredWall, Person, Scenario
from hal.source import frames

_THICKNESSES_M = 0.1, 0.22, 0.3, 0.4, 0.5
_DEPTHS_M = range(1, 11)
_SEEDS = range(4)
_PERMITTIVITY, _LOSS_DB_PER_M = 6.0, 35.0


def is_found(thickness_m: float, depth_m: float, seed: int) -> bool:
    """Tracked in nine frames of ten, from 10 s to 20 s."""
    person = Person(xy=(0.0, thickness_m + depth_m), breaths_per_min=12.0 + 2 * seed, sway_m=0.0)
    wall = LayeredWall((Layer(thickness_m, _PERMITTIVITY, _LOSS_DB_PER_M),))
    simulator = ScanSimulator(Scenario(seed=seed, wall=wall, people=(person,)))
    pipeline = Pipeline(load_config(), simulator.sensor)
    reports = [pipeline.step(frame) for frame in frames(simulator, 20)]
    return (score([simulator.truth(report.t) for report in reports], reports, 10).detection_pct or 0) >= 90


def found_by_depth(thickness_m: float) -> list[int]:
    return [sum(is_found(thickness_m, depth_m, seed) for seed in _SEEDS) for depth_m in _DEPTHS_M]


def main() -> None:
    print(f"found, of {len(_SEEDS)}, at metres behind the wall:", *_DEPTHS_M)
    with ProcessPoolExecutor() as pool:
        for thickness_m, found in zip(_THICKNESSES_M, pool.map(found_by_depth, _THICKNESSES_M), strict=True):
            print(f"{100 * thickness_m:.0f} cm of concrete:", *found, flush=True)


if __name__ == "__main__":
    main()
