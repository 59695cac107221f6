"""Opens the real array. It never falls back to a stand-in."""

from contextlib import ExitStack
from pathlib import Path

from hal.errors import HardwareError
from hal.nva6100.array import RadarArray
from hal.nva6100.bank import Bank
from hal.nva6100.board import lay_out, open_board, spi_paths
from hal.nva6100.budget import nominal_budget
from hal.nva6100.calibration import load_calibration
from hal.nva6100.settings import HardwareSettings
from hal.sensor import ArraySettings, Sensor
from hal.spi import check_node


def check_hardware(hardware: HardwareSettings, array: ArraySettings) -> Sensor:
    """What can be refused at once, with nothing opened. Returns the layout."""
    layout = lay_out(hardware, array)
    nominal_budget(hardware, layout.modules).check(layout.scan_rate_hz)
    for path in spi_paths(hardware, layout.modules):
        check_node(path)
    return layout


def open_hardware(hardware: HardwareSettings, array: ArraySettings) -> RadarArray:
    """Starts if any chip answers; the others are reported as faults and retried."""
    layout = check_hardware(hardware, array)
    bank = Bank(open_board(hardware, layout.modules), hardware)
    with ExitStack() as undo:
        undo.callback(bank.close)
        if len(bank.start_faults) == layout.modules:
            raise HardwareError(
                f"no radar answers (module 0: {bank.start_faults[0]}); "
                "run wallsight doctor, or use --sim or --emulate"
            )
        source = RadarArray(bank, layout, load_calibration(Path(hardware.calibration_file)))
        undo.pop_all()
    return source
