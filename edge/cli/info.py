"""`wallsight info`."""

import logging

from edge.cli.options import AsJson, ConfigFile, Overrides, Recordings

log = logging.getLogger(__name__)


def info(
    files: Recordings, as_json: AsJson = False, config: ConfigFile = None, changes: Overrides = None
) -> None:
    """Say what a recording holds, and which settings it needs to replay."""
    import msgspec

    from edge.config import Config, load_config
    from edge.view.summary import summary_lines
    from hal.errors import InputError
    from hal.files.recognise import describe
    from hal.plausible import check_units

    settings = load_config(config, None, changes or ()) if config or changes else Config()
    summary, sensor = describe(files, settings.array)
    try:
        for doubt in check_units(settings.place(sensor)) if sensor else ():
            log.warning("%s", doubt)
    except InputError as error:
        log.warning("a replay would be refused: %s", error)
    if "array.axes" in summary.missing:
        log.warning("without array.axes, the first axis is counted as frames and the last as samples")
    if "array.signal" in summary.missing:
        log.warning("without array.signal, each value is counted as a sample; I/Q scans have half as many")
    print(msgspec.json.encode(summary).decode() if as_json else "\n".join(summary_lines(summary)))
