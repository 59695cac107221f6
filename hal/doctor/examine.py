"""The whole examination, of the real array or an emulated one."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from hal.doctor.boards import check_set_up
from hal.doctor.finding import Finding, attempt
from hal.doctor.host import check_board, check_nodes, check_python
from hal.doctor.radar import check_radar
from hal.emulated.open import emulated_calibration, names_calibration
from hal.emulated.rig import Rig
from hal.errors import HardwareError, InputError
from hal.nva6100.bank import Bank
from hal.nva6100.board import lay_out, open_board, spi_paths
from hal.nva6100.budget import nominal_budget
from hal.nva6100.calibration import load_calibration
from hal.nva6100.settings import HardwareSettings
from hal.sensor import ArraySettings


def examine_hardware(
    hardware: HardwareSettings, array: ArraySettings, before_power: Callable[[], None] = lambda: None
) -> Iterator[Finding]:
    layout = lay_out(hardware, array)
    yield check_board(hardware)
    yield from check_set_up(hardware)
    yield check_python()
    nodes = list(check_nodes(spi_paths(hardware, layout.modules)))
    yield from nodes
    bank = None
    if all(node.status == "ok" for node in nodes):
        before_power()
        try:
            bank = Bank(open_board(hardware, layout.modules), hardware)
        except HardwareError as error:
            yield Finding("spi and gpio", "fail", str(error))
    if bank is None:
        budget = nominal_budget(hardware, layout.modules)
        yield attempt("frame budget", lambda: budget.check(layout.scan_rate_hz), str(budget))
        yield Finding("chips", "skip", "mend the failures above first")
        return
    with closing(bank):
        yield Finding("spi and gpio", "ok", f"{layout.modules} chip selects and {len(hardware.lines)} lines")
        if bank.board.pins and bank.board.pins.doubt:
            yield Finding("pinmux", "warn", bank.board.pins.doubt)
        yield from check_radar(bank, layout, lambda: load_calibration(Path(hardware.calibration_file)))


def examine_rig(rig: Rig, hardware: HardwareSettings) -> Iterator[Finding]:
    yield Finding("board", "skip", f"{rig.origin}, in emulated time; no device node is used")
    yield check_python()
    yield _check_calibration_file(hardware)
    with closing(Bank(rig.board(), hardware)) as bank:
        yield from check_radar(bank, rig.layout, lambda: emulated_calibration(rig, bank))


def _check_calibration_file(hardware: HardwareSettings) -> Finding:
    """Emulated chips can be calibrated on the spot, which must not pass for the site's own file."""
    try:
        origin = load_calibration(Path(hardware.calibration_file)).origin
    except InputError as error:
        return Finding("calibration file", "fail" if names_calibration(hardware) else "warn", str(error))
    return Finding("calibration file", "ok", f"{hardware.calibration_file}, made on {origin}")
