"""Screens every scan. A brief glitch is bridged with the last good values; a lasting one is reported."""

import math
from collections.abc import Container
from statistics import median_low

import numpy as np

from edge.health.blind import BlindRanges
from edge.health.measure import Measures, measure_scans
from edge.health.module import LARGEST_SAMPLE, ModuleRecord, Peers, has_steady_echo
from edge.health.patches import Patches
from edge.health.settings import HealthSettings
from hal.jit import F32x2
from hal.sensor import Sensor

_ECHOLESS_AFTER_S = 0.5
_MENDABLE_SHARE = 0.01  # Of a scan, in scattered samples. One sample is always mendable.
_PULSE_M = 0.3  # Echoes this far apart are unrelated, while a radio's tone is still in step.
_STEP_NOISES = 10.0  # A patch that comes back this far from where it was held would pass for a mover.


class ScanScreen:
    def __init__(self, settings: HealthSettings, sensor: Sensor, floats: int) -> None:
        modules, sampling = sensor.modules, sensor.sampling
        noise_rise = 10 ** (settings.noise_rise_db / 10)
        self._records = [ModuleRecord(noise_rise, settings.judge_scans, sampling) for _ in range(modules)]
        self._patches = Patches(sensor, floats, settings.judge_scans)
        self._ranges = BlindRanges(sensor) if sampling else None
        self._width = floats // sampling.samples if sampling else 2
        self._pulse_floats = self._width * math.ceil(_PULSE_M / sampling.step_m) if sampling else floats
        self._mendable = max(_MENDABLE_SHARE * floats, self._width)
        self._expects_echo = bool(sampling) and settings.judge_scans
        self._earlier = np.zeros((modules, floats), np.float32)
        self._measures = np.zeros((modules, len(Measures._fields)))
        self._started: set[int] = set()
        self._all_blind: set[int] = set()
        self._echoless_s = 0.0
        self.blind = np.zeros((modules, floats // self._width), bool)
        """Samples that are held, because they have been garbage for long."""
        self.fresh = np.zeros(modules, bool)
        """Whether the last scan read was handed on."""
        self.patch_faults: dict[int, str] = {}
        self.stepped: list[int] = []
        """Modules in which held samples have just come back at other values."""

    @property
    def echoless(self) -> bool:
        """No module shows anything but noise, and none ever did, so there is nothing to compare with."""
        return self._echoless_s > _ECHOLESS_AFTER_S

    def screen(self, scans: F32x2, known_bad: Container[int], dt_s: float) -> dict[int, str]:
        """Mends `scans` in place, and returns the dropped modules with their causes."""
        patches = self._patches
        measured = self._measure(scans, known_bad, dt_s)
        steady = [scan for scan in measured.values() if has_steady_echo(scan) and scan.noise > 0]
        peers = None
        if steady:
            peers = Peers(
                median_low([scan.noise for scan in steady]),
                median_low([scan.noise / scan.power for scan in steady]),
            )
        dropped, hears_echo = {}, False
        scattered, steps = patches.scattered.tolist(), patches.steps.tolist()
        self.stepped = []
        for module, scan in measured.items():
            record = self._records[module]
            invalid = scattered[module] > self._mendable or not scan.floats or module in self._all_blind
            if record.span and steps[module] > 0 and not steps[module] < _STEP_NOISES * record.noise:
                self.stepped.append(module)
            self.fresh[module] = fresh = record.judge(scan, invalid, peers, dt_s)
            if fresh:
                patches.good[module] = scans[module]
            else:
                scans[module] = patches.good[module]
            if record.fault:
                dropped[module] = record.fault
            else:
                hears_echo = hears_echo or not record.is_only_noise
        if self._expects_echo and len(dropped) < len(measured) and not hears_echo:
            self._echoless_s = min(self._echoless_s + dt_s, 2 * _ECHOLESS_AFTER_S)
        else:
            self._echoless_s = max(self._echoless_s - 2 * dt_s, 0.0)
        return dropped

    def _measure(self, scans: F32x2, known_bad: Container[int], dt_s: float) -> dict[int, Measures]:
        """Of the mended scans of the modules that were read."""
        patches, records = self._patches, self._records
        read, first = [], []
        for module, record in enumerate(records):
            if module in known_bad:
                # The source will restart it, perhaps at other levels.
                record.forget()
                self._started.discard(module)
                scans[module] = patches.good[module]
                continue
            read.append(module)
            if module not in self._started:
                patches.start(module, scans[module], LARGEST_SAMPLE)
                self._started.add(module)
                first.append(module)
        limits = np.array([record.limits for record in records])
        spans = np.array([record.span for record in records], np.float32)
        if patches.mend(scans, limits, spans, dt_s) or first:
            self._name_patches()
        measure_scans(
            scans,
            patches.changes,
            patches.held,
            self._pulse_floats,
            self._earlier,
            self._measures,
        )
        for module in first:
            self._measures[module, Measures._fields.index("change") :] = np.nan
        rows = self._measures.tolist()
        return {module: Measures._make(rows[module]) for module in read}

    def _name_patches(self) -> None:
        floats = self._patches.blind
        blind = floats[:, :: self._width] | floats[:, self._width - 1 :: self._width]
        for module in np.flatnonzero((blind != self.blind).any(axis=1)).tolist() if self._ranges else ():
            self.blind[module] = blind[module]
            self.patch_faults.pop(module, None)
            self._all_blind.discard(module)
            if self._ranges and (text := self._ranges.describe(module, blind[module])):
                self.patch_faults[module] = text
                if self._ranges.covers_search(module, blind[module]):
                    self._all_blind.add(module)
