"""Calibration from three scenes: free space, then a metal plate at two ranges."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

import numpy as np

from hal.errors import HardwareError, InputError
from hal.jit import F64x1, F64x2
from hal.nva6100.bank import Bank
from hal.nva6100.budget import Budget
from hal.nva6100.calibration import (
    VERSION,
    Calibration,
    ModuleCalibration,
    Trace,
    Window,
    binding_settings,
    frame_axis,
)
from hal.nva6100.dac import range_for
from hal.nva6100.drift import MAX_DRIFT_M
from hal.nva6100.echo import Echo, strongest_echo
from hal.nva6100.probe import MIN_CONTRAST, SEND_DELAY, Probe
from hal.nva6100.settings import RATE_TOLERANCE, HardwareSettings
from hal.nva6100.stitch import REACH_SAMPLES, about_zero, stitch
from hal.sensor import Sensor

PlacePlate = Callable[[float | None], None]
"""Returns once the plate stands at this range; None clears the view."""

_NEAREST_PLATE_M = 0.7
_PLATE_GAP_M = 0.5
_CROSSTALK_TAIL_M = 0.35
_SCENE_SWEEPS = 8


def default_plates_m(settings: HardwareSettings) -> tuple[float, float]:
    return 1.0, min(3.0, settings.range_m - _PLATE_GAP_M)


def check_plates(plates_m: tuple[float, float], settings: HardwareSettings) -> None:
    near_m, far_m = plates_m
    if not (near_m >= _NEAREST_PLATE_M and near_m + _PLATE_GAP_M <= far_m <= settings.range_m - _PLATE_GAP_M):
        raise InputError(
            f"plates at {near_m:g} and {far_m:g} m: both must be from {_NEAREST_PLATE_M:g} to "
            f"{settings.range_m - _PLATE_GAP_M:g} m, the second at least {_PLATE_GAP_M:g} m beyond the first"
        )


def calibrate_array(
    bank: Bank, layout: Sensor, place: PlacePlate, plates_m: tuple[float, float]
) -> Calibration:
    """The plate is parallel to x, and its range is from the array's centre."""
    settings = bank.settings
    check_plates(plates_m, settings)
    ahead_m = max(y for _, y in layout.tx_xy + layout.rx_xy) - layout.centre_xy[1]
    if plates_m[0] - ahead_m < _NEAREST_PLATE_M - 1e-6:
        raise InputError(
            f"an antenna stands {ahead_m:.2f} m ahead of the array's centre, too near a plate at "
            f"{plates_m[0]:g} m; calibrate with the modules side by side, or with the plates further off"
        )
    for index, fault in bank.start_faults.items():
        raise HardwareError(f"module {index}: {fault}")
    place(None)
    modules = []
    for index in range(layout.modules):
        with _naming(index):
            modules.append(_Survey(bank, index))
    for plate_m in plates_m:
        place(plate_m)
        for index, module in enumerate(modules):
            with _naming(index):
                module.see_plate(plate_echo_m(layout, index, plate_m))
    echoes = []
    for index, module in enumerate(modules):
        with _naming(index):
            echoes.append(module.fit_spacing())
    fitted = []
    for index, (module, (sample, polarity)) in enumerate(zip(modules, _in_phase(echoes), strict=True)):
        with _naming(index):
            fitted.append(module.result(sample, polarity))
    binding = binding_settings(settings, layout.modules)
    calibration = Calibration(VERSION, bank.board.origin, binding, plates_m[0], tuple(fitted))
    Budget.of(settings, layout.modules, calibration.sweeps).check(layout.scan_rate_hz)
    return calibration


@contextmanager
def _naming(module: int) -> Iterator[None]:
    try:
        yield
    except HardwareError as error:
        raise HardwareError(f"module {module}: {error}") from error


def plate_echo_m(layout: Sensor, module: int, plate_m: float) -> float:
    """Half the way from the transmitter to the receiver's image in the plate."""
    (tx_x, tx_y), (rx_x, rx_y) = layout.tx_xy[module], layout.rx_xy[module]
    return math.hypot(tx_x - rx_x, 2 * (layout.centre_xy[1] + plate_m) - tx_y - rx_y) / 2


def _in_phase(echoes: Sequence[Echo]) -> list[tuple[float, Literal[-1, 1]]]:
    """Where each module's echo of one plate has the phase they share, and whether it is upside down."""
    phasors = np.exp(1j * np.array([echo.phase_rad for echo in echoes]))
    shared = np.sqrt(np.sum(phasors**2))
    if np.sum((phasors / shared).real) < 0:
        shared = -shared
    upright = (phasors / shared).real >= 0
    return [
        (echo.crest(float(np.angle(shared if up else -shared))), 1 if up else -1)
        for echo, up in zip(echoes, upright, strict=True)
    ]


