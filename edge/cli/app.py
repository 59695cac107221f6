"""`wallsight`. Commands import the heavy modules when they run, so that `--help` is quick."""

import importlib
import os
import sys
from typing import Annotated

import typer

from edge.allocator import tune_allocator
from edge.cli.logs import start_logging
from hal.errors import HardwareError, InputError

COMMANDS = [
    "demo",
    "run",
    "search",
    "replay",
    "simulate",
    "evaluate",
    "compare",
    "info",
    "plot",
    "wall",
    "image",
    "calibrate",
    "doctor",
    "safe",
    "warm",
    "install_service",
]

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for name in COMMANDS:
    app.command()(getattr(importlib.import_module(f"edge.cli.{name}"), name))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"wallsight {version('wallsight')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Finds and follows people behind a wall."""


def main() -> None:
    # The arrays are small: BLAS threads would only fight the frame loop for a core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    tune_allocator()
    start_logging()
    try:
        status = app(standalone_mode=False)
        sys.stdout.flush()
    except typer.TyperException as error:
        status = _fail(getattr(error, "format_message", error.__str__)(), 2)
    except InputError as error:
        status = _fail(str(error), 2)
    except BrokenPipeError:
        # Python flushes standard output again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    except (HardwareError, OSError) as error:
        status = _fail(str(error), 1)
    except typer.Abort:
        status = _fail("stopped", 1)
    sys.exit(status)


def _fail(message: str, status: int) -> int:
    print(
        message if message.startswith("Usage:") else f"wallsight: {' '.join(message.split())}",
        file=sys.stderr,
    )
    return status
