"""The calibrated array, as a source of frames."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import replace

from hal.errors import HardwareError
from hal.frame import Frame
from hal.nva6100.bank import Bank, Turn
from hal.nva6100.budget import RADAR_SHARE, Budget
from hal.nva6100.calibration import Calibration, check_fit, frame_axis
from hal.nva6100.chip import Flag
from hal.nva6100.recovery import Recovery
from hal.nva6100.scanner import Scanner
from hal.sensor import References, Sensor

_SETTLING_FRAMES = 6  # For the DAC windows and the drift to fit the scene.


class RadarArray:
    """Scans are DAC units times each window's gain. A faulty module's row is zero, and `faults` says why."""

    needs_own_process = True

    def __init__(self, bank: Bank, layout: Sensor, calibration: Calibration) -> None:
        settings, fitted = bank.settings, calibration.modules
        check_fit(calibration, settings, layout.modules, bank.board.origin)
        self.budget = Budget.of(settings, layout.modules, calibration.sweeps)
        self.budget.check(layout.scan_rate_hz)
        axis = self._axis = frame_axis(settings, layout.modules)
        self._bank = bank
        self._period_s = 1 / layout.scan_rate_hz
        self._modules = [Scanner(module, settings, axis, self._period_s) for module in fitted]
        self._shared_windows = min(len(module.windows) for module in fitted)
        self._recovery = Recovery(bank)
        for _ in range(_SETTLING_FRAMES):
            self.read(0.0)
        for module in self._modules:
            module.level_noise()
        references = References(
            tuple(module.scaled(module.fitted.free_space) for module in self._modules),
            tuple(module.scaled(module.fitted.plate) for module in self._modules),
            calibration.plate_range_m,
        )
        self.sensor = replace(layout, sampling=axis, references=references)
        self.frame_count: int | None = None
        self.calibration: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(calibration))
        self.calibration["window_gains"] = [module.gains.tolist() for module in self._modules]

    def close(self) -> None:
        self._bank.close()

    def read(self, t_s: float) -> Frame:
        """Never raises for a fault, and never waits for a recovery."""
        began_s = self._bank.clock.monotonic()
        faults = self._recovery.resting()
        turns = {
            index: [Turn(index, window.sweep) for window in module.windows]
            for index, module in enumerate(self._modules)
            if index not in faults and self._audit(index, faults)
        }
        # Window by window, so that all modules see each range at nearly the same moment.
        rounds = range(max(map(len, turns.values()), default=0))
        self._bank.take([own[window] for window in rounds for own in turns.values() if window < len(own)])
        module_t_s = [t_s] * len(self._modules)
        for index, own in turns.items():
            self._modules[index].fit_windows(own, began_s)
            if not any(turn.error for turn in own):
                shared = own[: self._shared_windows]
                module_t_s[index] += sum(turn.t_s for turn in shared) / len(shared) - began_s
        self._retry(turns, began_s + RADAR_SHARE * self._period_s)
        scans = np.zeros((len(self._modules), self._axis.samples), np.float32)
        for index, own in turns.items():
            if fault := self._judge(index, own):
                faults[index] = fault
            else:
                scans[index] = self._modules[index].scan(own)
        return Frame(t_s, scans, module_t_s=module_t_s, faults=faults)

    def _audit(self, index: int, faults: dict[int, str]) -> bool:
        try:
            self._bank.chips[index].audit()
        except HardwareError as error:
            faults[index] = str(error)
            self._recovery.failed(index, str(error), reconfigure=True)
        return index not in faults

    def _retry(self, turns: dict[int, list[Turn]], deadline_s: float) -> None:
        """Take a lone bad sweep again if there is time: a lost frame costs the tracker its background."""
        clock = self._bank.clock
        for index, own in turns.items():
            bad = [window for window, turn in enumerate(own) if turn.fault]
            if len(bad) == 1 and own[bad[0]].flag and clock.monotonic() + self.budget.retry_s < deadline_s:
                own[bad[0]].sweep = self._modules[index].windows[bad[0]].sweep
                self._bank.take([own[bad[0]]])

    def _judge(self, index: int, turns: Sequence[Turn]) -> str | None:
        fault = next((turn.fault for turn in turns if turn.fault and turn.flag is not Flag.CLIPPED), None)
        if not fault and any(turn.flag for turn in turns):
            self._recovery.worked(index)  # The chip is sound; the scene is too strong.
            return Flag.CLIPPED.value
        if not fault:
            assert turns[0].levels is not None
            fault = self._modules[index].drift.update(turns[0].levels)
        if fault:
            self._recovery.failed(index, fault)
        else:
            self._recovery.worked(index)
        return fault
