"""Opens PulsON radars."""

import logging
from contextlib import ExitStack

from hal.pulson.array import PulsonArray
from hal.pulson.calibration import NO_REFERENCES, PulsonCalibration, load_calibration, offsets_m
from hal.pulson.fleet import Fleet
from hal.pulson.plan import lay_out, plan_configs
from hal.pulson.settings import PulsonSettings
from hal.sensor import ArraySettings, References

log = logging.getLogger(__name__)


def check_pulson(settings: PulsonSettings, array: ArraySettings) -> None:
    """What can be refused at once, with nothing sent."""
    plan_configs(settings, lay_out(settings, array).scan_rate_hz)
    load_calibration(settings, array)


def start_pulson(settings: PulsonSettings, array: ArraySettings) -> PulsonArray:
    """Starts if any radar scans; the others are reported as faults and retried. It has no range offsets."""
    layout = lay_out(settings, array)
    configs = plan_configs(settings, layout.scan_rate_hz)
    fleet = Fleet(settings.radars)
    with ExitStack() as undo:
        undo.callback(fleet.close)
        source = PulsonArray(fleet, layout, configs)
        undo.pop_all()
    return source


def open_pulson(settings: PulsonSettings, array: ArraySettings) -> PulsonArray:
    stored = load_calibration(settings, array)
    source = start_pulson(settings, array)
    delays_m = stored.delays_of(settings.radars) if stored else None
    references = fitting_references(stored, source)
    if stored and references == References():
        log.warning(NO_REFERENCES)
    source.calibrate(offsets_m(source.starts_m, delays_m, array), references)
    configs = [radar.config and radar.config._asdict() for radar in source.fleet.radars]
    source.calibration = {"delays_m": delays_m, "pulson_configs": configs}
    return source


def fitting_references(stored: PulsonCalibration | None, source: PulsonArray) -> References:
    fits = stored and list(stored.made_with.items()) == list(source.set_up.items())
    return stored.references if stored and fits else References()
