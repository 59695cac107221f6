"""The points for a walk being a person's, and against its being the echo of someone nearer.

An echo comes later and weaker than its person, and keeps to where a wall or an object would put it.
The points were fitted to simulated rooms by logistic regression, rounded, and tried on full-wave ones.
"""

import math
from typing import NamedTuple

from edge.people.describe import Estimate
from edge.people.explain import is_in_the_wall
from edge.people.roles import clip, decades
from edge.people.subject import Subject
from edge.scene.geometry import Scene

STEADY_SHARE = 0.6
_EARLY_M = 0.5

# For each clue, the value that speaks neither way.
_WEAKER_DB, _AGE_S, _CLEAR_M, _FOCUS, _LATER_M = 7.8, 10.0, 0.9, 0.55, 1.1
_BY_WALL, _BY_OBJECT = 0.5, 0.4
_LEAD, _TRAIL = 0.5, 0.32
_UNFOCUSED_LEAD, _PACE_M_PER_S = 0.32, 0.5
_LONE_LEAD, _LONE_TRAIL, _LONE_FOCUS = 0.1, 0.8, 0.5


class Pair(NamedTuple):
    """A track against one that could be its source."""

    source: Subject
    fit: list[float]
    later_m: float
    weaker_db: float
    """Beyond what distance alone would do."""
    aside_m: float
    """From the source's line of sight."""


class Look(NamedTuple):
    """What the judge sees of a track at one moment."""

    age_s: float
    inside_m: float
    """From the room's walls."""
    focused_lead: float
    """Of its echo's `Outline`."""
    focused: bool


def points_alone(subject: Subject, look: Look, scene: Scene) -> dict[str, float]:
    shape = subject.walk.shape
    points = {
        "nobody nearer to be an echo of": 2.5,
        "seen in every frame": 3 * (subject.fast.share - STEADY_SHARE),
        "beyond the room's walls": 3 * min(look.inside_m, 0) * look.focused,
    }
    if scene.has_bearings:
        points["in the wall, as its flicker is"] = -4.0 * is_in_the_wall(subject.estimate.y, scene)
        points["is the skirt of something behind"] = -3 * clip(
            shape.focused_trail - decades(_LONE_TRAIL), 0, 0.4
        )
        if look.focused:
            points["its echo focuses"] = 5 * clip(shape.focus - _LONE_FOCUS, -0.4, 0)
        else:
            points["begins as a body does"] = -1.9 * clip(shape.lead - decades(_LONE_LEAD), -0.5, 0.8)
    return points


def points_behind(subject: Subject, sources: list[Pair], look: Look, scene: Scene) -> dict[str, float]:
    place, fast, mimicry = subject.estimate, subject.fast, subject.walk.mimicry
    nearest_m = min(math.dist(pair.source.estimate[:2], place[:2]) for pair in sources)
    walkers = [pair for pair in sources if pair.source.stay is None] or sources
    same_way = max(_outwards(place, scene) * _outwards(pair.source.estimate, scene) for pair in walkers)
    weaker_db, like_a_wall = max(pair.weaker_db for pair in sources), max(mimicry.by_wall - _BY_WALL, 0)
    if scene.is_spread_out:
        return {
            "as strong as anyone nearer": clip(-weaker_db / 6, -4, 2.5),
            "seen in every frame": 2 * (fast.share - STEADY_SHARE),
            "lasting": 0.4 * min(fast.total_s, 3) - 0.8,
            "clear of the others": 0.6 * min(nearest_m, 2.3) - 0.55,
            "too early and too far aside for an echo": 1.0
            * all(pair.later_m < _EARLY_M < pair.aside_m / 3 for pair in sources),
            "goes the other way": clip(-2.5 * same_way, -1, 1),
            "moves as an object's echo would": -11 * max(mimicry.by_object - 0.55, 0),
            "moves as a wall's echo would": -2 * like_a_wall,
            "trails someone": -1.3 * mimicry.as_tail,
        }
    if not scene.has_bearings:
        return _by_range_alone(subject, sources, weaker_db, same_way)
    return {
        "as strong as anyone nearer": 0.11 * (_WEAKER_DB - clip(weaker_db, -10, 24)),
        "seen in every frame": 1.7 * (fast.share - STEADY_SHARE),
        "lasting": clip(1.15 * decades(look.age_s / _AGE_S), -1, 0.5),
        "clear of the others": 0.47 * (min(nearest_m, 2.3) - _CLEAR_M),
        "goes the other way": clip(-1.5 * same_way, -0.6, 0.6),
        "moves as an object's echo would": -3 * mimicry.by_object
        - 5.2 * look.focused * max(mimicry.by_object - _BY_OBJECT, 0),
        "moves as a wall's echo would": -(6.6 if look.focused else 2.2) * like_a_wall,
        "by the room's walls, or beyond": -4.15 * clip(1 - look.inside_m, 0, 1),
    } | _by_shape(subject, sources, look)


def _by_range_alone(
    subject: Subject, sources: list[Pair], weaker_db: float, same_way: float
) -> dict[str, float]:
    """With no bearing, the echo's outline and its pace must tell."""
    place, fast, mimicry, shape = subject.estimate, subject.fast, subject.walk.mimicry, subject.walk.shape
    later_m, speed_m_per_s = min(pair.later_m for pair in sources), math.hypot(place.vx, place.vy)
    return {
        "as strong as anyone nearer": clip(-weaker_db / 5, -4, 2.5),
        "seen in every frame": fast.share - STEADY_SHARE,
        "lasting": 0.25 * min(fast.total_s, 3) - 0.7,
        "goes the other way": clip(-3.5 * same_way, -1.5, 1.5),
        "as brisk as a walk": 1.6 * min(speed_m_per_s - _PACE_M_PER_S, 0.2),
        "moves as an object's echo would": -5 * max(mimicry.by_object - 0.55, 0),
        "trails someone": -0.5 * mimicry.as_tail,
        "begins as a body does": -1.6 * clip(shape.lead - decades(_UNFOCUSED_LEAD), -1, 1),
        "trails echoes, as a body does": 1.2 * clip(shape.trail - decades(_TRAIL), -0.7, 0.3),
        "too early for a wall's echo": 0.4 * clip(_LATER_M - later_m, -1.4, 0.6),
    }


def _by_shape(subject: Subject, sources: list[Pair], look: Look) -> dict[str, float]:
    """A tail has its body just before it, at its own bearing."""
    shape, begins = subject.walk.shape, clip(-decades(look.focused_lead), -0.8, 0.65)
    if look.focused:
        return {
            "begins as a body does": begins - 2.3 * clip(shape.focused_lead, -0.2, 0.9),
            "trails echoes, as a body does": 1.35 * clip(shape.trail - decades(_TRAIL), -0.5, 0),
            "its echo focuses": 3.5 * clip(shape.focus - _FOCUS, -0.4, 0),
        }
    return {
        "begins as a body does": begins - 1.2 * clip(shape.lead - decades(_LEAD), -1.7, 0),
        "too early for a wall's echo": clip(
            1.4 * (_LATER_M - min(pair.later_m for pair in sources)), -0.7, 0.55
        ),
    }


def _outwards(place: Estimate, scene: Scene) -> float:
    """How fast its range grows."""
    x_m, y_m = scene.centre_xy.tolist()
    return ((place.x - x_m) * place.vx + (place.y - y_m) * place.vy) / max(place.range_m, 0.1)
