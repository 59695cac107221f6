"""`wallsight safe`."""

import logging
from pathlib import Path

from edge.cli.options import ConfigFile
from hal.errors import HardwareError

log = logging.getLogger(__name__)


def safe(config: ConfigFile = None) -> None:
    """Turn every transmitter off, after a run that was killed. The default --config is the service's."""
    from edge.service.install import SITE_FILE
    from hal.nva6100.safe import switch_off
    from hal.nva6100.settings import HardwareSettings
    from hal.settings import convert, read_toml

    path = config or Path("/", SITE_FILE)
    # Only the wiring is read, so that this is quick, and a slip elsewhere in the file cannot stop it.
    site = read_toml(path) if config or path.exists() else {}
    hardware = convert(site.get("hardware", {}), HardwareSettings, str(path), "hardware")
    if not site:
        log.warning("no site file, so no control line is known; give --config if the array has any")
    if problems := list(switch_off(hardware)):
        raise HardwareError("; ".join(problems))
    log.info("the transmitters are off")