class _Survey:
    """One module's looks at the scenes. It takes the first, at free space, when built."""

    def __init__(self, bank: Bank, module: int) -> None:
        self._settings = bank.settings
        self._probe = Probe(bank, module)
        self._chain = self._probe.chain()
        self._free = self._look()
        self._crosstalk = self._probe.echo(self._free[0])
        self._pulse_noise = self._probe.pulse_noise(self._chain.delays[-1])
        self._plates: list[tuple[float, F64x2, float]] = []
        """Range, windows and drift since the first look."""
        self._step_m = self._settings.nominal_step_m

    def see_plate(self, range_m: float) -> None:
        windows = self._look()
        gate = round(self._crosstalk.sample + _CROSSTALK_TAIL_M / self._step_m)
        drift = self._probe.echo(windows[0, :gate]).lag(self._probe.echo(self._free[0, :gate]))
        self._plates.append((range_m, windows, drift))
        if self._plate_echo(-1).contrast < MIN_CONTRAST:
            raise HardwareError(f"no plate seen at {range_m:.2f} m; face it squarely, or use a larger one")

    def fit_spacing(self) -> Echo:
        """Returns the near plate's echo, through a filter that is now the same in hertz for every module."""
        apart_m = self._plates[1][0] - self._plates[0][0]
        nominal = apart_m / self._settings.nominal_step_m
        apart = self._plate_echo(1).lag(self._plate_echo(0))
        if abs(apart / nominal - 1) > RATE_TOLERANCE + 0.05:
            raise HardwareError(
                f"the plate moved {apart:.0f} samples, not about {nominal:.0f} for {apart_m:.2f} m; "
                "check its two ranges, and that nothing else moved"
            )
        self._step_m = apart_m / apart
        return self._plate_echo(0)

    def result(self, near_sample: float, polarity: Literal[-1, 1]) -> ModuleCalibration:
        settings, step_m = self._settings, self._step_m
        near_m, plate, drift = self._plates[0]
        first_m = near_m - near_sample * step_m
        ends_m = first_m + (self._chain.starts + settings.window_samples - REACH_SAMPLES) * step_m
        count = 1 + int(np.searchsorted(ends_m, settings.range_m + MAX_DRIFT_M))
        if count > len(ends_m):
            raise HardwareError(
                f"the windows reach only {ends_m[-1]:.1f} m; check the plate's ranges, and shorten the cables"
            )
        axis = frame_axis(settings, 1)

        def reference(windows: F64x2, shift: float) -> Trace:
            first = (axis.range_offset_m[0] - first_m) / step_m + shift
            scan = stitch(about_zero(windows), self._chain.starts, first, axis.step_m / step_m, axis.samples)
            return _trace(scan * polarity)

        swing = float(np.ptp(self._free[0]))
        windows = [
            Window(delay, float(start), range_for(levels, swing, self._pulse_noise, settings))
            for delay, start, levels in zip(*self._chain, self._free, strict=True)
        ]
        return ModuleCalibration(
            step_m=float(step_m),
            first_m=float(first_m),
            send_coarse_delay=SEND_DELAY,
            windows=tuple(windows[:count]),
            pulse_noise=self._pulse_noise,
            polarity=polarity,
            crosstalk_sample=self._crosstalk.sample,
            crosstalk=_trace(self._free[0]),
            free_space=reference(self._free, 0.0),
            plate=reference(plate, drift),
        )

    def _look(self) -> F64x2:
        return np.array(
            [self._probe.sweeps(delay, _SCENE_SWEEPS).mean(axis=0) for delay in self._chain.delays]
        )

    def _plate_echo(self, which: int) -> Echo:
        _, windows, drift = self._plates[which]
        settings, starts = self._settings, self._chain.starts
        samples = int(starts[-1]) + settings.window_samples
        change = stitch(windows, starts, drift, 1, samples) - stitch(self._free, starts, 0, 1, samples)
        band_top = settings.band_hz[1] / settings.nominal_rate_hz * self._step_m / settings.nominal_step_m
        return strongest_echo(change, band_top, self._crosstalk.sample + _CROSSTALK_TAIL_M / self._step_m)


def _trace(values: F64x1) -> Trace:
    return tuple(values.round(3).tolist())
