"""What every comparison shares: its seeds and length, the tuning of each method, and the progress bar."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from msgspec.structs import replace
from rich.progress import Progress

from edge.config import Config
from edge.lab.compare.take import Chain, Take
from edge.scene.geometry import Scene
from edge.scene.signals import Scans
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Scenario, load_scenario

TUNING_RUN = 0
_SEEDS_APART = 1000
_PASSES = 2

_Item = TypeVar("_Item")


class Method(NamedTuple):
    fixed: Chain
    choices: Mapping[str, Sequence[Any]]
    """The values to try for each setting that is tuned."""

    def settings(self, chain: Chain) -> list[str]:
        return [f"{key}={json.dumps(chain[key], separators=(',', ':'))}" for key in self.choices]


def tune(method: Method, loss: Callable[[Chain], float]) -> Chain:
    """Coordinate descent from the middle of each setting's values."""
    losses: dict[str, float] = {}

    def remembered(chain: Chain) -> float:
        if (key := repr(chain)) not in losses:
            losses[key] = loss(chain)
        return losses[key]

    best = {**method.fixed, **{key: values[len(values) // 2] for key, values in method.choices.items()}}
    for _ in range(_PASSES):
        for key, values in method.choices.items():
            best = min([best, *(best | {key: value} for value in values)], key=remembered)
    return best


@dataclass(frozen=True)
class Study:
    reference: Config
    """Runs beside the papers' methods, as it is."""
    progress: Progress
    runs: int = 3
    seed: int = 0
    longest_s: float | None = None

    @property
    def reference_name(self) -> str:
        return f"preset {self.reference.preset}"

    @property
    def scored_runs(self) -> range:
        return range(TUNING_RUN + 1, TUNING_RUN + 1 + self.runs)

    @property
    def tuning_runs(self) -> range:
        """As many again, for a scene in which one run is too few to tune on."""
        return range(self.scored_runs.stop, self.scored_runs.stop + self.runs)

    def each(self, items: Iterable[_Item], doing: str) -> Iterable[_Item]:
        return self.progress.track(list(items), description=doing)

    def scenario(self, name: str, run: int) -> Scenario:
        scenario = load_scenario(name)
        return replace(
            scenario,
            seed=scenario.seed + _SEEDS_APART * (run + _SEEDS_APART * self.seed),
            duration_s=min(scenario.duration_s, self.longest_s or scenario.duration_s),
        )

    def tune(
        self, methods: Mapping[str, Method], loss: Callable[[Chain], float], doing: str
    ) -> tuple[dict[str, Chain], dict[str, list[str]]]:
        """Each method's best chain, and the settings chosen for it."""
        chains = {name: tune(methods[name], loss) for name in self.each(methods, doing)}
        return chains, {
            name: methods[name].settings(chains[name]) for name in methods if methods[name].choices
        }


def scan_take(simulator: ScanSimulator, warm_up_s: float) -> Take:
    """Raw scans, for methods that are told the pulse's band."""
    take = Take(simulator, simulator.duration_s, warm_up_s)
    scans = (Scans(frame.scans) for frame in take.frames if frame.scans is not None)
    return take.starting_from(scans, Scene(take.sensor, simulator.world.scenario.radar.band_hz))
