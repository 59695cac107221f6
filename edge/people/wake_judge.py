"""Tells someone who stays from what walkers leave in the sieve: shadows, steady echoes and empty places.

The points were fitted to simulated rooms by logistic regression, rounded, and tried on full-wave ones.
"""

import math

from edge.people.explain import clear_of_shadowed_walls_m
from edge.people.finds import Find, SievedFind
from edge.people.moments import Moments
from edge.people.roles import Role, Verdict, clip, decades
from edge.people.static_echo import RINGING_M
from edge.people.still_judge import BY_THE_WALL_M, apart_m
from edge.people.stirs import Stir
from edge.scene.geometry import Scene

_SAME_BODY_M, _CLEAR_M = 0.4, 1.5
_SHAKEN_DEPTH = 7e-4  # A rig's shake and drift move a static echo by less.
_GONE, _GOING = 0.2, 0.3  # Of the static echo.

# For each clue, the value that speaks neither way.
_PURITY, _LIVELINESS, _LATELY, _MARGIN, _DIMMING, _FOCUS_SCATTER = 0.6, 10.0, 1.5, 2.1, 0.2, 0.12
_SHARP_RAD, _USUAL_RAD, _FAR_M = 0.5, 0.05, 5.0
_LEAD, _TRAIL = 0.07, 0.47

_DRIVEN = Verdict.outright(Role.MACHINERY, "keeps time with something that spins, or is the trace of its hum")


def judge_stirs(
    stirs: list[Stir], driven: list[Stir], noise: float, moments: Moments, scene: Scene
) -> list[Find]:
    """The `driven` are a machine's. `noise` is a frame's, in the profiles' units."""
    finds = [
        Find(
            place=one.place,
            power=one.power * noise,
            depth=0.0,
            margin=one.margin,
            is_lively=True,
            verdict=_DRIVEN,
        )
        for one in _bodies(driven)
    ]
    nearer: list[Stir] = []
    for body in _bodies(stirs):
        place = body.place
        if body.depth < _SHAKEN_DEPTH or place.is_one_modules_own(moments.modules):
            continue
        if place.range_m < RINGING_M:  # The other listener tells a person there from the rig.
            nearer.append(body)
            continue
        find = SievedFind(
            stir=body,
            ages_s=moments.ages_s,
            place=place,
            power=body.power * noise,
            depth=math.inf if body.remaining < _GONE else body.depth,
            margin=body.margin,
            is_lively=body.lately > _LATELY,
            verdict=_weigh(body, nearer, scene),
        )
        if find.is_person or body.remaining < _GOING:  # Someone who has left still has echoes in the window.
            nearer.append(body)
        if not find.is_person:
            people = [one for one in finds if one.is_person]
            find.source = min(people, key=lambda one: apart_m(one.place, place), default=None)
            find.verdict = find.verdict if find.source else Verdict(Role.UNDECIDED, find.verdict.points)
        finds.append(find)
    return finds


def _bodies(stirs: list[Stir]) -> list[Stir]:
    """A body has several waveforms, and any of them may be the one that shows life."""
    bodies: list[Stir] = []
    for stir in stirs:
        same = (k for k, body in enumerate(bodies) if apart_m(body.place, stir.place) < _SAME_BODY_M)
        if (index := next(same, None)) is None:
            bodies.append(stir)
            continue
        body = bodies[index]
        main = stir if stir.power > body.power else body
        sharper = stir.margin > body.margin and stir.place.sigma_across_m < body.place.sigma_across_m
        bodies[index] = body._replace(
            place=stir.place if sharper else body.place,
            standing=stir.standing if sharper else body.standing,
            power=main.power,
            depth=main.depth,
            remaining=main.remaining,
            growth=main.growth,
            margin=max(body.margin, stir.margin),
            dimming=min(body.dimming, stir.dimming),
            lately=max(body.lately, stir.lately),
            liveliness=max(body.liveliness, stir.liveliness),
        )
    return bodies


def _weigh(body: Stir, nearer: list[Stir], scene: Scene) -> Verdict:
    place, remaining = body.place, decades(body.remaining)
    closest_m = min((apart_m(one.place, place) for one in nearer), default=_CLEAR_M)
    inside_m = clear_of_shadowed_walls_m(place, scene)
    blur = max((one.place.focus for one in nearer), default=0.0) - place.focus - _FOCUS_SCATTER
    sigma_rad = place.sigma_rad if scene.is_array else _USUAL_RAD
    return Verdict.on_points(
        {
            "stands clear of the walkers": max(3.7 * decades(body.purity / _PURITY), -1.3),
            "nothing comes before it": clip(1.3 * decades(_LEAD / (body.lead + 1e-12)), -0.5, 0.2),
            "trails echoes, as a body does": clip(1.6 * decades(body.trail / _TRAIL), -0.9, 0.45),
            "above chance": min(1.6 * decades(body.margin / _MARGIN), 0),
            "moved lately": clip(decades(body.lately / _LATELY), -1, 0.4),
            "changes as quickly as a breath": clip(0.8 * decades(body.liveliness / _LIVELINESS), -0.65, 1.2),
            "never at rest": clip(0.45 * decades(body.unrest), 0, 1.3),
            "a new echo has come": clip(0.5 * remaining, 0, 0.9),
            "its echo has gone": 1.6 * min(remaining, 0),
            "dims an echo, as a shadow does": -clip(4 * (body.dimming - _DIMMING), 0, 2.5),
            "like nearer waveforms": max(0.8 * decades(body.independence), -0.8),
            "in someone's body or tail": -1.35 * max(_CLEAR_M - closest_m, 0),
            "blurred, where people focus": -clip(2.3 * blur, 0, 1),
            "a sharp bearing, or none to doubt": 0.9 * decades(_SHARP_RAD / sigma_rad),
            "no body stands there": 2.1 * min(body.standing - place.focus, 0),
            "far, where echoes gather": max(0.21 * (_FAR_M - place.range_m), -0.85),
            "by the room's walls, or beyond": -2.4 * max(1 - inside_m, 0)
            - 20 * max(BY_THE_WALL_M - inside_m, 0),
        }
    )
