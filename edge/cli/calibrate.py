"""`wallsight calibrate`."""

import json
import logging
import math
import shlex
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edge.cli.options import AsJson, ConfigFile, Overrides
from edge.cli.sources import Pulson, SourceFlags
from edge.stopping import interrupt_on_signals, work_unless_signalled
from hal.errors import HardwareError, InputError

if TYPE_CHECKING:
    from edge.config import Config
    from hal.pulson.settings import PulsonSettings
    from hal.sensor import ArraySettings

Out = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="In place of the site's calibration_file.")
]
Plates = Annotated[
    tuple[float, float] | None,
    typer.Option("--plates", metavar="NEAR FAR", help="The plate's two ranges in metres; 1 and 3 if absent."),
]
Mover = Annotated[
    str | None,
    typer.Option(
        "--move-plate",
        metavar="COMMAND",
        help="Run this instead of asking; it gets a range in metres, or 'none', as its last argument.",
    ),
]
Emulate = Annotated[
    str | None, typer.Option("--emulate", metavar="SCENARIO", help="Calibrate emulated chips; needs --out.")
]
Plate = Annotated[
    float | None, typer.Option("--plate", metavar="RANGE", help="For a PulsON: in metres; 2 if absent.")
]
Reflector = Annotated[
    tuple[float, float] | None,
    typer.Option("--reflector", metavar="X Y", help="For PulsONs that no one plate can face."),
]

_PLATE_M = 2.0
_NEAREST_PLATE_M = 0.7
log = logging.getLogger(__name__)


def calibrate(
    plates_m: Plates = None,
    mover: Mover = None,
    out: Out = None,
    emulate: Emulate = None,
    as_json: AsJson = False,
    config: ConfigFile = None,
    changes: Overrides = None,
    pulson: Pulson = None,
    plate_m: Plate = None,
    reflector_xy: Reflector = None,
) -> None:
    """Measure each module's timing against free space and a metal plate. It transmits."""
    from edge.config import load_config

    flags = SourceFlags(emulate=emulate, pulson=pulson)
    if emulate is not None and (out is None or mover is not None):
        raise InputError(
            "--emulate needs --out, so that it cannot replace the real calibration, and takes no --move-plate"
        )
    command = None if mover is None else _split(mover)
    settings = load_config(config, None, changes or ())
    kind = flags.kind(settings)
    if kind == "streamed":
        raise InputError("a streamed radar is not calibrated here; give its array.range_offset_m")
    pulson_flags = (plate_m is not None) + (reflector_xy is not None)
    if (plates_m or pulson_flags > 1) if kind == "PulsON" else pulson_flags:
        raise InputError("the NVA6100 takes --plates, and a PulsON either --plate or --reflector")
    if kind == "PulsON":
        radars = flags.pulson_settings(settings.pulson)
        reflector = reflector_xy or (_PLATE_M if plate_m is None else plate_m)
        print(_calibrate_pulson(radars, settings.array, reflector, command, out, as_json))
    else:
        print(_calibrate_chips(settings, emulate, plates_m, command, out, as_json))


