"""One simulated recording with its truth, and the means to run any chain of stages over it."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from edge.config import Config
from edge.lab.scoring import Score, score
from edge.methods.locate.grid import Image
from edge.pipeline import Pipeline
from edge.report import REPORT_VERSION, Report, Track
from edge.scene.geometry import Scene
from edge.scene.signals import Findings, Positions, Tick
from edge.stages import METHODS, choose
from hal.frame import Frame
from hal.sim.open import Simulator
from hal.source import frames

Chain = Mapping[str, Any]
"""Settings by their full names, such as `track.method`."""


class Take:
    """The chains under test start from `signals` in `scene`, which the caller sets from the frames."""

    def __init__(self, simulator: Simulator, duration_s: float, warm_up_s: float) -> None:
        self.sensor = simulator.sensor
        self.frames: list[Frame] = list(frames(simulator, duration_s))
        self.truths = [simulator.truth(frame.t_s) for frame in self.frames]
        self.warm_up_s = min(warm_up_s, duration_s / 2)
        self.scene = Scene(self.sensor)
        self.signals: list[Any] = []
        everyone, dt_s = np.ones(self.sensor.modules, bool), 1 / self.sensor.scan_rate_hz
        self._ticks = [
            Tick(frame.t_s, dt_s, everyone, everyone & (index == 0), np.zeros(len(everyone)))
            for index, frame in enumerate(self.frames)
        ]
        self._outputs: dict[str, list[Any]] = {}

    def starting_from(self, signals: Iterable[Any], scene: Scene) -> "Take":
        other = copy.copy(self)
        other.signals, other.scene, other._outputs = list(signals), scene, {}
        return other

    def run(self, chain: Chain) -> Iterable[Any]:
        """The last stage's outputs. Earlier ones are kept, so that tuning a late stage reruns only that."""
        sections = [section for section in METHODS if f"{section}.method" in chain]
        if not sections:
            return self.signals
        key, prefix = repr(sorted(chain.items())), f"{sections[-1]}."
        if key in self._outputs:
            return self._outputs[key]
        table = {name.removeprefix(prefix): value for name, value in chain.items() if name.startswith(prefix)}
        choice = choose(sections[-1], table, "comparison")
        assert choice is not None
        earlier = self.run({name: value for name, value in chain.items() if not name.startswith(prefix)})
        outputs = map(choice.stage(choice.options, self.scene).step, earlier, self._ticks)
        if choice.stage.gives in (Image, Findings):  # Too large to keep, or needed only once.
            return outputs
        return self._outputs.setdefault(key, [copy.deepcopy(output) for output in outputs])

    def reports(self, chain: Chain | Config) -> list[Report]:
        """A whole configuration runs through the real pipeline. Bare positions stand as tracks."""
        if isinstance(chain, Config):
            return list(map(Pipeline(chain, self.sensor).step, self.frames))
        return [
            Report(REPORT_VERSION, index, frame.t_s, "ok", _tracks(output), [])
            for index, (frame, output) in enumerate(zip(self.frames, self.run(chain), strict=True))
        ]

    def score(self, chain: Chain | Config) -> Score:
        return score(self.truths, self.reports(chain), self.warm_up_s)


def mean_gospa_m(takes: Sequence[Take], chain: Chain) -> float:
    """What tuning minimises: one figure that charges for misses, ghosts and error."""
    return sum(take.score(chain).gospa_m or 0.0 for take in takes) / len(takes)


def rms_error_m(result: Score) -> float | None:
    return None if result.squared_error_m2 is None else math.sqrt(result.squared_error_m2)


def _tracks(output: Findings | Positions) -> list[Track]:
    if isinstance(output, Findings):
        return output.tracks
    unknown = None, None, None, None
    return [Track(0, x, y, *unknown, math.hypot(x, y), "moving", None) for x, y in output.xy_m.tolist()]
