"""Tells someone who stays from what walkers leave in the sieve: shadows, steady echoes and empty places.

The points were fitted to simulated rooms by logistic regression, rounded, and tried on full-wave ones.
"""

import math

from edge.people.bounces import Furnishings
from edge.people.explain import clear_of_shadowed_walls_m
from edge.people.finds import Find, SievedFind
from edge.people.moments import Moments
from edge.people.placing import Place, apart_m
from edge.people.roles import Role, Verdict, clip, decades
from edge.people.static_echo import RINGING_M
from edge.people.still_judge import BY_THE_WALL_M
from edge.people.stirs import Stir
from edge.scene.geometry import Scene

_SAME_BODY_M, _CLEAR_M, _CLEAR_AROUND_M = 0.4, 3.0, 1.3
_SHAKEN_DEPTH = 7e-4  # A rig's shake and drift move a static echo by less.
_GONE, _GOING = 0.2, 0.3  # Of the static echo.

# For each clue, the value that speaks neither way.
_PURITY, _LIVELINESS, _LATELY, _DIMMING, _SHARP_RAD, _FAR_M = 0.6, 10.0, 1.5, 0.2, 0.19, 5.0
_LEAD, _TRAIL, _AT_THEIR_FRONT, _TRAIL_FOCUS, _LOUD = 0.07, 0.47, 0.03, 0.6, 300.0
_STANDING, _LIKE_STATIC, _STATIC_TRAIL, _ONE_PLACE_M = 0.4, 0.35, 0.16, 0.8

_DRIVEN = Verdict.outright(Role.MACHINERY, "keeps time with something that spins, or is the trace of its hum")


def judge_stirs(
    stirs: list[Stir], driven: list[Stir], noise: float, moments: Moments, scene: Scene, room: Furnishings
) -> list[Find]:
    """The `driven` are a machine's. `noise` is a frame's, in the profiles' units."""
    finds = [
        Find(
            place=one.place,
            power=one.power * noise,
            depth=0.0,
            echo=one.echo,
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
            echo=body.echo,
            margin=body.margin,
            is_lively=body.lately > _LATELY,
            verdict=_weigh(body, nearer, scene, room),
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


def _weigh(body: Stir, nearer: list[Stir], scene: Scene, room: Furnishings) -> Verdict:
    place, remaining = body.place, decades(body.remaining)
    closest_m = min((apart_m(one.place, place) for one in nearer), default=_CLEAR_M)
    inside_m = clear_of_shadowed_walls_m(place, scene)
    bounces = room.bounces(place, [one.place for one in nearer])
    own = body.view.outline(body.echo)
    at_their_front = max((one.view.outline(body.echo).focused_front for one in nearer), default=0.0)
    return Verdict.on_points(
        {
            "stands clear of the walkers": max(3.0 * decades(body.purity / _PURITY), -1.05),
            "nothing comes before it": clip(1.0 * decades(_LEAD / (body.lead + 1e-12)), -0.4, 0.15),
            "trails echoes, as a body does": clip(1.4 * decades(body.trail / _TRAIL), -0.8, 0.4),
            "moved lately": clip(1.5 * decades(body.lately / _LATELY), -1.5, 0.5),
            "changes as quickly as a breath": clip(0.7 * decades(body.liveliness / _LIVELINESS), -0.55, 1.05),
            "never at rest": clip(0.4 * decades(body.unrest), 0, 1.2),
            "a new echo has come": clip(0.65 * remaining, 0, 1.2),
            "its echo has gone": 0.8 * min(remaining, 0) + clip(3.6 * decades(body.kept), -1.6, 0),
            "dims an echo, as a shadow does": -clip(2.6 * (body.dimming - _DIMMING), 0, 1.6),
            "like nearer waveforms": max(0.4 * decades(body.independence), -0.4),
            "heard at a nearer person's front": -clip(
                0.4 * decades(at_their_front / own.focused_front / _AT_THEIR_FRONT), 0, 0.6
            ),
            "sharp far behind, as a walker's wake is": -1.7
            * bool(place.focus)
            * clip(own.focused_behind / own.behind - _TRAIL_FOCUS, -0.3, 0.3),
            "as loud as a walker's leavings": -clip(0.85 * decades(own.front / _LOUD), 0, 1.5),
            "an object stands where its echo would have bounced": -2.0 * bounces.by_object,
            "far, where echoes gather": max(0.2 * (_FAR_M - place.range_m), -0.8),
            "by the room's walls, or beyond": -1.45 * max(1 - inside_m, 0)
            - 12 * max(BY_THE_WALL_M - inside_m, 0),
        }
        | _by_place(place, closest_m, scene)
        | _by_what_stands_there(body, nearer)
    )


def _by_place(place: Place, closest_m: float, scene: Scene) -> dict[str, float]:
    """Around a room, a body's tail lies another way for each module, so it meets in no place."""
    if scene.is_spread_out:
        return {
            "in someone's body": 2.0 * min(closest_m - _CLEAR_AROUND_M, 0),
            "its arrivals meet in one place": clip(2.6 * decades(_ONE_PLACE_M / place.sigma_across_m), -1, 2),
        }
    sharpness = decades(_SHARP_RAD / place.sigma_rad) if scene.has_bearings else 1.0
    return {
        "in someone's body or tail": 0.5 * clip(closest_m - _CLEAR_M, -2.5, 0),
        "a sharp bearing, or none to doubt": 1.25 * sharpness,
    }


def _by_what_stands_there(body: Stir, nearer: list[Stir]) -> dict[str, float]:
    """A body is an echo even when it is still. Clutter adds to that, so only a lack counts."""
    bulk = _bulk(body) / min(map(_bulk, nearer), default=_bulk(body))
    dims = clip(body.dimming / _DIMMING - 0.5, 0, 1)
    return {
        "no body stands there": 2.5 * clip(body.standing - _STANDING, -0.25, 0) * bool(body.place.focus),
        "unlike what stands there": 3.4 * min(body.like_static - _LIKE_STATIC, 0),
        "dims something with no depth": dims
        * clip(2.8 * decades(body.static.focused_trail / _STATIC_TRAIL), -3.3, 0),
        "too little stands there for a body": clip(0.6 * decades(bulk), -1.2, 0),
    }


def _bulk(stir: Stir) -> float:
    return stir.static.focused_front * max(stir.place.range_m, 1.0) ** 2
