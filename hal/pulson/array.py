"""Free-running radars as one source: each frame holds the scans that lie within a period of each other."""

import logging
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace

from hal.errors import HardwareError
from hal.files.take import rate_of
from hal.frame import Frame
from hal.pulson.fleet import Fleet
from hal.pulson.messages import BIN_S, RadarConfig, Window
from hal.pulson.radar import Radar
from hal.sensor import LIGHT_M_PER_S, References, Sampling, Sensor

_FIRST_SCANS = 8
_STARTING_S = 6.0
_RATE_TOLERANCE = 0.05
# A lost scan is stood in for by the last, since a fault would cost the tracker its background.
_HOLD_S, _HOLD_PERIODS = 0.2, 2.5
_LONGEST_WAIT_S = 1.5
log = logging.getLogger(__name__)


class PulsonArray:
    """Starts the fleet. Until `calibrate`, ranges count from the start of the scan."""

    paces_itself = True

    def __init__(self, fleet: Fleet, layout: Sensor, configs: Sequence[RadarConfig]) -> None:
        self.fleet = fleet
        self.frame_count: int | None = None
        self.calibration: dict[str, Any] = {}
        radars = self._radars = fleet.radars
        for radar, config in zip(radars, configs, strict=True):
            radar.start(config, 1 / layout.scan_rate_hz, time.monotonic())
        fleet.wait(self._started, _STARTING_S + _FIRST_SCANS / layout.scan_rate_hz)
        scanning = [radar for radar in radars if radar.scans]
        if not scanning:
            causes = "; ".join(f"{radar.name}: {radar.fault}" for radar in radars)
            raise HardwareError(f"no radar scans ({causes})")
        self._windows = [_usual_window(radar if radar.scans else scanning[0]) for radar in radars]
        self._configs = [radar.config or scanning[0].config or configs[0] for radar in radars]
        if len({window.step_bins for window in self._windows}) > 1:
            raise HardwareError("the radars scan in different steps; run wallsight doctor")
        samples = min(window.samples for window in self._windows)
        sampling = Sampling(samples, 1 / (self._windows[0].step_bins * BIN_S), (0.0,) * len(radars))
        self.sensor = replace(layout, scan_rate_hz=_rate_hz(scanning, layout), sampling=sampling)
        self._period_s = 1 / self.sensor.scan_rate_hz
        # Some gap between the radars' turns is at least a period over their number, and frames part there.
        self._spread_s = self._period_s * (1 - 0.5 / len(radars))
        self._epoch_s = self._align_starts(scanning)
        self._frame_s = -self._period_s
        self._latest = np.zeros((len(radars), samples), np.float32)
        self._latest_s = [-np.inf] * len(radars)
        self._misfit = [False] * len(radars)

    def calibrate(self, offsets_m: Sequence[float], references: References) -> None:
        assert self.sensor.sampling is not None
        sampling = replace(self.sensor.sampling, range_offset_m=tuple(offsets_m))
        self.sensor = replace(self.sensor, sampling=sampling, references=references)

    @property
    def set_up(self) -> dict[str, tuple[int, ...]]:
        """All that a scan's shape and scale depend on, by radar."""
        return {
            radar.name: (
                config.start_ps,
                self._latest.shape[1],
                config.integration_index,
                config.antenna_mode,
                config.transmit_gain,
            )
            for radar, config in zip(self._radars, self._configs, strict=True)
        }

    @property
    def starts_m(self) -> list[float]:
        """Where each scan starts, as the radar read it back. It includes the delay of cables and antennas."""
        return [config.start_ps * 1e-12 * LIGHT_M_PER_S / 2 for config in self._configs]

    def close(self) -> None:
        self.fleet.close()

    def read(self, t_s: float) -> Frame:
        """Never raises for a fault. While no radar scans, a frame of faults comes each period."""
        blind = not any(map(_is_due, self._radars))
        self.fleet.wait(self._gathered, self._period_s if blind else max(_LONGEST_WAIT_S, 2 * self._period_s))
        times_s = [_next_s(radar) - self._epoch_s if radar.scans else np.inf for radar in self._radars]
        if min(times_s) < np.inf:
            self._frame_s = min(times_s)
        else:
            self._frame_s = max(self._frame_s + self._period_s, time.monotonic() - self._epoch_s)
        faults = {}
        for module, radar in enumerate(self._radars):
            if times_s[module] < self._frame_s + self._spread_s:
                self._latest[module] = radar.scans.popleft().samples[: self._latest.shape[1]]
                self._latest_s[module] = times_s[module]
            elif self._frame_s - self._latest_s[module] > max(_HOLD_S, _HOLD_PERIODS * self._period_s):
                misfit = "its range window differs from the others'" if self._misfit[module] else None
                faults[module] = f"{radar.name}: {radar.fault or misfit or 'its scans are being lost'}"
                self._latest[module] = 0
        module_t_s = [self._frame_s if m in faults else at_s for m, at_s in enumerate(self._latest_s)]
        return Frame(self._frame_s, self._latest.copy(), module_t_s=module_t_s, faults=faults)

    def _started(self) -> bool:
        """One that has failed is tried again later, unless none works at all."""
        ready = [len(radar.scans) >= _FIRST_SCANS for radar in self._radars]
        failed = [radar.failures > (not any(ready)) and not radar.scans for radar in self._radars]
        return all(one or other for one, other in zip(ready, failed, strict=True))

    def _align_starts(self, scanning: Sequence[Radar]) -> float:
        """Begin when the last radar did, so that the first frames are whole. Returns that time."""
        began_s = max(map(_next_s, scanning))
        for radar in scanning:
            while len(radar.scans) > 1 and _next_s(radar) <= began_s - self._spread_s:
                radar.scans.popleft()
        return min(map(_next_s, scanning))

    def _gathered(self) -> bool:
        """Whether each working radar has a scan in hand. If one was lost, that is the one after."""
        stale_s = self._epoch_s + self._frame_s + self._period_s / 2
        for module, radar in enumerate(self._radars):
            while radar.scans:
                self._misfit[module] = radar.scans[0].window != self._windows[module]
                if not self._misfit[module] and _next_s(radar) >= stale_s:
                    break
                radar.scans.popleft()
        awaited = [radar for radar, misfit in zip(self._radars, self._misfit, strict=True) if not misfit]
        return any(radar.scans for radar in self._radars) and all(r.scans for r in awaited if _is_due(r))


def _is_due(radar: Radar) -> bool:
    return radar.streaming and not radar.fault


def _next_s(radar: Radar) -> float:
    return radar.scans[0].clock_s + radar.clock.offset_s


def _usual_window(radar: Radar) -> Window:
    return Counter(scan.window for scan in radar.scans).most_common(1)[0][0]


def _rate_hz(scanning: Sequence[Radar], layout: Sensor) -> float:
    """The rate asked for, unless the radars' own stamps show another."""
    rate_hz = max(rate_of([scan.clock_s for scan in radar.scans]) or 0.0 for radar in scanning)
    if not rate_hz or abs(rate_hz / layout.scan_rate_hz - 1) <= _RATE_TOLERANCE:
        return layout.scan_rate_hz
    log.warning("the radars scan at %.1f Hz, not %g; see array.scan_rate_hz", rate_hz, layout.scan_rate_hz)
    return rate_hz
