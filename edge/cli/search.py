"""`wallsight search`."""

import math
import threading
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edge.cli.options import AsJson, ConfigFile, Overrides, Preset, Seed
from edge.cli.sources import Emulate, Pulson, Sim, SourceFlags, Stream
from edge.stopping import stop_on_signals
from hal.errors import InputError

if TYPE_CHECKING:
    from edge.config import Config
    from edge.search.record import Record

Files = Annotated[
    list[Path] | None, typer.Argument(metavar="[FILE...]", help="A recording, in place of the radar.")
]


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def search(
    files: Files = None,
    wall: Annotated[
        str | None, _option("--wall", "NAME", "plasterboard, brick, block, concrete, rubble, auto or none.")
    ] = None,
    thickness_m: Annotated[float | None, _option("--thickness", "METRES", "Of the wall.")] = None,
    listen_s: Annotated[
        float | None, _option("--listen", "SECONDS", "30 by default; all of a recording.")
    ] = None,
    countdown_s: Annotated[float | None, _option("--countdown", "SECONDS", "Time to walk away.")] = None,
    as_json: AsJson = False,
    name: Annotated[str, _option("--name", "TEXT", "For the summary and the map.")] = "",
    note: Annotated[str, _option("--note", "TEXT", "For the summary and the map.")] = "",
    summary: Annotated[Path | None, _option("--summary", "FILE", "Write a printable page (HTML).")] = None,
    geojson: Annotated[Path | None, _option("--geojson", "FILE", "Write it for a map.")] = None,
    record: Annotated[Path | None, _option("--record", "FILE", "Record it to MCAP.")] = None,
    sim: Sim = None,
    emulate: Emulate = None,
    pulson: Pulson = None,
    stream: Stream = None,
    seed: Seed = None,
    config: ConfigFile = None,
    preset: Preset = None,
    changes: Overrides = None,
) -> None:
    """Listen for people, and say who was found or how far nobody was. Ctrl-C gives the verdict so far."""
    flags = SourceFlags(sim, emulate, pulson, stream, seed)
    live_only = (
        flags.given + ["--record"] * (record is not None) + ["--countdown"] * (countdown_s is not None)
    )
    if files and live_only:
        raise InputError(
            f"{live_only[0]} is for a live search, and {files[0]} is a recording; give one of them"
        )
    if thickness_m is not None and wall in (None, "auto", "none"):
        raise InputError("--thickness needs the wall's material; add --wall NAME")
    if listen_s is not None and not 0 < listen_s < math.inf:
        raise InputError("--listen: give a positive number of seconds")
    with stop_on_signals() as stop:
        import msgspec

        from edge.config import load_config
        from edge.search.record import Label
        from edge.view.progress import verdict_text
        from edge.view.sheet import summary_sheet
        from hal.files.mcap import recorded_config
        from hal.settings import convert

        labels = msgspec.structs.asdict(convert({"name": name, "note": note}, Label, "command line"))
        given = {"wall": wall, "wall.thickness_m": thickness_m, "search.countdown_s": countdown_s}
        overrides = [
            *(changes or ()),
            *(f"{key}={value}" for key, value in given.items() if value is not None),
        ]
        settings = load_config(config, preset, overrides, base=recorded_config(files or ()))
        _check_outputs(summary, geojson, record, kept=[*(files or ()), *([config] if config else [])])
        if geojson:
            settings.site.require("--geojson")
        if files:
            done = _over_recording(files, settings, listen_s or math.inf, stop, labels)
        else:
            # Nobody need walk away from a scenario, and a pipe's first frames would be lost.
            at_once = countdown_s is None and flags.kind(settings) in ("simulated", "emulated", "streamed")
            done = _live(flags, settings, listen_s, at_once, record, stop, labels)
        print(msgspec.json.encode(done.result).decode() if as_json else verdict_text(done), flush=True)
        if summary:
            summary.write_text(summary_sheet(done), encoding="utf-8")
        if geojson:
            geojson.write_bytes(msgspec.json.encode(done.geojson()) + b"\n")


def _check_outputs(*paths: Path | None, kept: list[Path]) -> None:
    """Before listening, so that no search is lost to a slip."""
    from hal.files.mcap_series import check_writable

    taken = {path.resolve() for path in kept}
    for path in filter(None, paths):
        check_writable(path)
        if path.resolve() in taken:
            raise InputError(f"{path}: is already an input or output of this search; give another name")
        taken.add(path.resolve())


def _over_recording(
    files: list[Path], settings: "Config", listen_s: float, stop: threading.Event, labels: dict[str, str]
) -> "Record":
    from edge.pipeline import Pipeline
    from edge.search.search import Search
    from edge.view.progress import TerminalSearch
    from hal.files.recognise import open_recording
    from hal.source import frames

    with closing(open_recording(files, settings.array)) as source:
        pipeline = Pipeline(settings, source.sensor)
        one = Search(pipeline, listen_s)
        with closing(TerminalSearch(one, pipeline.sensor, stop, quiet=True)) as view:
            for frame in frames(source):
                view.send(frame, pipeline.step(frame))
                if stop.is_set():
                    break
    one.stop()
    return one.record(**labels)


def _live(
    flags: SourceFlags,
    settings: "Config",
    listen_s: float | None,
    at_once: bool,
    path: Path | None,
    stop: threading.Event,
    labels: dict[str, str],
) -> "Record":
    from edge.cli.live import open_live
    from edge.output.recorder import Recorder
    from edge.search.record import best_time
    from edge.search.search import Search
    from edge.view.progress import TerminalSearch
    from hal.files.mcap_series import Series

    listen_s, countdown_s = (
        listen_s or settings.search.listen_s,
        0 if at_once else settings.search.countdown_s,
    )
    with open_live(settings, flags, stop) as live, ExitStack() as stack:
        pipeline, recorder = live.pipeline, None
        one = Search(pipeline, listen_s, pipeline.config if countdown_s else None, countdown_s)
        if path:
            series = Series(path, math.inf, math.inf)
            recorder = stack.enter_context(
                closing(Recorder(one.config, live.source, one.run or "", pipeline, series))
            )
        started_utc, _ = best_time(None, countdown_s)
        live.loop([stack.enter_context(closing(TerminalSearch(one, pipeline.sensor, stop, recorder)))])
    one.stop()
    return one.record(started_utc=started_utc, simulated=live.note is not None, **labels)
