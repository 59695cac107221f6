"""Emulated chips, lines and time, standing in a simulated scene or on the calibration bench."""

import numpy as np
from msgspec.structs import replace

from hal.emulated.analogue import Analogue
from hal.emulated.chip import EmulatedChip
from hal.emulated.faults import Cure
from hal.emulated.lines import EmulatedLines
from hal.emulated.wire import EmulatedSpiDev, WireClock
from hal.errors import InputError
from hal.frontend import Line
from hal.jit import F64x1, F64x2
from hal.nva6100.board import Board, lay_out, spi_paths
from hal.nva6100.settings import HardwareSettings
from hal.sensor import LIGHT_M_PER_S, ArraySettings
from hal.sim.scenario import Scenario
from hal.sim.world import World
from hal.spi import SpiLink


class Rig:
    """The scenario gives the scene and, unless `[array]` does, the geometry. Its seed picks the chips."""

    def __init__(self, scenario: Scenario, hardware: HardwareSettings, array: ArraySettings) -> None:
        radar = scenario.radar
        if array.tx_xy is None:
            array = replace(array, tx_xy=radar.tx_xy, rx_xy=radar.rx_xy)
        array = replace(array, scan_rate_hz=array.scan_rate_hz or radar.scan_rate_hz)
        layout = lay_out(hardware, array)
        try:
            # The registers set the sampling; this rate only has to pass the scenario's own check.
            radar = replace(radar, tx_xy=layout.tx_xy, rx_xy=array.rx_xy, sample_rate_hz=1e12)
            self._scenario = replace(scenario, radar=radar)
        except ValueError as error:
            raise InputError(f"array.tx_xy does not fit the scenario: {error}") from error
        self._bench = Scenario(spreading=scenario.spreading, radar=replace(radar, boresight_deg=None))
        self._worlds: dict[tuple[bool, tuple[float, float]], World] = {}
        self._hardware = hardware
        self._on_bench = False
        self._plate_m: float | None = None
        self._scene_epoch_s = 0.0
        self.world = self._world(hardware.band_hz)
        self.layout = replace(layout, area_m=scenario.area_m, wall=self.world.equivalent_wall)
        self.origin = f"emulated chips of seed {scenario.seed}"
        self.clock = WireClock()
        self.lines = EmulatedLines(hardware.lines, self.clock, self._power_lost)
        self.chips = [
            EmulatedChip(
                module,
                Analogue(radar, np.random.default_rng([scenario.seed, 3, module])),
                self,
                self.lines,
                self.clock,
            )
            for module in range(layout.modules)
        ]
        self.collisions = 0
        """Sweeps begun while another chip was transmitting."""

    def board(self) -> Board:
        paths = spi_paths(self._hardware, len(self.chips))
        links = [
            SpiLink(EmulatedSpiDev(chip.exchange, self.clock), path, self._hardware.spi_hz)
            for chip, path in zip(self.chips, paths, strict=True)
        ]
        return Board(links, self.lines, self.clock, self.origin)

    def place_plate(self, range_m: float | None) -> None:
        """Move to the bench: open space, with or without a large plate."""
        self._on_bench, self._plate_m = True, range_m

    def face_scene(self, t_s: float) -> None:
        """Move to the scene, whose time is now `t_s`."""
        self._on_bench = False
        self.clock.now_s = max(self.clock.now_s, self._scene_epoch_s + t_s)
        self._scene_epoch_s = self.clock.now_s - t_s

    def volts(
        self,
        module: int,
        band_hz: tuple[float, float],
        at_s: float,
        first_s: float,
        step_s: float,
        samples: int,
    ) -> F64x1:
        world = self._world(band_hz)
        rows = self._plate(module) if self._on_bench else world.scatterers(at_s - self._scene_epoch_s)
        first_m, step_m = first_s * LIGHT_M_PER_S / 2, step_s * LIGHT_M_PER_S / 2
        return world.echo(module, rows, first_m, step_m, samples).real.astype(np.float64)

    def jammed(self, module: int) -> bool:
        jammed = any(chip.transmitting for other, chip in enumerate(self.chips) if other != module)
        self.collisions += jammed
        return jammed

    def _world(self, band_hz: tuple[float, float]) -> World:
        key = self._on_bench, band_hz
        if key not in self._worlds:
            scenario = self._bench if self._on_bench else self._scenario
            self._worlds[key] = World(replace(scenario, radar=replace(scenario.radar, band_hz=band_hz)))
        return self._worlds[key]

    def _plate(self, module: int) -> F64x2:
        """A mirror: one scatterer at the specular point, as strong as the antenna's image."""
        if self._plate_m is None:
            return np.empty((0, 5))
        (tx_x, tx_y), (rx_x, rx_y) = self.layout.tx_xy[module], self.layout.rx_xy[module]
        y_m = self.layout.centre_xy[1] + self._plate_m
        x_m = tx_x + (rx_x - tx_x) * (y_m - tx_y) / (2 * y_m - tx_y - rx_y)
        return np.array([[x_m, y_m, 0.0, -((self._plate_m / 2) ** self._scenario.spreading), 0.0]])

    def _power_lost(self, line: Line) -> None:
        for module, chip in enumerate(self.chips):
            if line.serves(module):
                chip.lose_state()
                chip.faults.cure(Cure.POWER_CYCLE)
