"""`wallsight safe`."""

import logging
from pathlib import Path

from edge.cli.options import ConfigFile
from edge.cli.sources import Pulson, SourceFlags
from hal.errors import HardwareError

log = logging.getLogger(__name__)


def safe(config: ConfigFile = None, pulson: Pulson = None) -> None:
    """Turn every transmitter off, after a run that was killed. The default --config is the service's."""
    from edge.service.install import SITE_FILE
    from hal.nva6100.safe import switch_off
    from hal.nva6100.settings import HardwareSettings
    from hal.pulson.fleet import Fleet
    from hal.pulson.settings import PulsonSettings
    from hal.settings import convert, read_toml

    path = config or Path("/", SITE_FILE)
    # Only the wiring is read, so that this is quick, and a slip elsewhere in the file cannot stop it.
    site = read_toml(path) if config or (path.exists() and not pulson) else {}
    in_file = convert(site.get("pulson", {}), PulsonSettings, str(path), "pulson")
    if radars := SourceFlags(pulson=pulson).pulson_settings(in_file).radars:
        fleet = Fleet(radars)
        fleet.close()
        problems = fleet.unconfirmed
    elif isinstance(stream := site.get("stream"), dict) and stream.get("path"):
        log.info("a streamed radar is its sender's to stop")
        return
    else:
        if not site:
            log.warning("no site file, so no control line is known; give --config if the array has any")
        problems = list(
            switch_off(convert(site.get("hardware", {}), HardwareSettings, str(path), "hardware"))
        )
    if problems:
        raise HardwareError("; ".join(problems))
    log.info("the transmitters are off")
