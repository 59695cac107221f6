"""`wallsight doctor`."""

import logging
from functools import partial
from typing import Annotated

import typer

from edge.cli.options import AsJson, ConfigFile, Overrides
from edge.cli.sources import Pulson, SourceFlags
from edge.stopping import interrupt_on_signals, work_unless_signalled
from hal.errors import HardwareError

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
    from hal.doctor.examine import examine_hardware, examine_rig
    from hal.doctor.finding import attempt
    from hal.doctor.pulson import examine_pulson
    from hal.emulated.open import open_rig
    from hal.jit import compile_kernels
    from hal.stream.source import check_stream

    settings = load_config(config, None, changes or ())
    flags = SourceFlags(emulate=emulate, pulson=pulson)
    kind = flags.kind(settings)
    hardware, array = settings.hardware, settings.array
    compile_first = partial(work_unless_signalled, compile_kernels, exit_status=1)
    if trace:
        logging.getLogger("hal.spi").setLevel(logging.DEBUG)
    with interrupt_on_signals():
        if kind == "PulsON":
            findings = list(examine_pulson(flags.pulson_settings(settings.pulson), array))
        elif kind == "streamed":
            findings = [
                attempt("stream", partial(check_stream, array), "[array] describes it; it was not read")
            ]
        elif emulate is None:
            findings = list(examine_hardware(hardware, array, compile_first))
        else:
            rig = open_rig(emulate, hardware, array)
            compile_first()
            findings = list(examine_rig(rig, hardware))
    findings += check_site(settings)
    failed = [finding.check for finding in findings if finding.status == "fail"]
    if as_json:
        print(msgspec.json.encode({"ok": not failed, "checks": findings}).decode())
    else:
        for finding in findings:
            print(f"{finding.status:4}  {finding.check:20}  {finding.detail}")
    if failed:
        raise HardwareError(f"failed: {', '.join(failed)}")
