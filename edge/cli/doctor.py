"""`wallsight doctor`."""

import logging
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from edge.cli.options import AsJson, ConfigFile, Overrides
from edge.cli.sources import Pulson, SourceFlags
from edge.stopping import interrupt_on_signals, work_unless_signalled
from hal.errors import HardwareError

if TYPE_CHECKING:
    from edge.config import Config
    from hal.doctor.finding import Finding

Emulate = Annotated[
    str | None, typer.Option("--emulate", metavar="SCENARIO", help="Examine emulated chips instead.")
]
Trace = Annotated[bool, typer.Option("--trace", help="Log every SPI transfer on standard error.")]


def doctor(
    emulate: Emulate = None,
    trace: Trace = False,
    as_json: AsJson = False,
    config: ConfigFile = None,
    changes: Overrides = None,
    pulson: Pulson = None,
) -> None:
    """Check the board, the wiring and each radar, and name the remedy for what fails. It transmits."""
    import msgspec

    from edge.config import load_config
    from edge.service.readiness import check_site

    flags = SourceFlags(emulate=emulate, pulson=pulson)
    settings = load_config(config, None, changes or ())
    if trace:
        logging.getLogger("hal.spi").setLevel(logging.DEBUG)
    with interrupt_on_signals():
        findings = [*_examine_radar(settings, flags), *check_site(settings)]
    failed = [finding.check for finding in findings if finding.status == "fail"]
    if as_json:
        print(msgspec.json.encode({"ok": not failed, "checks": findings}).decode())
    else:
        for finding in findings:
            print(f"{finding.status:4}  {finding.check:20}  {finding.detail}")
    if failed:
        raise HardwareError(f"failed: {', '.join(failed)}")


def _examine_radar(settings: "Config", flags: SourceFlags) -> Iterator["Finding"]:
    from msgspec.structs import replace

    from edge.service.readiness import check_array
    from hal.doctor.examine import examine_hardware, examine_rig
    from hal.doctor.finding import attempt
    from hal.doctor.pulson import examine_pulson
    from hal.emulated.open import open_rig
    from hal.jit import compile_kernels
    from hal.nva6100.board import lay_out
    from hal.nva6100.calibration import frame_axis
    from hal.pulson.plan import planned_sensor
    from hal.stream.source import check_stream

    kind, hardware, array = flags.kind(settings), settings.hardware, settings.array
    if kind == "streamed":
        yield attempt("stream", partial(check_stream, array), "[array] describes it; it was not read")
        return
    if kind == "PulsON":
        radars = flags.pulson_settings(settings.pulson)
        yield check_array(settings, planned_sensor(radars, array))
        yield from examine_pulson(radars, array)
        return
    rig = None if flags.emulate is None else open_rig(flags.emulate, hardware, array)
    layout = rig.layout if rig else lay_out(hardware, array)
    yield check_array(settings, replace(layout, sampling=frame_axis(hardware, layout.modules)))
    compile_first = partial(work_unless_signalled, compile_kernels, exit_status=1)
    if rig:
        compile_first()
    yield from examine_rig(rig, hardware) if rig else examine_hardware(hardware, array, compile_first)
