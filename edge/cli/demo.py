"""`wallsight demo`."""

import logging
from contextlib import ExitStack, closing
from typing import Annotated

import typer

from edge.cli.options import ConfigFile, Duration, Http, Overrides, Preset, Seed
from edge.cli.sources import warn_of_unused_array
from edge.stopping import exit_on_signals, stop_on_signals

_NOTE = "simulated scene"
log = logging.getLogger(__name__)


def demo(
    scenario: Annotated[str, typer.Argument(help="A TOML file or a built-in name.")] = "demo",
    http: Http = None,
    duration_s: Duration = None,
    seed: Seed = None,
    config: ConfigFile = None,
    preset: Preset = None,
    changes: Overrides = None,
) -> None:
    """Show a simulated scene going through the real loop, then its score."""
    with stop_on_signals() as stop, ExitStack() as stack:
        from edge.cli.live import compile_live_kernels
        from edge.config import load_config
        from edge.loop import run_loop
        from edge.output.sink import Sink
        from edge.pipeline import Pipeline
        from edge.search.desk import Desk
        from edge.view.scorecard import Scorecard
        from edge.view.server import LiveView
        from edge.view.terminal import open_terminal_view
        from hal.sim.open import open_simulator

        settings = load_config(config, preset, changes or ())
        warn_of_unused_array(settings)
        source = stack.enter_context(closing(open_simulator(scenario, seed)))
        compile_live_kernels(stop=stop)
        with exit_on_signals(stop):
            pipeline = Pipeline(settings, source.sensor)
        scorecard = Scorecard(pipeline.sensor, source.truth)
        sinks: list[Sink] = [scorecard]
        desks: list[Sink] = []
        if http is not None:
            desks.append(desk := stack.enter_context(closing(Desk(source, pipeline, _NOTE))))
            sinks.append(stack.enter_context(closing(LiveView(http, pipeline, _NOTE, desk))))
        duration_s = duration_s or source.duration_s
        print(f"Simulated scene '{scenario}', preset '{settings.preset}', {duration_s:g} s. Ctrl-C ends it.")
        sinks.append(stack.enter_context(closing(open_terminal_view(pipeline.sensor, source.truth))))
        # In one thread, since the views ask the simulator for its truth.
        stats = run_loop(source, pipeline, sinks + desks, stop, duration_s, overlap=False)
    print("\n".join(scorecard.lines()), flush=True)
    log.info("%s", stats)
