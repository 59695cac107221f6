"""`doctor`'s checks of the site file: whether a box that runs on it would tell anyone anything true."""

import os
from collections.abc import Iterator
from pathlib import Path

from edge.config import Config
from hal.doctor.boards import check_serial_port
from hal.doctor.finding import Finding
from hal.errors import InputError
from hal.plausible import check_units
from hal.sensor import Sensor


def check_site(config: Config) -> Iterator[Finding]:
    yield _check_outputs(config)
    if config.output.serial:
        yield from check_serial_port(config.output.serial)
    if config.record.path and not os.path.isdir(folder := Path(config.record.path).parent):
        yield Finding("recording", "warn", f"{folder} does not exist; make it, or change record.path")
    if config.wall is None:
        yield Finding(
            "wall",
            "warn",
            "none is described, and behind one people read about 0.3 m too far; "
            'give [wall], or wall = "none" if there is none',
        )


def check_array(config: Config, sensor: Sensor) -> Finding:
    """For the wrong units, which would pass for an empty room."""
    try:
        doubts = check_units(config.place(sensor))
    except InputError as error:
        return Finding("array", "fail", str(error))
    return Finding(
        "array", "warn" if doubts else "ok", "; ".join(doubts) or "its sizes are plausible in metres"
    )


def _check_outputs(config: Config) -> Finding:
    output = config.output
    if given := [f"{key} {to}" for key in ("udp", "serial", "http", "cot") if (to := getattr(output, key))]:
        return Finding("outputs", "ok", ", ".join(given))
    return Finding(
        "outputs", "warn", "none, so the service would tell nobody; set output.http, udp, serial or cot"
    )
