"""Checks of PulsON radars: that each answers, keeps its settings, scans whole and in time, and stops."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from hal.doctor.finding import Finding
from hal.doctor.host import check_python
from hal.errors import HardwareError, InputError
from hal.frame import Frame
from hal.pulson.array import PulsonArray
from hal.pulson.calibration import NO_REFERENCES, UNCALIBRATED, load_calibration
from hal.pulson.messages import RadarConfig
from hal.pulson.open import fitting_references, start_pulson
from hal.pulson.plan import lay_out, plan_configs
from hal.pulson.radar import Radar
from hal.pulson.settings import PulsonSettings
from hal.sensor import ArraySettings

_FRAMES = 24
_FEWEST_SHARE = 0.9
_LEAST_ECHO_DB = 20.0
_KEPT_AS_SENT = ("step_bins", "integration_index", "antenna_mode", "transmit_gain", "code_channel")


def examine_pulson(settings: PulsonSettings, array: ArraySettings) -> Iterator[Finding]:
    layout = lay_out(settings, array)
    configs = plan_configs(settings, layout.scan_rate_hz)
    yield check_python()
    try:
        source = start_pulson(settings, array)
    except HardwareError as error:
        yield Finding("radars", "fail", str(error))
        return
    with closing(source):
        frames = [source.read(0.0) for _ in range(_FRAMES)]
        faults = [radar.fault for radar in source.fleet.radars]
    for module, radar in enumerate(source.fleet.radars):
        if faults[module]:
            yield Finding(f"module {module} radar", "fail", f"{radar.name}: {faults[module]}")
        else:
            yield _check_identity(f"module {module} radar", radar)
            yield _check_config(f"module {module} settings", radar, configs[module])
            yield from _check_scans(module, frames, layout.scan_rate_hz)
    yield _check_calibration(settings, array, source)
    unconfirmed = "; ".join(source.fleet.unconfirmed)
    yield Finding("stop", "fail" if unconfirmed else "ok", unconfirmed or "every radar confirmed it")


def _check_calibration(settings: PulsonSettings, array: ArraySettings, source: PulsonArray) -> Finding:
    if array.range_offset_m is not None:
        return Finding("calibration", "ok", "array.range_offset_m is given")
    try:
        stored = load_calibration(settings, array)
    except InputError as error:
        return Finding("calibration", "fail", str(error))
    if fitting_references(stored, source).plate:
        return Finding("calibration", "ok", f"{settings.calibration_file} fits the settings")
    return Finding("calibration", "warn", NO_REFERENCES if stored else UNCALIBRATED)


def _check_identity(check: str, radar: Radar) -> Finding:
    if not (found := radar.identity):
        return Finding(check, "warn", f"{radar.name} scans, but gives no status")
    detail = (
        f"{radar.name}: serial number {found.serial_number}, '{found.version}', {found.temperature_c:g} C"
    )
    if found.self_test:
        return Finding(check, "fail", f"{detail}; its self-test gives {found.self_test}, so cycle its power")
    return Finding(check, "ok", detail)


def _check_config(check: str, radar: Radar, wanted: RadarConfig) -> Finding:
    kept = radar.config
    assert kept is not None
    if changed := [key for key in _KEPT_AS_SENT if getattr(kept, key) != getattr(wanted, key)]:
        changes = (f"{key} is {getattr(kept, key)}, not {getattr(wanted, key)}" for key in changed)
        return Finding(check, "warn", f"{'; '.join(changes)}; check [pulson] against this model")
    return Finding(
        check,
        "ok",
        f"{kept.start_ps / 1e3:.2f} to {kept.end_ps / 1e3:.2f} ns, integration index "
        f"{kept.integration_index}, gain {kept.transmit_gain}, code channel {kept.code_channel}",
    )


def _check_scans(module: int, frames: Sequence[Frame], scan_rate_hz: float) -> Iterator[Finding]:
    by_time = {
        frame.module_t_s[module]: frame.scans[module]
        for frame in frames
        if frame.module_t_s and frame.scans is not None and module not in frame.faults
    }
    rate_hz = (len(by_time) - 1) / (max(by_time) - min(by_time)) if len(by_time) > 1 else 0.0
    detail = f"{rate_hz:.1f} whole scans a second, of {scan_rate_hz:g}"
    if rate_hz >= _FEWEST_SHARE * scan_rate_hz:
        yield Finding(f"module {module} scans", "ok", detail)
    else:
        remedy = "check the cable and the network, or lower pulson.integration_index or array.scan_rate_hz"
        yield Finding(f"module {module} scans", "fail", f"{detail}; {remedy}")
    if len(by_time) > 1:
        yield _check_signal(f"module {module} signal", np.array(list(by_time.values()), float))


def _check_signal(check: str, scans: np.ndarray) -> Finding:
    noise, mean = float(np.median(scans.std(axis=0))), scans.mean(axis=0)
    if not noise:
        return Finding(check, "fail", "its scans repeat exactly; cycle its power")
    echo_db = 20 * math.log10(max(np.abs(mean - np.median(mean)).max(), 1e-6) / noise)
    detail = f"the strongest echo is {echo_db:.0f} dB above the noise"
    if echo_db >= _LEAST_ECHO_DB:
        return Finding(check, "ok", detail)
    return Finding(check, "fail", f"{detail}; check both antennas, pulson.transmit_gain and scan_start_s")