def _calibrate_chips(
    settings: "Config",
    emulate: str | None,
    plates_m: tuple[float, float] | None,
    command: list[str] | None,
    out: Path | None,
    as_json: bool,
) -> str:
    from hal.calibration_file import check_writable, save_calibration
    from hal.emulated.open import open_rig
    from hal.jit import compile_kernels
    from hal.nva6100.bank import Bank
    from hal.nva6100.board import open_board
    from hal.nva6100.budget import nominal_budget
    from hal.nva6100.calibrate import calibrate_array, check_plates, default_plates_m
    from hal.nva6100.open import check_hardware
    from hal.nva6100.summary import summary_json, summary_text

    def place(range_m: float | None) -> None:
        step = (
            "Point the array at open space, with no wall near it and nobody in front."
            if range_m is None
            else f"Stand the plate {range_m:g} m from the antennas, parallel to them, and get out of view."
        )
        _set_scene(command, range_m, step)

    hardware, path = settings.hardware, out or Path(settings.hardware.calibration_file)
    plates_m = plates_m or default_plates_m(hardware)
    check_plates(plates_m, hardware)
    rig = None if emulate is None else open_rig(emulate, hardware, settings.array)
    layout = rig.layout if rig else check_hardware(hardware, settings.array)
    nominal_budget(hardware, layout.modules).check(layout.scan_rate_hz)
    check_writable(path)
    work_unless_signalled(compile_kernels, exit_status=1)
    with (
        interrupt_on_signals(),
        closing(Bank(rig.board() if rig else open_board(hardware, layout.modules), hardware)) as bank,
    ):
        calibration = calibrate_array(bank, layout, rig.place_plate if rig else place, plates_m)
        save_calibration(calibration, path)
    return (summary_json if as_json else summary_text)(calibration, path)


def _calibrate_pulson(
    radars: "PulsonSettings",
    array: "ArraySettings",
    reflector: tuple[float, float] | float,
    command: list[str] | None,
    out: Path | None,
    as_json: bool,
) -> str:
    from hal.calibration_file import check_writable, save_calibration
    from hal.pulson.calibrate import calibrate_pulson
    from hal.pulson.plan import lay_out

    layout = lay_out(radars, array)
    if isinstance(reflector, tuple):
        range_m, nearest_m = math.dist(reflector, layout.centre_xy), 0.0
        what = f"a metal reflector at x = {reflector[0]:g} m, y = {reflector[1]:g} m"
    else:
        ahead_m = max(y for _, y in layout.tx_xy + layout.rx_xy) - layout.centre_xy[1]
        range_m, nearest_m = reflector, ahead_m + _NEAREST_PLATE_M
        what = f"a metal plate {range_m:g} m from the antennas, parallel to them"
    if not nearest_m <= range_m <= radars.range_m:
        raise InputError(
            f"{what}: it must be {nearest_m:.2g} to {radars.range_m:g} m from the array's centre; "
            "change --plate, or give --reflector X Y"
        )

    def place(there: bool) -> None:
        step = f"Stand {what}" if there else "Clear the space in front of the array"
        _set_scene(command, range_m if there else None, f"{step}, and get out of view.")

    path = out or Path(radars.calibration_file)
    check_writable(path)
    with interrupt_on_signals():
        calibration = calibrate_pulson(radars, array, place, reflector)
        save_calibration(calibration, path)
    if array.range_offset_m is not None:
        log.warning("array.range_offset_m comes before the calibration; remove it from the site file")
    if as_json:
        return json.dumps({"file": str(path), "delays_m": calibration.delays_m})
    lines = [f"{radar}: a delay of {delay_m:.3f} m" for radar, delay_m in calibration.delays_m.items()]
    return "\n".join([*lines, f"wrote {path}"])


def _set_scene(command: list[str] | None, range_m: float | None, step: str) -> None:
    if command:
        _run_mover(command, range_m)
        return
    print(f"{step} Then press Enter.", file=sys.stderr, flush=True)
    if not sys.stdin or not sys.stdin.readline():
        raise InputError("standard input ended, so nothing was written; in a script, use --move-plate")


def _split(command: str) -> list[str]:
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"--move-plate: {error}") from error
    if not words:
        raise InputError("--move-plate: give a command")
    return words


def _run_mover(words: list[str], range_m: float | None) -> None:
    where = "none" if range_m is None else f"{range_m:g}"
    try:
        # Its output goes to standard error, to keep ours for the result.
        status = subprocess.run([*words, where], stdout=2).returncode
    except OSError as error:
        raise InputError(f"--move-plate: {words[0]}: {error.strerror}") from error
    if status:
        raise HardwareError(f"--move-plate exited with {status} for {where}, so nothing was written")
