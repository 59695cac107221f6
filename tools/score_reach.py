"""Whether the reach is honest and useful behind random walls, and where the crew is heard, in simulation.

Usage: python -m tools.score_reach [--walls N] [--seed FIRST] [--crew]
"""

import argparse
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from edge.config import load_config
from edge.pipeline import Pipeline
from edge.search.search import Search
from edge.search.verdict import Verdict
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Person, Scenario
from hal.source import frames
from tools.random_walls import ARRAY_XY, KINDS, Site, random_site

_LISTEN_S = 30.0
_HALF_VIEW_DEG = 45.0
_SAME_PLACE_M = 1.0
_SCAN_END_M = 11.8
_HALVINGS = 4
_CREW_M = (2, 5, 8, 11, 13)


class Trial(NamedTuple):
    reach_m: float
    empty: str
    found_inside: bool
    found_at_edge: bool
    limit_m: float


def searched(scenario: Scenario, overrides: Sequence[str], listen_s: float = _LISTEN_S) -> Verdict:
    source = ScanSimulator(scenario)
    pipeline = Pipeline(load_config(overrides=overrides), source.sensor)
    search = Search(pipeline, listen_s)
    for frame in frames(source, listen_s):
        search.add(pipeline.step(frame))
    return search.verdict()


def is_found(site: Site, range_m: float, bearing_deg: float) -> bool:
    people = searched(site.with_casualty(range_m, bearing_deg), site.overrides).people
    return any(abs(person.range_m - range_m) < _SAME_PLACE_M for person in people)


def trial(seed: int) -> Trial:
    """One casualty anywhere inside the reach and one at its edge; then the true limit, straight ahead."""
    site, rng = random_site(seed), np.random.default_rng([seed, 15])
    empty = searched(site.empty, site.overrides)
    reach_m, nearest_m = empty.reach_m or 0.0, site.thickness_m - ARRAY_XY[1] + 0.3
    found = []
    for share in (rng.random(), 1.0):
        range_m = nearest_m + share * (reach_m - nearest_m)
        widest_deg = min(_HALF_VIEW_DEG, math.degrees(math.acos(min(nearest_m / max(range_m, 0.1), 1))))
        found.append(bool(reach_m) and is_found(site, range_m, rng.uniform(-widest_deg, widest_deg)))
    low_m, high_m = max(reach_m * 0.7, nearest_m), _SCAN_END_M
    for _ in range(_HALVINGS):
        middle_m = math.sqrt(low_m * high_m)
        low_m, high_m = (middle_m, high_m) if is_found(site, middle_m, 0) else (low_m, middle_m)
    return Trial(reach_m, empty.verdict, found[0], found[1], math.sqrt(low_m * high_m))


def _row(name: str, trials: list[Trial]) -> str:
    reached = [one for one in trials if one.reach_m]
    reach_m = [one.reach_m for one in trials]
    return (
        f"| {name} | {len(trials)} | {min(reach_m):.1f} to {max(reach_m):.1f} m "
        f"| {sum(one.found_inside for one in reached)} of {len(reached)} "
        f"| {sum(one.found_at_edge for one in reached)} of {len(reached)} "
        f"| {np.median([one.reach_m / one.limit_m for one in trials]):.0%} "
        f"| {sum(one.empty == 'found' for one in trials)} |"
    )


def _score_walls(seeds: range) -> None:
    trials = {}
    for seed in seeds:
        trials[seed] = trial(seed)
        print(seed, random_site(seed).kind, trials[seed], flush=True)
    print("| wall | walls | reach | found inside | found at the edge | reach / true limit | false finds |")
    for kind in KINDS:
        if some := [one for seed, one in trials.items() if random_site(seed).kind == kind]:
            print(_row(kind, some))
    print(_row("all", list(trials.values())))


def _score_crew(seeds: range) -> None:
    print("| rescuer stands | taken for a casualty | set aside | not heard |")
    for back_m in _CREW_M:
        rescuer = Person(xy=(0.5, ARRAY_XY[1] - back_m), bystander=True)
        sites = map(random_site, seeds)
        verdicts = [searched(replace(s.empty, people=(rescuer,), room=None), s.overrides) for s in sites]
        taken = sum(bool(one.people) for one in verdicts)
        aside = sum(bool(one.echoes and not one.people) for one in verdicts)
        print(f"| {back_m} m back | {taken} | {aside} | {len(verdicts) - taken - aside} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--walls", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--crew", action="store_true", help="an empty room, and a rescuer behind the rig")
    options = parser.parse_args()
    (_score_crew if options.crew else _score_walls)(range(options.seed, options.seed + options.walls))


if __name__ == "__main__":
    main()
