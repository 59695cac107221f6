"""Checks that run the radar: each chip, its noise, the calibration and the frame budget."""

import math
import statistics
from collections.abc import Callable, Iterator

import numpy as np

from hal.doctor.finding import Finding, attempt
from hal.errors import HardwareError, InputError
from hal.nva6100.array import RadarArray
from hal.nva6100.bank import Bank, Turn
from hal.nva6100.budget import RADAR_SHARE, Budget, nominal_budget
from hal.nva6100.calibration import Calibration, check_fit
from hal.nva6100.dac import range_for
from hal.nva6100.probe import Probe, Sighting, scatter
from hal.nva6100.registers import CHIP_ID, Delay, Sweep
from hal.sensor import Sensor

_PERSON_DB = 60.0  # About how far a person behind a wall is below the crosstalk.
_MARGIN_DB = 10.0
_QUIET_DELAY_STEPS = 50  # After the crosstalk: 7 m or so.
_NOISE_SWEEPS = 16
_TIMED_FRAMES = 12


def check_radar(bank: Bank, layout: Sensor, calibrate: Callable[[], Calibration]) -> Iterator[Finding]:
    """`calibrate` supplies the calibration that a run would use."""
    sound = True
    for module in range(layout.modules):
        for finding in _check_module(bank, module):
            sound &= finding.status != "fail"
            yield finding
    settings = bank.settings
    budget, calibration = nominal_budget(settings, layout.modules), None
    try:
        found = calibrate()
        check_fit(found, settings, layout.modules, bank.board.origin)
        budget, calibration = Budget.of(settings, layout.modules, found.sweeps), found
    except (HardwareError, InputError) as error:
        yield Finding("calibration", "fail", str(error))
    planned = attempt("frame budget", lambda: budget.check(layout.scan_rate_hz), str(budget))
    yield planned
    if not sound or planned.status == "fail":
        yield Finding("frame time", "skip", "mend the failures above first")
    elif calibration:
        yield from _check_frames(bank, RadarArray(bank, layout, calibration))
    else:
        sweep = Sweep.plan(settings, settings.dac_range, Delay(0), Delay(0))
        turns = [Turn(index % layout.modules, sweep) for index in range(budget.sweeps)]
        yield _time_frames(bank, lambda: bank.take(turns), layout.scan_rate_hz)


def _check_module(bank: Bank, module: int) -> Iterator[Finding]:
    """Stops at the first failure, since each check needs the one before."""
    probe, check = Probe(bank, module), f"module {module} chip"
    if module in bank.start_faults:
        yield Finding(check, "fail", bank.start_faults[module])
        return
    yield Finding(check, "ok", f"id 0x{CHIP_ID:04X}; every register reads back")
    try:
        check = f"module {module} sweep"
        seen = probe.find_crosstalk()
        yield Finding(
            check, "ok", f"crosstalk of {seen.echo.amplitude:.0f} DAC units at coarse delay {seen.delay}"
        )
        check = f"module {module} noise"
        yield _check_noise(check, bank, probe, seen)
        if mended := bank.chips[module].spikes.mended:
            remedy = "if there are many, lower hardware.spi_hz or shorten the wires"
            yield Finding(f"module {module} counters", "warn", f"{mended} spiked, and were mended; {remedy}")
    except HardwareError as error:
        yield Finding(check, "fail", str(error))


def _check_noise(check: str, bank: Bank, probe: Probe, seen: Sighting) -> Finding:
    settings, delay = bank.settings, seen.delay + _QUIET_DELAY_STEPS
    near, far = probe.sweeps(seen.delay, 1)[0], probe.sweeps(delay, 1)[0]
    pulse_noise = probe.pulse_noise(delay)
    dac_range = range_for(far, float(np.ptp(near)), pulse_noise, settings)
    noise = scatter(probe.sweeps(delay, _NOISE_SWEEPS, dac_range=dac_range))
    if pulse_noise < settings.dac_step / 3:
        return Finding(
            check,
            "warn",
            f"a pulse's noise of {pulse_noise:.1f} DAC units does not span a step of {settings.dac_step}, so "
            "faint echoes fall between thresholds; lower hardware.dac_step or raise hardware.gain",
        )
    below_db = 20 * math.log10(np.abs(near - np.median(near)).max() / max(noise, 1e-6))
    detail = f"{noise:.2f} DAC units rms, {below_db:.0f} dB below the crosstalk"
    if below_db >= _PERSON_DB + _MARGIN_DB:
        return Finding(check, "ok", detail)
    return Finding(
        check,
        "fail" if below_db < _PERSON_DB else "warn",
        f"{detail}, where a person is about {_PERSON_DB:g} dB; look for nearby transmitters, a noisy supply "
        "or a loose cable, or raise hardware.sweep_s",
    )


def _check_frames(bank: Bank, array: RadarArray) -> Iterator[Finding]:
    faults: dict[int, str] = {}
    yield _time_frames(bank, lambda: faults.update(array.read(0.0).faults), array.sensor.scan_rate_hz)
    for module, cause in sorted(faults.items()):
        yield Finding("calibration", "fail", f"module {module}: {cause}; then run wallsight calibrate")
    if not faults:
        yield Finding("calibration", "ok", "fits the settings, and every module's crosstalk is where it was")


def _time_frames(bank: Bank, take_frame: Callable[[], None], scan_rate_hz: float) -> Finding:
    times_s = []
    for _ in range(_TIMED_FRAMES):
        began_s = bank.clock.monotonic()
        take_frame()
        times_s.append(bank.clock.monotonic() - began_s)
    typical_s = statistics.median(times_s)
    detail = f"{typical_s * 1e3:.1f} ms (worst {max(times_s) * 1e3:.1f}) of {1e3 / scan_rate_hz:.1f} ms"
    if typical_s <= RADAR_SHARE / scan_rate_hz:
        return Finding("frame time", "ok", detail)
    return Finding(
        "frame time",
        "fail",
        f"{detail} leaves too little for tracking; set the CPU governor to performance, "
        "lower hardware.sweep_s, raise hardware.spi_hz, or lower array.scan_rate_hz",
    )
