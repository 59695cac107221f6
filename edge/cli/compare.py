"""`wallsight compare`."""

import importlib
import logging
from typing import Annotated

import typer

from edge.cli.options import AsJson, ConfigFile, Overrides, Preset
from hal.errors import InputError

PAPERS = "yoo", "nguyen", "kocur", "liu"


def compare(
    papers: Annotated[
        list[str] | None, typer.Argument(metavar="[PAPER]...", help="yoo, nguyen, kocur or liu; all if none.")
    ] = None,
    runs: Annotated[int, typer.Option("--runs", min=1, max=20, help="Seeds to average over.")] = 3,
    seed: Annotated[int, typer.Option("--seed", min=0, help="Picks another set of seeds.")] = 0,
    duration_s: Annotated[
        float | None,
        typer.Option("--duration", metavar="SECONDS", min=2, help="Cut each scene short, for a quick look."),
    ] = None,
    as_json: AsJson = False,
    config: ConfigFile = None,
    preset: Preset = None,
    changes: Overrides = None,
) -> None:
    """Rerun the papers' comparisons in simulation, and print our figures beside theirs.

    --config, --preset and --set shape the pipeline that runs beside the papers' methods.
    """
    from rich.console import Console
    from rich.progress import Progress

    from edge.config import load_config
    from edge.lab.compare import table
    from edge.lab.compare.study import Study
    from hal.settings import nearest

    chosen = list(dict.fromkeys(paper.lower() for paper in papers or PAPERS))
    for paper in chosen:
        if paper not in PAPERS:
            raise InputError(f"no comparison for paper {paper!r}; {nearest(paper, PAPERS)}")
    reference = load_config(config, preset, changes or ())
    logging.getLogger("edge.pipeline").setLevel(logging.WARNING)  # Dozens are built, and each would say so.
    with Progress(console=Console(stderr=True), redirect_stdout=False) as progress:
        study = Study(reference, progress, runs, seed, duration_s)
        tables = [
            one
            for paper in chosen
            for one in importlib.import_module(f"edge.lab.compare.{paper}").compare(study)
        ]
    print(table.as_json(tables) if as_json else "\n".join(map(table.as_text, tables)))
