"""`wallsight image`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from edge.cli.options import AsJson, ConfigFile, Overrides
from hal.errors import InputError

_WALL = "Y,THICKNESS,PERMITTIVITY"
_LINE = "X,STEP,Y"


def image(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="gprMax output, or a scan file whose modules are the positions."
        ),
    ],
    wall: Annotated[
        str | None, typer.Option("--wall", metavar=_WALL, help="Its near face and thickness, in metres.")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            "--method", metavar="NAME", help="admm (the default), svd, soft-threshold or background."
        ),
    ] = None,
    background: Annotated[
        list[Path] | None,
        typer.Option("--background", metavar="FILE", help="The empty scene, to subtract; repeatable."),
    ] = None,
    line: Annotated[
        str | None, typer.Option("--line", metavar=_LINE, help="Positions, for gprMax files that have none.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Draw it: PNG, SVG or PDF.")
    ] = None,
    as_json: AsJson = False,
    config: ConfigFile = None,
    changes: Overrides = None,
) -> None:
    """Image a still scene behind a wall, and find the targets in it."""
    from edge.config import load_config
    from edge.imaging.bscan import read_bscan
    from edge.imaging.draw import check_drawable, draw
    from edge.imaging.picture import form_picture
    from edge.imaging.prepare import placed, without_background, without_wall
    from edge.imaging.text import as_json_line, as_sentences
    from edge.imaging.wall_removal import METHODS
    from hal.sensor import Wall
    from hal.settings import convert, nearest

    if method is not None and method not in METHODS:
        raise InputError(f"--method: unknown method {method!r}; {nearest(method, METHODS)}")
    if background and method not in (None, "background"):
        raise InputError(f"--background is for the method 'background', not {method!r}")
    if out:
        check_drawable(out)
    changes = list(changes or ())
    if wall is not None:
        keys = dict(zip(Wall.__struct_fields__, _three_numbers(wall, "--wall", _WALL), strict=True))
        convert(keys, Wall, "--wall")
        changes += [f"wall.{key}={value}" for key, value in keys.items()]
    positions = None if line is None else _three_numbers(line, "--line", _LINE)
    settings = load_config(config, None, changes)
    scan = placed(read_bscan(files, settings.array, positions), settings)
    if background:
        echoes = without_background(scan, read_bscan(background, settings.array, positions))
    else:
        echoes = without_wall(scan, method or "admm")
    picture = form_picture(scan, echoes, settings.array.band_hz, scan.has_one_source and not background)
    print(as_json_line(picture) if as_json else as_sentences(picture))
    if out:
        draw(picture, scan.sensor, out)


def _three_numbers(text: str, option: str, form: str) -> tuple[float, float, float]:
    try:
        first, second, third = map(float, text.split(","))
    except ValueError:
        first = second = third = math.nan
    if not math.isfinite(first + second + third):
        raise InputError(f"{option} {text!r}: write three numbers, {form}, with points for decimals")
    return first, second, third
