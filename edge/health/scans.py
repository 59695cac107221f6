"""Screens every scan. A brief glitch is bridged with the last good values; a lasting one is reported."""

import math
from collections.abc import Collection

import numpy as np

from edge.health.blind import BlindRanges
from edge.health.garbage import BODY_M
from edge.health.measure import MEASURES, measure_scans
from edge.health.module import CAUSES, LARGEST_SAMPLE, RECORD, judge_modules
from edge.health.patches import Patches
from edge.health.settings import HealthSettings
from hal.jit import F32x2
from hal.sensor import Sensor

_DEAF_AFTER_S = 0.5
_ECHOLESS = "no module shows any echo, not even crosstalk: check the transmitters"
_DROWNED = "every module is drowned in noise: check the cables, the supply and any transmitter nearby"
_PULSE_M = 0.3  # Echoes this far apart are unrelated, while a radio's tone is still in step.


class ScanScreen:
    def __init__(self, settings: HealthSettings, sensor: Sensor, floats: int) -> None:
        modules, sampling = sensor.modules, sensor.sampling
        records = self._records = np.zeros(modules, RECORD)
        records["noise_rise"] = 10 ** (settings.noise_rise_db / 10)
        records["judged"], records["impulse"] = settings.judge_scans, sampling is not None
        records["short"] = sampling is not None and sampling.samples * sampling.step_m < BODY_M
        if sampling:
            crosstalk_m = np.hypot(*np.subtract(sensor.tx_xy, sensor.rx_xy).T) / 2
            records["has_crosstalk"] = np.array(sampling.range_offset_m) <= crosstalk_m
        self._patches = Patches(sensor, floats, settings.judge_scans)
        self.ranges = BlindRanges(sensor, floats)
        self._pulse_floats = (
            math.ceil(_PULSE_M / sampling.step_m * floats / sampling.samples) if sampling else 1
        )
        self._expects_echo = sampling is not None and settings.judge_scans
        self._measures = np.zeros(modules, MEASURES)
        self._earlier = np.zeros((modules, floats), np.float32)
        self._limits = np.tile([-LARGEST_SAMPLE, LARGEST_SAMPLE], (modules, 1))
        self._spans = np.zeros(modules, np.float32)
        self._suspect = np.zeros(modules)
        self._all_were_read = False
        self._deaf_s = 0.0
        self.deaf: str | None = None
        """Why no module can hear, when all always were alike, so that none stands out to be dropped."""
        self.fresh = np.zeros(modules, bool)
        """Whether each module's last scan was handed on."""
        self.stepped: list[int] = []
        """Modules in which held samples have just come back at other values."""

    def screen(self, scans: F32x2, known_bad: Collection[int], dt_s: float) -> dict[int, str]:
        """Mends `scans` in place, and returns the dropped modules with their causes."""
        patches, records = self._patches, self._records
        if known_bad or not self._all_were_read:
            self._take_roll(scans, known_bad)
        if patches.mend(scans, self._limits, self._spans, dt_s):
            records["all_blind"] = self.ranges.update(patches.blind)
        measure_scans(
            scans,
            patches.changes,
            patches.held,
            self._suspect,
            self._pulse_floats,
            self._earlier,
            self._measures,
        )
        eventful, echoless, drowned = judge_modules(
            self._measures, patches.scattered, patches.steps, dt_s, records,
            scans, patches.good, self.fresh, self._limits, self._spans, self._suspect,
        )  # fmt: skip
        if self._expects_echo and (drowned or self._deaf_s):
            self._deaf_s = min(max(self._deaf_s + (dt_s if drowned else -2 * dt_s), 0.0), 2 * _DEAF_AFTER_S)
            cause = self.deaf or (_ECHOLESS if echoless else _DROWNED)
            self.deaf = cause if self._deaf_s > _DEAF_AFTER_S else None
        if not eventful:
            self.stepped = []
            return {}
        self.stepped = records["stepped"].nonzero()[0].tolist()
        causes = enumerate(CAUSES[fault] for fault in records["fault"].tolist())
        return {module: cause for module, cause in causes if cause and module not in known_bad}

    def _take_roll(self, scans: F32x2, known_bad: Collection[int]) -> None:
        """A module starts afresh when its source gives it again."""
        records = self._records
        records["read"] = [module not in known_bad for module in range(len(scans))]
        for module in known_bad:
            scans[module] = self._patches.good[module]
        self._patches.start(scans, records["read"] & ~records["was_read"], LARGEST_SAMPLE)
        self._all_were_read = not known_bad
