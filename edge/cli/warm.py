"""`wallsight warm`."""

import importlib

from edge.cli.options import ConfigFile, Overrides, Preset


def warm(config: ConfigFile = None, preset: Preset = None, changes: Overrides = None) -> None:
    """Compile the kernels now, so that the next start is quick. It does not touch the radar."""
    from edge.cli.live import compile_live_kernels
    from edge.config import load_config

    load_config(config, preset, changes or ())  # Imports the stages that it names.
    importlib.import_module("hal.nva6100.array")
    compile_live_kernels(exit_status=1)
