"""`wallsight evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from edge.cli.options import AsJson, ConfigFile, Duration, Overrides, Preset, Seed
from hal.errors import InputError

if TYPE_CHECKING:
    from edge.lab.evaluation import Take

Takes = Annotated[
    list[str] | None,
    typer.Argument(metavar="[TAKE]...", help="Scenarios, or recordings with their .truth.jsonl beside them."),
]
TruthFile = Annotated[
    Path | None,
    typer.Option("--truth", metavar="FILE", help="The truth of one recording; its files are the TAKEs."),
]
RandomRooms = Annotated[
    int, typer.Option("--random", metavar="N", min=0, help="Add N random simulated rooms, from --seed on.")
]
RigName = Annotated[
    Literal["line", "uncalibrated", "single", "high-band", "corners"],
    typer.Option("--rig", help="The radars in the random rooms."),
]
UnknownRoom = Annotated[
    bool, typer.Option("--unknown-room", help="Do not tell the tracker the random rooms' size.")
]
Cluttered = Annotated[
    bool, typer.Option("--cluttered", help="Fill the random rooms with small things that never move.")
]
WarmUp = Annotated[
    float, typer.Option("--warm-up", metavar="SECONDS", min=0, help="Left out at the start of each take.")
]


def evaluate(
    takes: Takes = None,
    truth: TruthFile = None,
    random_rooms: RandomRooms = 0,
    rig: RigName = "line",
    unknown_room: UnknownRoom = False,
    cluttered: Cluttered = False,
    warm_up_s: WarmUp = 10.0,
    duration_s: Duration = None,
    seed: Seed = None,
    as_json: AsJson = False,
    config: ConfigFile = None,
    preset: Preset = None,
    changes: Overrides = None,
) -> None:
    """Score a preset against the truth of scenarios, recordings or random rooms."""
    import msgspec
    from rich.console import Console
    from rich.progress import track

    from edge.config import load_config
    from edge.lab.evaluation import RandomTake, description_of, overall, score_table, score_take

    settings = load_config(config, preset, changes or ())
    seeds = range(seed or 0, (seed or 0) + random_rooms)
    rooms = [RandomTake(one, not unknown_room, rig, cluttered) for one in seeds]
    chosen = _named(takes or [], truth, seed) + rooms
    if not chosen:
        raise InputError("nothing to evaluate; name a scenario or a recording, or give --random N")
    console = Console(stderr=True)
    shown = track(chosen, "evaluating", console=console, transient=True, disable=not console.is_terminal)
    scores, descriptions = [], {}
    for take in shown:
        scores.append(score_take(settings, take, warm_up_s, duration_s))
        descriptions[take.name] = description_of(take)
    rows = [(take.name, one) for take, one in zip(chosen, scores, strict=True)]
    if as_json:
        each = [
            {"take": name, "description": descriptions[name]} | msgspec.structs.asdict(one)
            for name, one in rows
        ]
        print(msgspec.json.encode({"takes": each, "overall": overall(scores)}).decode())
    else:
        print(score_table(rows + [("overall", overall(scores))] * (len(rows) > 1), descriptions))


def _named(names: list[str], truth: Path | None, seed: int | None) -> "list[Take]":
    from edge.lab.evaluation import RecordedTake, ScenarioTake
    from hal.sim.scenario import built_in_scenarios, scenario_path
    from hal.truth import truth_path

    if truth:
        if not names:
            raise InputError("--truth needs the recording it belongs to")
        return [RecordedTake([Path(name) for name in names], truth)]
    takes: list[Take] = []
    for name in names:
        path = Path(name)
        if name in built_in_scenarios() or path.suffix.lower() == ".toml" or not path.is_file():
            scenario_path(name)
            takes.append(ScenarioTake(name, seed))
        elif truth_path(path).is_file():
            takes.append(RecordedTake([path], truth_path(path)))
        else:
            raise InputError(f"{name}: there is no {truth_path(path).name} beside it; give --truth FILE")
    return takes
