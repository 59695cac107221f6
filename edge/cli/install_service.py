"""`wallsight install-service`."""

from pathlib import Path
from typing import Annotated

import typer

Root = Annotated[
    Path | None, typer.Option("--root", metavar="DIR", help="Install into a disk image; starts nothing.")
]
Board = Annotated[
    str | None, typer.Option("--board", metavar="NAME", help="Start the site file from pi4, pi5 or jetson.")
]
Warm = Annotated[bool, typer.Option(help="Compile the kernels before the service starts; never with --root.")]


def install_service(root: Root = None, board: Board = None, warm: Warm = True) -> None:
    """Install, enable and start the systemd service. Safe to repeat; keeps the site file."""
    from edge.service.install import activate, add_user_to_image, install_files

    try:
        install_files(root or Path("/"), board)
    except PermissionError as error:
        raise OSError(
            f"{error.filename}: {error.strerror}; run this with sudo, or give --root DIR"
        ) from error
    if root is None:
        activate(warm)
    else:
        add_user_to_image(root)
