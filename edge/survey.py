"""Start-up: what the first moment of scans says about the pulse and the wall."""

import logging

import numpy as np
from msgspec.structs import replace

from edge.config import Config
from edge.scene.band import estimate_band_hz, holds_a_tone
from edge.scene.geometry import Scene
from edge.scene.signals import Scans, Tick
from hal.sensor import Sensor

_SURVEY_S = 0.1
_WALL_SURVEY_S = 0.5
_LONGEST_WAIT_S = 1.0  # For a scan without a burst. A tone that outlasts this may be the radar's own.
log = logging.getLogger(__name__)


class Survey:
    def __init__(self, config: Config, sensor: Sensor) -> None:
        self._config = config
        self._sensor = sensor
        self._sum = np.zeros((2, 1, 1))
        """Of the scans without a radio's burst, which would pass for the pulse, and of all."""
        self._frames = np.zeros((2, sensor.modules))
        self._left_s = _WALL_SURVEY_S if config.wall == "auto" else _SURVEY_S
        self._waited_s = 0.0
        self.faults: list[str] = []

    def add(self, scans: Scans, tick: Tick) -> Scene | None:
        """The scene, once enough has been seen."""
        if not tick.usable.any():
            return None
        sensor = self._sensor
        assert sensor.sampling is not None
        bursts = np.array([holds_a_tone(scan, sensor.sampling) for scan in scans.samples])
        counted = np.array([tick.usable & ~bursts, tick.usable], float)
        self._sum = self._sum + counted[:, :, None] * scans.samples
        self._frames += counted
        if counted[0].any():
            self._left_s -= tick.dt_s
        else:
            self._waited_s += tick.dt_s
        if self._left_s > 0 and self._waited_s < _LONGEST_WAIT_S:
            return None
        has_clean = self._frames[0].any()
        total, frames = (sums[0 if has_clean else 1] for sums in (self._sum, self._frames))
        seen, mean = frames > 0, total / np.maximum(frames, 1)[:, None]
        band_hz = self._config.array.band_hz or estimate_band_hz(mean[seen], sensor.sampling)
        log.debug("pulse band %.2f to %.2f GHz", band_hz[0] / 1e9, band_hz[1] / 1e9)
        if self._config.wall == "auto":
            from edge.wall.startup import wall_at_startup

            wall, self.faults = wall_at_startup(mean, seen, sensor)
            sensor = replace(sensor, wall=wall)
        return Scene(sensor, band_hz)
