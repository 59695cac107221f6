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
Hotspot = Annotated[
    bool, typer.Option("--hotspot", help="Make the box its own Wi-Fi network; needs --country.")
]
Country = Annotated[
    str | None, typer.Option("--country", metavar="CODE", help="Where it is used, such as DE.")
]
WifiBand = Annotated[str, typer.Option("--wifi-band", metavar="2.4|5", help="The hotspot's band, in GHz.")]


def install_service(
    root: Root = None,
    board: Board = None,
    warm: Warm = True,
    hotspot: Hotspot = False,
    country: Country = None,
    wifi_band: WifiBand = "2.4",
) -> None:
    """Install, enable and start the systemd service. Safe to repeat; keeps the site file."""
    from edge.service.access import install_access
    from edge.service.hotspot import plan_hotspot
    from edge.service.install import activate, add_user_to_image, install_files

    plan = plan_hotspot(hotspot, country, wifi_band)
    try:
        install_files(root or Path("/"), board, page_on_network=plan is not None)
        install_access(root or Path("/"), plan, live=root is None)
    except PermissionError as error:
        raise OSError(
            f"{error.filename}: {error.strerror}; run this with sudo, or give --root DIR"
        ) from error
    if root is None:
        activate(warm)
    else:
        add_user_to_image(root)
