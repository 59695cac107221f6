"""The scan simulator: the world's echo through an imperfect receiver."""

import math

import numpy as np
from msgspec.structs import replace

from hal.frame import Frame
from hal.sensor import LIGHT_M_PER_S, References, Sampling, Sensor
from hal.sim.flicker import Flickering
from hal.sim.nuisances import Nuisances
from hal.sim.pulse import Pulse
from hal.sim.scenario import Scenario
from hal.sim.world import World
from hal.truth import Truth

_PLATE_RANGE_M = 1.0
_REFERENCE_FRAMES = 100
_SETTLING_TIME_S = 0.3


class ScanSimulator:
    """An endless source. The same scenario, read at the same times, gives the same frames."""

    def __init__(self, scenario: Scenario) -> None:
        self.world = World(scenario)
        self.duration_s = scenario.duration_s
        self.frame_count: int | None = None
        radar = self._radar = scenario.radar
        modules = len(radar.tx_xy)
        sampling = self._sampling = Sampling(
            radar.samples, radar.sample_rate_hz, (radar.range_offset_m,) * modules, radar.carrier_hz
        )
        self.sensor = Sensor(
            radar.tx_xy,
            radar.rx_xy or radar.tx_xy,
            radar.scan_rate_hz,
            sampling,
            area_m=scenario.area_m,
            wall=self.world.equivalent_wall,
        )
        rng = self._rng = np.random.default_rng([scenario.seed, 2])
        self._drift_hz = 1 / rng.uniform(40, 400, (2, modules))
        self._drift_rad = rng.uniform(0, 2 * np.pi, (2, modules))
        self._flicker = Flickering(radar, np.random.default_rng([scenario.seed, 4]))
        self._error_m = rng.normal(0, radar.range_error_m, modules)
        range_m = radar.range_offset_m + np.arange(radar.samples) * sampling.step_m
        self._nuisances = Nuisances(radar, range_m, np.random.default_rng([scenario.seed, 7]))
        self._mixer = np.exp(-4j * np.pi * (radar.carrier_hz or 0) / LIGHT_M_PER_S * range_m).astype(
            np.complex64
        )
        if radar.carrier_hz is None:
            self.sensor = replace(self.sensor, references=self._references(scenario))

    def read(self, t_s: float) -> Frame:
        radar, modules = self._radar, self.sensor.modules
        drift = np.sin(2 * math.pi * self._drift_hz * t_s + self._drift_rad)
        late_s = radar.drift_s * drift[0] + radar.jitter_s * self._rng.standard_normal(modules)
        late_s += radar.settling_s * math.exp(-max(t_s, 0.0) / _SETTLING_TIME_S)
        first_m = radar.range_offset_m + self._error_m + late_s * LIGHT_M_PER_S / 2
        scatterers = self.world.scatterers(t_s)
        step_m = self._sampling.step_m
        echo = np.empty((modules, radar.samples), np.complex64)
        for module, forward_m in enumerate(self._nuisances.shake_m(t_s)):
            echo[module] = self.world.echo(
                module, scatterers, first_m[module], step_m, radar.samples, forward_m
            )
        self._flicker.add(t_s, first_m, step_m, echo)
        self._nuisances.add_bursts(echo)
        echo *= (1 + radar.gain_drift * drift[1])[:, None].astype(np.float32)
        volts = (echo * self._mixer).view(np.float32) if radar.carrier_hz else echo.real
        volts = volts + self._nuisances.noise_rms * self._rng.standard_normal(volts.shape, np.float32)
        self._nuisances.write_garbage(t_s, volts)
        np.clip(volts, -radar.clip, radar.clip, out=volts)
        return Frame(t_s, volts.view(np.complex64) if radar.carrier_hz else volts)

    def truth(self, t_s: float) -> Truth:
        return self.world.truth(t_s)

    def close(self) -> None:
        """Holds nothing to release."""

    def _references(self, scenario: Scenario) -> References:
        """Averaged scans of open space, and of a metal plate in it, taken before any drift."""
        radar, step_m = self._radar, self._sampling.step_m
        open_space, pulse = World(Scenario(radar=radar)), Pulse(radar.band_hz)
        scans = np.empty((2, self.sensor.modules, radar.samples))
        for module, first_m in enumerate(radar.range_offset_m + self._error_m):
            echo = open_space.echo(module, np.empty((0, 5)), first_m, step_m, radar.samples)
            scans[0, module] = echo.real
            baseline_m = math.dist(self.sensor.tx_xy[module], self.sensor.rx_xy[module])
            range_m = np.array([math.hypot(_PLATE_RANGE_M, baseline_m / 2)])
            gain = -((2 * range_m) ** -scenario.spreading)
            pulse.add(range_m, gain.astype(complex), first_m, step_m, echo)
            scans[1, module] = echo.real
        noise_rms = radar.noise_rms / math.sqrt(_REFERENCE_FRAMES)
        scans += np.random.default_rng([scenario.seed, 3]).normal(0, noise_rms, scans.shape)
        free_space, plate = (tuple(map(tuple, rows)) for rows in scans.clip(-radar.clip, radar.clip).tolist())
        return References(free_space, plate, _PLATE_RANGE_M)
