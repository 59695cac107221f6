"""Runs a recording through the pipeline and keeps what a plot needs, in bounded memory."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edge.people.bodies import Sightings
from edge.people.clean import BEARING, RANGE
from edge.pipeline import Pipeline
from edge.report import Report
from edge.scene.signals import Ranges
from hal.frame import Frame

MAX_MOMENTS = 2000
MAX_SHOWN_MODULES = 4
_BREATH_WINDOW_S = 60.0
_BREATH_STEP_S = 0.1
_LEAST_STILL_S = 2.0


@dataclass
class Moment:
    t_s: float
    """From 0, and never backwards."""
    report: Report
    before: NDArray[np.complex64] | None
    """Shown modules x bins."""
    after: NDArray[np.complex64] | None
    detections_m: list[list[float]]


@dataclass
class Stillness:
    """One person's stay in one place, and the profiles there."""

    id: int
    t_s: list[float] = field(default_factory=list)
    profiles: list[NDArray[np.complex64]] = field(default_factory=list)
    range_m: NDArray[np.float64] | None = None
    """From each shown module."""
    breaths_per_min: float | None = None


class Trace:
    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline = pipeline
        modules = pipeline.sensor.modules
        self.modules = np.linspace(0, modules - 1, min(modules, MAX_SHOWN_MODULES)).round().astype(int)
        self.moments: list[Moment] = []
        self._stays: dict[int, Stillness] = {}
        self._ended: list[Stillness] = []

    def follow(self, frames: Iterable[Frame]) -> None:
        """A long recording is thinned to between MAX_MOMENTS / 2 and MAX_MOMENTS frames."""
        stride, t_s, last_s = 1, 0.0, None
        period_s = 1 / self.pipeline.sensor.scan_rate_hz
        for index, frame in enumerate(frames):
            report = self.pipeline.step(frame)
            if last_s is not None:
                t_s += report.t - last_s if 0 < report.t - last_s < 3600 else period_s
            last_s = report.t
            self._follow_stays(t_s, report)
            if index % stride == 0:
                before, after = (self._samples(section) for section in ("condition", "clutter"))
                self.moments.append(Moment(t_s, report, before, after, self._detections_m(frame)))
            if len(self.moments) > MAX_MOMENTS:
                self.moments, stride = self.moments[::2], 2 * stride

    def stays(self, count: int) -> list[Stillness]:
        """The longest, with those that showed a breathing rate first."""
        stays = [stay for stay in [*self._ended, *self._stays.values()] if np.ptp(stay.t_s) >= _LEAST_STILL_S]
        return sorted(stays, key=lambda stay: (stay.breaths_per_min is None, -len(stay.t_s)))[:count]

    def _samples(self, section: str) -> NDArray[np.complex64] | None:
        signal = self.pipeline.signals.get(section)
        return signal.samples[self.modules] if signal and self.pipeline.sensor.sampling else None

    def _detections_m(self, frame: Frame) -> list[list[float]]:
        if frame.ranges_m is not None:
            return [list(frame.ranges_m[module]) for module in self.modules]
        found_m: list[list[float]] = [[] for _ in self.modules]
        signal, scene = self.pipeline.signals.get("detect"), self.pipeline.scene
        for look in (signal.walkers,) if isinstance(signal, Sightings) else (signal,):
            if isinstance(look, Ranges):
                rows = [ranges_m[:count] for ranges_m, count in zip(look.range_m, look.count, strict=True)]
            elif isinstance(look, np.ndarray) and scene:  # Focused spots, as each module would read them.
                directions = np.column_stack([np.sin(look[:, BEARING]), np.cos(look[:, BEARING])])
                rows = list(scene.paths.ranges_m(scene.centre_xy + look[:, [RANGE]] * directions).T)
            else:
                continue
            for ranges_m, module in zip(found_m, self.modules, strict=True):
                ranges_m += rows[module].tolist()
        return found_m

    def _follow_stays(self, t_s: float, report: Report) -> None:
        still = {track.id: track for track in report.tracks if track.motion == "still"}
        if ended := [self._stays.pop(key) for key in list(self._stays) if key not in still]:
            self._ended = sorted(self._ended + ended, key=lambda stay: -len(stay.t_s))[:8]
        scene = self.pipeline.scene
        if not still or scene is None or (profiles := self._samples("condition")) is None:
            return
        for track in still.values():
            stay = self._stays.setdefault(track.id, Stillness(track.id))
            if stay.t_s and (t_s - stay.t_s[-1] < _BREATH_STEP_S or t_s - stay.t_s[0] > _BREATH_WINDOW_S):
                continue
            stay.t_s.append(t_s)
            stay.profiles.append(profiles)
            stay.breaths_per_min = track.breaths_per_min or stay.breaths_per_min
            stay.range_m = np.full(len(self.modules), track.range_m)
            if track.x is not None:
                stay.range_m = scene.paths.ranges_m(np.array([[track.x, track.y]]))[0, self.modules]
