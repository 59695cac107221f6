"""Opens the real driver on emulated chips."""

import logging
from contextlib import ExitStack
from pathlib import Path

from msgspec.structs import replace

from hal.emulated.rig import Rig
from hal.frame import Frame
from hal.nva6100.array import RadarArray
from hal.nva6100.bank import Bank
from hal.nva6100.budget import nominal_budget
from hal.nva6100.calibrate import calibrate_array, default_plates_m
from hal.nva6100.calibration import Calibration, load_calibration
from hal.nva6100.settings import HardwareSettings
from hal.sensor import ArraySettings
from hal.sim.scenario import load_scenario
from hal.truth import Truth

log = logging.getLogger(__name__)


class EmulatedArray(RadarArray):
    """The driver, unchanged; this only tells the scene what time it is."""

    def __init__(self, rig: Rig, bank: Bank, calibration: Calibration) -> None:
        self.rig = rig
        self.duration_s = rig.world.scenario.duration_s
        super().__init__(bank, rig.layout, calibration)

    def read(self, t_s: float) -> Frame:
        self.rig.face_scene(t_s)
        return super().read(t_s)

    def truth(self, t_s: float) -> Truth:
        return self.rig.world.truth(t_s)


def open_rig(scenario: str, hardware: HardwareSettings, array: ArraySettings, seed: int | None = None) -> Rig:
    scene = load_scenario(scenario)
    return Rig(scene if seed is None else replace(scene, seed=seed), hardware, array)


def open_emulated(
    scenario: str, hardware: HardwareSettings, array: ArraySettings, seed: int | None = None
) -> EmulatedArray:
    return start_rig(open_rig(scenario, hardware, array, seed), hardware)


def start_rig(rig: Rig, hardware: HardwareSettings) -> EmulatedArray:
    nominal_budget(hardware, rig.layout.modules).check(rig.layout.scan_rate_hz)
    bank = Bank(rig.board(), hardware)
    with ExitStack() as undo:
        undo.callback(bank.close)
        source = EmulatedArray(rig, bank, emulated_calibration(rig, bank))
        undo.pop_all()
    return source


def names_calibration(hardware: HardwareSettings) -> bool:
    """The default file belongs to the real array, and whatever state it is in must not stop a rehearsal."""
    return hardware.calibration_file != HardwareSettings().calibration_file


def emulated_calibration(rig: Rig, bank: Bank) -> Calibration:
    """The calibration file if it was made on these chips; otherwise they are calibrated on the spot."""
    path = Path(bank.settings.calibration_file)
    if (
        names_calibration(bank.settings)
        and path.exists()
        and (stored := load_calibration(path)).origin == rig.origin
    ):
        return stored
    log.info("calibrating %s", rig.origin)
    return calibrate_array(bank, rig.layout, rig.place_plate, default_plates_m(bank.settings))
