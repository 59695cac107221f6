"""Each still person's movement over the end of a search, for a rescuer to judge by eye."""

from collections import deque

import msgspec
import numpy as np
from numpy.typing import NDArray

from edge.report import Track
from edge.scene.geometry import Scene

_WINDOW_S = 30.0
_STEP_S = 0.08  # Fast enough for panting.
_FEWEST_MOMENTS = 8
_MOST_MODULES = 4
_BODY_REACH_M = 0.3
_DRIFT_S = 2.0
_BLUR = 0.05  # Of a breath.


class Breathing(msgspec.Struct, frozen=True):
    """The wave's sign and scale are arbitrary."""

    id: int
    t_s: list[float]
    wave: list[float]


def main_movement(t_s: NDArray[np.float64], near: NDArray[np.complex64]) -> NDArray[np.float64]:
    """The one movement that these moments x bins share most, scaled to about 1 and cut at 2."""
    parts = np.hstack([near.real, near.imag]).astype(float)
    weights = np.exp(-0.5 * (np.subtract.outer(t_s, t_s) / _DRIFT_S) ** 2)
    parts -= weights @ parts / weights.sum(axis=1, keepdims=True)
    # Each moment has one vote on the direction, or someone walking past would decide it.
    votes = parts / (np.linalg.norm(parts, axis=1, keepdims=True) + 1e-30)
    wave = parts @ np.linalg.svd(votes, full_matrices=False)[2][0]
    return np.clip(wave / (np.percentile(np.abs(wave), 80) + 1e-30), -2, 2)


class RecentProfiles:
    """Kept from before anyone is found, since by then their first breaths are past."""

    def __init__(self) -> None:
        self._moments: deque[tuple[float, NDArray[np.complex64]]] = deque()

    def add(self, t_s: float, profiles: NDArray[np.complex64]) -> None:
        moments = self._moments
        if not moments or t_s - moments[-1][0] >= _STEP_S:
            moments.append((t_s, profiles[:_MOST_MODULES].copy()))
            while moments[0][0] < t_s - _WINDOW_S:
                moments.popleft()

    def breathing(self, people: list[Track], scene: Scene) -> list[Breathing]:
        if len(self._moments) < _FEWEST_MOMENTS:
            return []
        t_s, profiles = (np.array(column) for column in zip(*self._moments, strict=True))
        axis = scene.axis
        bins_m = axis.start_m[:_MOST_MODULES, None] + np.arange(axis.bins) * axis.step_m
        found = []
        for person in (person for person in people if person.motion == "still"):
            xy = np.add(scene.centre_xy, (0, person.range_m)) if person.x is None else (person.x, person.y)
            miss_m = np.abs(bins_m - scene.paths.ranges_m(np.array([xy])).T[:_MOST_MODULES])
            wave = main_movement(t_s, profiles[:, miss_m <= max(_BODY_REACH_M, miss_m.min())])
            if person.breaths_per_min:
                weights = np.exp(
                    -0.5 * (np.subtract.outer(t_s, t_s) * person.breaths_per_min / 60 / _BLUR) ** 2
                )
                wave = weights @ wave / weights.sum(axis=1)
            found.append(Breathing(person.id, t_s.round(2).tolist(), wave.round(2).tolist()))
        return found
