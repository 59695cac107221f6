"""`wallsight run`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edge.cli.options import ConfigFile, Duration, Http, Overrides, Preset, Seed
from edge.cli.sources import Emulate, Pulson, Sim, SourceFlags, Stream
from edge.stopping import stop_on_signals

if TYPE_CHECKING:
    from edge.config import Config

Udp = Annotated[
    str | None, typer.Option("--udp", metavar="HOST:PORT", help="Send each report as a datagram.")
]
Cot = Annotated[
    str | None,
    typer.Option(
        "--cot",
        metavar="HOST:PORT",
        help="Send Cursor-on-Target over UDP; needs site.latitude_deg, longitude_deg and heading_deg.",
    ),
]
Serial = Annotated[str | None, typer.Option("--serial", metavar="DEVICE", help="Send reports on this port.")]
Record = Annotated[
    str | None, typer.Option("--record", metavar="FILE", help="Record to MCAP; never overwrites a file.")
]


def run(
    sim: Sim = None,
    emulate: Emulate = None,
    udp: Udp = None,
    serial: Serial = None,
    record: Record = None,
    http: Http = None,
    duration_s: Duration = None,
    seed: Seed = None,
    config: ConfigFile = None,
    preset: Preset = None,
    changes: Overrides = None,
    cot: Cot = None,
    pulson: Pulson = None,
    stream: Stream = None,
) -> None:
    """Run the fixed-rate loop on the radar; one report a frame on standard output."""
    flags = SourceFlags(sim, emulate, pulson, stream, seed)
    with stop_on_signals() as stop:
        from edge.cli.awaiting import report_blindness
        from edge.cli.live import open_live
        from edge.cli.outputs import open_outputs
        from edge.config import load_config

        outputs = {"udp": udp, "serial": serial, "http": http, "cot": cot}
        settings = _with_flags(load_config(config, preset, changes or ()), outputs, record)
        if settings.output.cot and not settings.output.http:  # On the page the rig can be placed later.
            settings.site.require("--cot")
        meanwhile = partial(report_blindness, settings.output, stop, duration_s)
        with (
            open_live(settings, flags, stop, meanwhile) as live,
            open_outputs(live.source, live.pipeline, live.note) as sinks,
        ):
            live.loop(sinks, duration_s)


def _with_flags(settings: "Config", outputs: dict[str, str | None], record: str | None) -> "Config":
    from msgspec.structs import asdict, replace

    from edge.output.settings import OutputSettings, RecordSettings
    from hal.files.mcap_series import check_writable
    from hal.settings import convert

    given = {key: value for key, value in outputs.items() if value is not None}
    output = convert(asdict(settings.output) | given, OutputSettings, "command line")
    if record is None:
        return replace(settings, output=output)
    # A path typed now is checked now. One in the site file may be on a disk that is mounted later.
    check_writable(Path(record))
    recording = convert(asdict(settings.record) | {"path": record}, RecordSettings, "--record")
    return replace(settings, output=output, record=recording)
