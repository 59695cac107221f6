"""Nguyen's detectors: CLEAN, and modified CLEAN with range compensation and jumping windows."""

import math
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from edge.methods.detect.cfar import Length
from edge.methods.detect.noise_units import Decibels, NoiseUnits
from edge.methods.detect.range_picker import RangePicker
from edge.scene.geometry import Scene
from edge.scene.signals import Motion, Ranges, Tick
from hal.jit import Boolx1, C64x1, C64x2, F32x1, F32x2, I32x3, I64x1, kernel
from hal.settings import NonNegative, Positive, Settings

PULSE_SIGMA_CELLS = 0.65  # The envelope of a pulse that fills the band, after the band-pass.
_MOST_PULSES = 64
_MOST_SCANS = 1024
_PULSES_PER_SCAN = {"2d": 0.3, "1d": 2.0, "none": 0.0}


@kernel
def _clean(
    motion: C64x2,
    first: I64x1,
    weights: F32x2,
    template: F32x1,
    response: F32x1,
    factor: float,
    least: float,
    matched: C64x1,
    pulses: F32x2,
) -> None:
    """Nguyen, Figure 2, on the signal weighted by (13). `response` is the template's autocorrelation."""
    bins, half, reach = motion.shape[1], len(template) // 2, len(response) // 2
    for m in range(len(motion)):
        total = 0.0
        for b in range(bins):
            pulses[m, b] = matched[b] = 0
            for i in range(max(b - half, 0), min(b + half + 1, bins)):
                matched[b] += template[i - b + half] * weights[m, i] * motion[m, i]
            total += abs(matched[b])
        threshold = (factor * total / max(bins - first[m], 1)) ** 2
        for _ in range(_MOST_PULSES):
            peak, best = -1, threshold
            for b in range(first[m], bins):
                power = matched[b].real ** 2 + matched[b].imag ** 2
                if power > best and power > least * weights[m, b] ** 2:
                    peak, best = b, power
            if peak < 0:
                break
            pulses[m, peak] += best
            echo = matched[peak]
            for b in range(max(peak - reach, 0), min(peak + reach + 1, bins)):
                matched[b] -= response[b - peak + reach] * echo


@kernel
def _cull(pulses: F32x2, width: int, least: float, relearn: Boolx1, slot: int, history: I32x3) -> None:
    """The jumping window: empties each run of `width` bins that held fewer than `least` pulses lately.

    `history` is modules x runs x scans, a ring written at `slot`.
    """
    for m in range(len(pulses)):
        for run in range(history.shape[1]):
            window, counts = pulses[m, run * width : (run + 1) * width], history[m, run]
            total = 0
            for scan in range(len(counts)):
                if relearn[m] or scan == slot:
                    counts[scan] = 0
                total += counts[scan]
            for b in range(len(window)):
                counts[slot] += window[b] > 0
            if total + counts[slot] < least:
                for b in range(len(window)):
                    window[b] = 0


class CleanOptions(Settings, frozen=True):
    threshold: Positive = 3.0
    least_snr_db: Decibels = 8.0
    body_m: Length = 0.4


class ModifiedCleanOptions(CleanOptions, frozen=True):
    range_power: Annotated[float, Meta(ge=0, le=4)] = 1.0
    window: Literal["2d", "1d", "none"] = "2d"
    window_m: Length = 0.5
    window_s: Annotated[float, Meta(gt=0, le=60)] = 0.4
    pulses_per_scan: NonNegative | None = None


class Clean:
    options = CleanOptions
    takes = Motion
    gives = Ranges

    def __init__(self, options: CleanOptions, scene: Scene) -> None:
        axis = scene.axis
        sigma = PULSE_SIGMA_CELLS * axis.resolution_m / axis.step_m
        pulse = np.exp(-0.5 * (np.arange(-math.ceil(3 * sigma), math.ceil(3 * sigma) + 1) / sigma) ** 2)
        template = pulse / (pulse @ pulse)  # So that a lone echo keeps its height.
        self._template = template.astype(np.float32)
        self._response = np.convolve(template, pulse).astype(np.float32)
        self._factor, self._least = options.threshold, 10 ** (options.least_snr_db / 10)
        self._noise = NoiseUnits(scene)
        self._picker = RangePicker(scene, options.body_m)
        self._weights = np.ones((scene.modules, axis.bins), np.float32)
        self._matched = np.zeros(axis.bins, np.complex64)
        self.pulses = np.zeros_like(self._weights)
        """The latest frame's power in each pulse found, and zero elsewhere."""

    def step(self, signal: Motion, tick: Tick) -> Ranges:
        self._find_pulses(signal, tick)
        return self._picker.pick(self.pulses)

    def _find_pulses(self, signal: Motion, tick: Tick) -> None:
        motion, first = self._noise.of(signal, tick), self._noise.first
        _clean(
            motion,
            first,
            self._weights,
            self._template,
            self._response,
            self._factor,
            self._least,
            self._matched,
            self.pulses,
        )


class ModifiedClean(Clean):
    """The 2-D window trails the newest scan rather than jumping in time, so it adds no delay."""

    options = ModifiedCleanOptions

    def __init__(self, options: ModifiedCleanOptions, scene: Scene) -> None:
        super().__init__(options, scene)
        axis = scene.axis
        range_m = np.maximum(axis.start_m[:, None] + np.arange(axis.bins) * axis.step_m, axis.step_m)
        self._weights[:] = (range_m / range_m.max()) ** options.range_power
        scans = 1
        if options.window == "2d":
            scans = min(max(round(options.window_s * scene.sensor.scan_rate_hz), 4), _MOST_SCANS)
        asked = options.pulses_per_scan
        self._least = scans * (
            _PULSES_PER_SCAN[options.window] if asked is None or options.window == "none" else asked
        )
        self._width = axis.bins_in(options.window_m)
        self._history = np.zeros((scene.modules, math.ceil(axis.bins / self._width), scans), np.int32)
        self._slot = 0

    def _find_pulses(self, signal: Motion, tick: Tick) -> None:
        super()._find_pulses(signal, tick)
        _cull(self.pulses, self._width, self._least, tick.relearn, self._slot, self._history)
        self._slot = (self._slot + 1) % self._history.shape[2]
