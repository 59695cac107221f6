"""`wallsight calibrate`."""

import shlex
import subprocess
import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from edge.cli.options import AsJson, ConfigFile, Overrides
from edge.stopping import interrupt_on_signals, work_unless_signalled
from hal.errors import HardwareError, InputError

Out = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="In place of hardware.calibration_file.")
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


def calibrate(
    plates_m: Plates = None,
    mover: Mover = None,
    out: Out = None,
    emulate: Emulate = None,
    as_json: AsJson = False,
    config: ConfigFile = None,
    changes: Overrides = None,
) -> None:
    """Measure each module's timing against free space and a metal plate at two ranges. It transmits."""
    from edge.config import load_config
    from hal.emulated.open import open_rig
    from hal.jit import compile_kernels
    from hal.nva6100.bank import Bank
    from hal.nva6100.board import open_board
    from hal.nva6100.budget import nominal_budget
    from hal.nva6100.calibrate import PlacePlate, calibrate_array, check_plates, default_plates_m
    from hal.nva6100.calibration import check_writable, save_calibration
    from hal.nva6100.open import check_hardware
    from hal.nva6100.summary import summary_json, summary_text

    if emulate is not None and (out is None or mover is not None):
        raise InputError(
            "--emulate needs --out, so that it cannot replace the real calibration, and takes no --move-plate"
        )
    place: PlacePlate = _ask if mover is None else partial(_run_mover, _split(mover))
    settings = load_config(config, None, changes or ())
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
    print((summary_json if as_json else summary_text)(calibration, path))


def _ask(range_m: float | None) -> None:
    step = (
        "Point the array at open space, with no wall near it and nobody in front."
        if range_m is None
        else f"Stand the plate {range_m:g} m from the antennas, parallel to them, and get out of view."
    )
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
