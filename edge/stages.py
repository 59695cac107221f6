"""The one protocol of a stage, and the table of methods. A method's module is imported when chosen."""

import importlib
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple, Protocol

from edge.scene.geometry import Scene
from edge.scene.signals import Beats, Findings, Tick
from hal.errors import InputError
from hal.settings import Settings, convert, nearest

SKIP = "none"
METHODS = {
    "condition": {
        "band-pass": "edge.condition.band_pass.BandPass",
        "time-zero": "edge.methods.condition.time_zero.TimeZero",
        "zero-doppler": "edge.methods.nlos.doppler.ZeroDoppler",
        "range-doppler": "edge.methods.nlos.doppler.RangeDoppler",
    },
    "clutter": {
        "two-speed": "edge.people.two_speed.TwoSpeed",
        "mti": "edge.methods.clutter.mti.RecursiveMti",
        "kalman": "edge.methods.clutter.kalman.KalmanClutter",
        "svd": "edge.methods.clutter.svd.WindowedSvd",
    },
    "detect": {
        "bodies": "edge.people.bodies.Bodies",
        "ca-cfar": "edge.methods.detect.cfar.CellAveraging",
        "os-cfar": "edge.methods.detect.cfar.OrderedStatistic",
        "clean": "edge.methods.detect.nguyen_clean.Clean",
        "modified-clean": "edge.methods.detect.nguyen_clean.ModifiedClean",
        "delay-and-sum": "edge.methods.detect.delay_and_sum.DelayAndSum",
        "back-projection": "edge.methods.detect.back_projection.BackProjection",
    },
    "locate": {
        "likelihood-grid": "edge.methods.locate.likelihood_grid.LikelihoodGrid",
        "trilateration": "edge.methods.locate.trilateration.Trilateration",
        "peaks": "edge.methods.locate.peaks.Peaks",
        "centre-of-gravity": "edge.methods.locate.peaks.CentreOfGravity",
        "windows": "edge.methods.locate.windows.ObservationWindows",
        "subspace": "edge.methods.nlos.subspace.MatchedSubspace",
    },
    "track": {
        "people": "edge.people.tracker.PeopleTracker",
        "kalman": "edge.methods.track.smoothers.KalmanTracker",
        "two-section": "edge.methods.track.two_section.TwoSectionTracker",
        "particle": "edge.methods.track.particles.ParticleTracker",
        "imm-kalman": "edge.methods.track.imm.ImmKalmanTracker",
        "imm-particle": "edge.methods.track.particles.ImmParticleTracker",
        "ekf": "edge.methods.track.range_filters.ExtendedTracker",
        "ukf": "edge.methods.track.range_filters.UnscentedTracker",
        "glrt-particle": "edge.methods.nlos.particle.GlrtParticleFilter",
    },
}


class Stage(Protocol):
    options: ClassVar[type[Settings]]
    """The keys of its table, besides `method`."""
    takes: ClassVar[type]
    gives: ClassVar[type]

    def __init__(self, options: Any, scene: Scene) -> None:
        """Raises InputError if the method cannot work in this scene."""

    def step(self, signal: Any, tick: Tick) -> Any: ...


class Choice(NamedTuple):
    section: str
    method: str
    stage: type[Stage]
    options: Settings


def choose(section: str, table: dict[str, Any], origin: str) -> Choice | None:
    method = table.get("method", SKIP)
    methods = METHODS[section]
    if method != SKIP and (not isinstance(method, str) or method not in methods):
        hint = nearest(str(method), [*methods, SKIP])
        raise InputError(f"{origin}: {section}.method: unknown method {method!r}; {hint}")
    keys = {key: value for key, value in table.items() if key != "method"}
    if method == SKIP:
        if keys:
            raise InputError(
                f"{origin}: unknown key '{section}.{next(iter(keys))}'; set '{section}.method' first"
            )
        return None
    module, _, name = methods[method].rpartition(".")
    stage = getattr(importlib.import_module(module), name)
    for key in keys.keys() - set(stage.options.__struct_fields__):
        hint = nearest(key, ["method", *stage.options.__struct_fields__])
        raise InputError(f"{origin}: unknown key '{section}.{key}' for method '{method}'; {hint}")
    return Choice(section, method, stage, convert(keys, stage.options, origin, section))


def check_chain(given: type, choices: Iterable[Choice]) -> None:
    """Refuse stages that do not fit together."""
    giver = "the source"
    for choice in choices:
        name = f"{choice.section}.method '{choice.method}'"
        if not issubclass(given, choice.stage.takes):
            preset = "--preset pham" if given is Beats else "another preset"
            raise InputError(
                f"{name} takes {choice.stage.takes.__name__} but {giver} gives {given.__name__}; "
                f"choose {preset}, or change a stage's method ('{SKIP}' skips one)"
            )
        given, giver = choice.stage.gives, name
    if given is not Findings:
        raise InputError(f"track.method: the chain ends in {given.__name__}; choose a tracker")
