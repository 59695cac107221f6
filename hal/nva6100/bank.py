"""The chips and their front end together: one transmits at a time, while the one before is read out."""

import atexit
import logging
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from hal.errors import HardwareError
from hal.frontend import FrontEnd
from hal.jit import F64x1, compile_kernels
from hal.nva6100.board import Board
from hal.nva6100.chip import Chip, Flag
from hal.nva6100.registers import Sweep
from hal.nva6100.settings import HardwareSettings

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Turn:
    """One sweep of one module, and once it is taken, its outcome."""

    module: int
    sweep: Sweep
    t_s: float = 0.0
    levels: F64x1 | None = None
    flag: Flag | None = None
    error: str | None = None

    @property
    def fault(self) -> str | None:
        return self.error or (self.flag.value if self.flag else None)


class Bank:
    """Takes over the board and starts it. Whatever happens, close it; failing that, exit does."""

    def __init__(self, board: Board, settings: HardwareSettings) -> None:
        self.settings = settings
        self.board = board
        self.clock = board.clock
        self.chips = [Chip(link, settings, board.clock) for link in board.links]
        self.front_end = FrontEnd(settings.lines, board.pins, len(self.chips))
        self.start_faults: dict[int, str] = {}
        self._closed = False
        atexit.register(self.close)
        try:
            compile_kernels()  # It can take a minute, and nothing is on yet.
            self._wait(self.front_end.power_up())
            for module in range(len(self.chips)):
                if fault := self.restart(module):
                    self.start_faults[module] = fault
            if len(self.start_faults) < len(self.chips):
                self._wait(self.front_end.arm())
        except BaseException:
            self.close()
            raise

    def restart(self, module: int) -> str | None:
        """Returns the cause if the chip does not start."""
        try:
            self.chips[module].start()
        except HardwareError as error:
            self._quiet(module)
            return str(error)
        return None

    def take(self, turns: Sequence[Turn]) -> None:
        """Fill in each turn. A module that fails forfeits its later turns, so it times out only once."""
        errors: dict[int, str] = {}
        loaded: Turn | None = None
        for turn in turns:
            turn.levels, turn.flag, turn.error = None, None, errors.get(turn.module)
            if turn.error:
                continue
            chip = self.chips[turn.module]
            try:
                self._wait(self.front_end.select(turn.module))
                turn.t_s = chip.begin(turn.sweep)
                self._fetch(loaded)
                loaded = None
                chip.finish()
                loaded = turn
            except HardwareError as error:
                self._quiet(turn.module)
                turn.error = errors[turn.module] = str(error)
            except BaseException:
                self._quiet(turn.module)
                raise
        self._fetch(loaded)

    def close(self) -> None:
        """Amplifiers, then chips, then supplies. Interrupted, it starts again; failing that, exit does."""
        try:
            self._switch_off()
        except BaseException:
            self._switch_off()
            raise

    def _switch_off(self) -> None:
        if self._closed:
            return
        self.front_end.disarm()
        for chip in self.chips:
            with suppress(HardwareError):
                chip.shut_down()
        self.front_end.power_off()
        self._closed = True
        atexit.unregister(self.close)
        self.board.release()
        for module, chip in enumerate(self.chips):
            if chip.spikes.mended:
                log.warning("module %d: mended %d spiking counters", module, chip.spikes.mended)

    def _fetch(self, turn: Turn | None) -> None:
        if turn:
            try:
                turn.levels, turn.flag = self.chips[turn.module].fetch(turn.sweep)
            except HardwareError as error:
                turn.error = str(error)

    def _quiet(self, module: int) -> None:
        with suppress(HardwareError):
            self.chips[module].quiet()

    def _wait(self, settling_s: Iterable[float]) -> None:
        for duration_s in settling_s:
            if duration_s:
                self.clock.sleep(duration_s)
