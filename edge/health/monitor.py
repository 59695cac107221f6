"""Turns a frame, however bad, into a Tick and a signal that every stage can trust."""

import math
from typing import Any

import numpy as np

from edge.health.bump import BumpWatch
from edge.health.scans import ScanScreen
from edge.health.settings import HealthSettings
from edge.scene.signals import Beats, Ranges, Scans, Tick
from hal.frame import MAX_RANGES_PER_MODULE, Frame
from hal.jit import F64x1
from hal.sensor import Sensor

_RELEARNING_S = 3.0
_SHORTEST_STEP = 0.01  # Of the nominal period.
_GAP_PERIODS = 3
_LONGEST_RANGE_M = 1e4


class HealthMonitor:
    """It reuses the arrays it hands out."""

    def __init__(self, settings: HealthSettings, sensor: Sensor) -> None:
        modules = self._modules = sensor.modules
        self._period_s = 1 / sensor.scan_rate_hz
        self._longest_gap_s = max(settings.longest_gap_s, _GAP_PERIODS * self._period_s)
        self._screen: ScanScreen | None = None
        self._bumps: BumpWatch | None = None
        self.blind = np.zeros((modules, 0), bool)
        """Modules x samples: those held at a steady value because they are garbage. Updated in place."""
        self.signal: Any
        """The latest frame as the first stage wants it: mended, with unusable modules blanked."""
        if sensor.sampling:
            dtype = np.complex64 if sensor.sampling.carrier_hz else np.float32
            self.signal = Scans(np.zeros((modules, sensor.sampling.samples), dtype))  # type: ignore[arg-type]
        elif sensor.chirp:
            self.signal = Beats(np.zeros((modules, sensor.chirp.chirps * sensor.chirp.samples), np.complex64))
        else:
            self.signal = Ranges(np.zeros((modules, MAX_RANGES_PER_MODULE)), np.zeros(modules, np.int64))
        if not isinstance(self.signal, Ranges):
            self._floats = self.signal.samples.view(np.float32)
            self._screen = ScanScreen(settings, sensor, self._floats.shape[1])
            self.blind = self._screen.ranges.blind
            if sensor.sampling and settings.detect_bumps:
                self._bumps = BumpWatch(sensor, self._floats.shape[1])
        self.sees_to_m = math.inf
        """The range from which half the usable modules or more are blind."""
        self.module_faults: dict[int, str] = {}
        self.faults: list[str] = []
        self.source_t_s = 0.0
        """The frame's own time, or a stand-in if that was not a number."""
        self._t_s = 0.0
        self._started = self._after_gap = False
        self._notices: dict[str, float] = {}
        self._usable = np.zeros(modules, bool)
        self._all, self._none, self._no_delay_s = (
            np.ones(modules, bool),
            np.zeros(modules, bool),
            np.zeros(modules),
        )

    def check(self, frame: Frame) -> Tick:
        """Also sets `signal`, `blind`, `sees_to_m`, `module_faults`, and `faults`, the causes to report."""
        dt_s, gap = self._advance(frame.t_s)
        faults = {int(m): cause for m, cause in frame.faults.items() if 0 <= m < self._modules}
        if self._screen is None:
            self._admit_ranges(frame, faults)
        else:
            self._admit_scans(frame, faults, self._screen, dt_s)
        was_usable, usable, relearn = self._usable, self._all, self._none
        if faults:
            usable = np.array([module not in faults for module in range(self._modules)])
        if gap or self._after_gap:
            # Twice, or a stage would count the gap's long step as time spent learning.
            relearn = self._all
        elif usable is not was_usable:
            relearn = ~(usable & was_usable)
        self._after_gap = gap
        self._usable, self.module_faults = usable, faults
        self.faults = [f"module {module}: {faults[module]}" for module in sorted(faults)] if faults else []
        self.sees_to_m = 0.0 if len(faults) == self._modules else math.inf
        tick = Tick(self._t_s, dt_s, usable, relearn, self._delays_s(frame))
        if self._screen is not None:
            self._watch_background(tick, gap, self._screen)
        return tick

    def _advance(self, t_s: float) -> tuple[float, bool]:
        """The step to give the stages, and whether it stands for a longer gap."""
        if not math.isfinite(t_s):
            t_s = self.source_t_s + self._period_s * self._started
        step_s, self.source_t_s = float(t_s) - self.source_t_s, float(t_s)
        if not self._started:
            self._started = True
            return self._period_s, False
        dt_s = (
            min(step_s, self._longest_gap_s) if step_s > _SHORTEST_STEP * self._period_s else self._period_s
        )
        self._t_s += dt_s
        return dt_s, step_s > self._longest_gap_s

    def _delays_s(self, frame: Frame) -> F64x1:
        if frame.module_t_s is None or len(frame.module_t_s) != self._modules:
            return self._no_delay_s
        delays_s = [t_s - frame.t_s for t_s in frame.module_t_s]
        return np.array(
            [delay_s if abs(delay_s) <= self._longest_gap_s else 0 for delay_s in delays_s], float
        )

    def _admit_ranges(self, frame: Frame, faults: dict[int, str]) -> None:
        range_m, count = self.signal.range_m, self.signal.count
        if frame.ranges_m is None or len(frame.ranges_m) != self._modules:
            self._blame_all(faults, "no ranges" if frame.ranges_m is None else "ranges of the wrong shape")
            count[:] = 0
            return
        for module, found_m in enumerate(frame.ranges_m):
            kept = 0
            if module not in faults:
                for one_m in found_m:
                    if 0 <= one_m < _LONGEST_RANGE_M and kept < MAX_RANGES_PER_MODULE:
                        range_m[module, kept] = one_m
                        kept += 1
            count[module] = kept

    def _admit_scans(self, frame: Frame, faults: dict[int, str], screen: ScanScreen, dt_s: float) -> None:
        samples, scans = self.signal.samples, frame.scans
        if scans is None:
            self._blame_all(faults, "no scan")
        elif scans.shape != samples.shape or not np.can_cast(scans.dtype, samples.dtype, "same_kind"):
            self._blame_all(faults, "scan of the wrong shape or type")
        else:
            samples[:] = scans
        faults |= screen.screen(self._floats, faults, dt_s)
        for module in faults:
            samples[module] = 0

    def _blame_all(self, faults: dict[int, str], cause: str) -> None:
        for module in range(self._modules):
            faults.setdefault(module, cause)

    def _watch_background(self, tick: Tick, gap: bool, screen: ScanScreen) -> None:
        for module in screen.stepped:
            self._relearn(tick, module)
        if screen.ranges.faults:
            tick.blind = self.blind
            self.faults += [text for module, text in screen.ranges.faults.items() if tick.usable[module]]
            self.sees_to_m = min(self.sees_to_m, screen.ranges.sees_to_m(tick.usable))
        if gap:
            self._announce("gap in time")
        if self._bumps:
            if tick.relearn is not self._none:
                self._bumps.restart(tick.relearn)
            moved, retuned = self._bumps.changed(
                self._floats, self.blind, tick.usable, screen.fresh, tick.dt_s
            )
            if moved:
                tick.relearn = self._all
                self._announce("rig moved")
            for module in retuned:
                self._relearn(tick, module)
                self._announce(f"module {module} changed gain or timing")
        if self._notices:
            self._notices = {text: until_s for text, until_s in self._notices.items() if until_s > self._t_s}
            self.faults += self._notices
        if screen.deaf:
            self.faults.append(screen.deaf)
            self.sees_to_m = 0.0

    def _relearn(self, tick: Tick, module: int) -> None:
        tick.relearn = tick.relearn | (np.arange(self._modules) == module)

    def _announce(self, cause: str) -> None:
        self._notices[f"{cause}: relearning the background"] = self._t_s + _RELEARNING_S
