"""`wallsight run`."""

import logging
import os
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edge.cli.options import ConfigFile, Duration, Http, Overrides, Preset, Seed
from edge.stopping import exit_on_signals, stop_on_signals
from hal.errors import InputError

if TYPE_CHECKING:
    from edge.config import Config
    from hal.source import Source

Sim = Annotated[
    str | None, typer.Option("--sim", metavar="SCENARIO", help="Use the scan simulator, not the hardware.")
]
Emulate = Annotated[
    str | None, typer.Option("--emulate", metavar="SCENARIO", help="Use the real driver on emulated chips.")
]
Udp = Annotated[
    str | None, typer.Option("--udp", metavar="HOST:PORT", help="Send each report as a datagram.")
]
Serial = Annotated[str | None, typer.Option("--serial", metavar="DEVICE", help="Send reports on this port.")]
Record = Annotated[
    str | None, typer.Option("--record", metavar="FILE", help="Record to MCAP; never overwrites a file.")
]

log = logging.getLogger(__name__)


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
) -> None:
    """Run the fixed-rate loop on the radar; one report a frame on standard output."""
    if sim is not None and emulate is not None:
        raise InputError("--sim and --emulate each replace the hardware; give one of them")
    if seed is not None and sim is None and emulate is None:
        raise InputError("--seed is for a scenario; add --sim or --emulate")
    with stop_on_signals() as stop, ExitStack() as stack:
        from edge.cli.outputs import open_outputs
        from edge.config import load_config
        from edge.loop import run_loop
        from edge.pipeline import Pipeline
        from edge.service.journal import journal_logging

        stack.enter_context(journal_logging())
        settings = _with_flags(load_config(config, preset, changes or ()), udp, serial, http, record)
        source = _open_source(settings, sim, emulate, seed)
        # Closed before the outputs drain, so that the transmitters go off first.
        sensing = stack.enter_context(ExitStack())
        sensing.enter_context(closing(source))
        with exit_on_signals(stop):
            pipeline = Pipeline(settings, source.sensor, run=os.urandom(4).hex())
        kind = "simulated" if sim else "emulated" if emulate else "real"
        with open_outputs(source, pipeline, None if kind == "real" else f"{kind} scene") as sinks, sensing:
            sensor = source.sensor
            log.info(
                "run %s: %d %s modules at %g Hz", pipeline.run, sensor.modules, kind, sensor.scan_rate_hz
            )
            log.info("%s", run_loop(source, pipeline, sinks, stop, duration_s))


def _with_flags(
    settings: "Config", udp: str | None, serial: str | None, http: str | None, record: str | None
) -> "Config":
    from msgspec.structs import asdict, replace

    from edge.output.settings import OutputSettings, RecordSettings
    from hal.files.mcap_series import check_writable
    from hal.settings import convert

    flags = {"udp": udp, "serial": serial, "http": http}
    given = {key: value for key, value in flags.items() if value is not None}
    output = convert(asdict(settings.output) | given, OutputSettings, "command line")
    if record is None:
        return replace(settings, output=output)
    # A path typed now is checked now. One in the site file may be on a disk that is mounted later.
    check_writable(Path(record))
    recording = convert(asdict(settings.record) | {"path": record}, RecordSettings, "--record")
    return replace(settings, output=output, record=recording)


def _open_source(settings: "Config", sim: str | None, emulate: str | None, seed: int | None) -> "Source":
    if sim is not None:
        from hal.sim.open import open_simulator

        return open_simulator(sim, seed)
    if emulate is not None:
        from hal.emulated.open import open_emulated

        return open_emulated(emulate, settings.hardware, settings.array, seed)
    from hal.nva6100.open import open_hardware

    return open_hardware(settings.hardware, settings.array)
