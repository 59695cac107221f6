"""Tells someone else from what a nearer person's waveforms left of their echoes.

An echo is mostly made of its person's waveforms, is no louder than they at any rate, and stirs when they do.
"""

import numpy as np

from edge.people.bounces import Furnishings
from edge.people.explain import inside_walls_m, is_at_the_back_walls_range
from edge.people.limbs import LIMB_DEPTH_M, SAME_SWING
from edge.people.movers import Mover
from edge.people.placing import Place, Placer, apart_m
from edge.people.rhythm import same_rate
from edge.people.roles import Verdict, clip, decades
from edge.people.spectra import Spectra
from edge.people.unison import unison_of
from edge.scene.geometry import Scene

# For each clue, the value that speaks neither way.
_INDEPENDENCE, _MARGIN, _PROMINENCE, _LOUDNESS_DB, _TOGETHER, _SLOW_SHARE = 0.25, 5.0, 3.5, -5.0, 0.5, 0.95
_SHARP_RAD, _WAVEFORMS = 0.125, 2.2
_LIVELY_MARGIN, _SPAN_S, _FAR_M = 12.5, 11.0, 5.5
_SLIGHT_DEPTH = 5e-3
_PANTING_HZ, _PANTING_SLOW_SHARE, _EVEN = 0.8, 0.3, 0.4
_SHARP, _FOCUS_SCATTER = 0.9, 0.15
_PUSHED_ASIDE = 0.15  # Taking a line out leaves its skirts, which look like a line this far beside it.
_TAIL_M = 0.9
_SAME_RANGE_M, _OTHER_RANGE_M, _DOUBTFUL_RAD = 0.2, 0.5, 0.08
_ONE_PLACE_M = 0.7  # A sigma. Any wider, and rival places fit as well.
BY_THE_WALL_M = 0.35  # An echo in a side wall seems to come from a little inside it.
_IN_THE_WALL_M, _AGAINST_A_WALL = 0.0, -2.5  # The second is in points.
_AUDIBLE = 3.0  # A line's prominence.
_MOSTLY_LINE = 0.4
_IN_UNISON, _BY_CHANCE = 0.46, 0.12  # Correlations.
_LEAD = 0.01  # Of the front's power.
_ECHO_NOISE = 2.0


def judge_find(
    find: Mover,
    nearer: list[Mover],
    spectra: Spectra,
    placer: Placer,
    scene: Scene,
    room: Furnishings,
    is_calm: bool,
) -> Verdict:
    """It `is_calm` if no walker's shadow or machine's echo stirs the room's walls."""
    waveform, rhythm = find.first, find.habits.rhythm
    is_own = _has_own_rhythm(find, nearer, spectra.span_s)
    line = clip(3 * decades(rhythm.prominence / _PROMINENCE), 0, 2.5) * min(rhythm.share / _MOSTLY_LINE, 1)
    loudness_db, habits = _loudness_db(find, nearer), find.habits
    # Panting can be too uneven to make a line. Overtones and jerks would be as loud at their source.
    pants = habits.slow_share < _PANTING_SLOW_SHARE and habits.unevenness < _EVEN and loudness_db > 0
    quickness = 0.0 if pants or (is_own and rhythm.rate_hz > _PANTING_HZ) else _SLOW_SHARE - habits.slow_share
    together = max(float(one.habits.stirring @ find.habits.stirring) for one in nearer)
    sharpest = max(one.place.focus for one in nearer)
    blur = sharpest - find.place.focus - _FOCUS_SCATTER if sharpest > _SHARP else 0.0
    closest = min(nearer, key=lambda one: apart_m(one.place, find.place))
    clear = min(apart_m(closest.place, find.place) / _TAIL_M, 1)
    # A limb hides its person's breath and sway, which then seem new in their tail.
    is_limbs = bool(closest.swing_hz and clear < 1) or _is_a_limbs_echo(find, nearer)
    is_muddled = scene.modules == 1 and scene.axis.is_short_wave
    unlike = clip(3.5 * decades(waveform.independence / _INDEPENDENCE), -3, 1.8)
    if is_muddled and not find.in_wake:
        unlike = min(unlike, unlike * (1 - clear**2))  # `_by_moments` takes over.
    return Verdict.on_points(
        {
            "unlike nearer waveforms": unlike,
            "above the noise": clip(2.3 * decades(waveform.margin / _MARGIN), -1.5, 1.2),
            "a rhythm of its own": max(line * is_own, 2.0 * pants) * (not is_limbs),
            "as loud as anyone nearer": clip((loudness_db - _LOUDNESS_DB) / 8, -2.5, 0.4),
            "as quick as overtones": -clip(9 * quickness, 0, 1.5),
            "blurred, where people focus": -6 * max(blur, 0),
            "a slight stir of a strong echo": -1.3 * (waveform.depth < _SLIGHT_DEPTH),
            "a limb of its own swings": 4.0 * (not is_limbs and _has_own_limb(find, nearer, spectra.span_s)),
            "a nearer limb's echo or tail": -3.0 * is_limbs,
            "stirs when someone nearer does": -3 * max(together - _TOGETHER, 0),
            "in someone's body or tail": -8 * (1 - clear),
            "its arrivals meet in one place": _by_agreement(find.place, spectra) * scene.is_spread_out,
            "by the room's walls, or beyond": by_the_walls(find.place, scene, is_calm),
            "in a walker's wake": -1.6 * find.in_wake,
        }
        | (_by_bearing(find, nearer, closest, clear, spectra.span_s, scene) if scene.has_bearings else {})
        | (_by_outline(find, placer, scene) if not (scene.has_bearings or scene.is_spread_out) else {})
        | (_by_moments(find, nearer, loudness_db, clear, spectra, scene) if is_muddled else {})
        | (_by_bounces(find, nearer, room, scene, is_calm) if scene.has_bearings else {})
    )


def _by_outline(find: Mover, placer: Placer, scene: Scene) -> dict[str, float]:
    """What is left of an echo is also heard before its edge. At a short wavelength, so is a person.

    The points were fitted to simulated rooms, and tried on full-wave ones.
    """
    lead = 0.0
    if not scene.axis.is_short_wave:
        outline = placer.viewpoint(find.place).outline(find.first.echo).less_noise(_ECHO_NOISE)
        lead = clip(decades(outline.lead / _LEAD), 0, 1.5)
    return {
        "something comes before it": -1.2 * lead,
        "at the back wall's range": _AGAINST_A_WALL * is_at_the_back_walls_range(find.place, scene),
    }


def _by_moments(
    find: Mover, nearer: list[Mover], loudness_db: float, clear: float, spectra: Spectra, scene: Scene
) -> dict[str, float]:
    """At a short wavelength sway turns each path's phase its own way, so every echo seems new.

    These stand in for that clue. The points were fitted to simulated rooms, and tried on real motion. A torso
    behind a hand is no echo either, so they speak for a second person only as far as it is `clear` of a body.
    """
    is_behind = any(one.place.range_m < find.place.range_m for one in nearer)
    points = {
        "louder at some rate than an echo could be": 0.2 * clip(loudness_db, -5, 12) * is_behind,
        "shows soon, as faint echoes do not": -2.7 * decades(clip(spectra.span_s, 6, 25) / _SPAN_S),
    }
    if not find.in_wake:  # A walker stirs both places at once.
        together, loudest_db = unison_of(find, nearer, spectra, scene.axis)
        points["moves at moments of its own"] = 10 * (_IN_UNISON - max(together, _BY_CHANCE))
        points["louder at some moments than an echo could be"] = 0.2 * clip(loudest_db, -10, 10) * is_behind
    return {reason: min(value, value * clear**4) for reason, value in points.items()}


def _by_agreement(place: Place, spectra: Spectra) -> float:
    """Around a room, each module sees another side of a body, which seems new; and any two ranges meet."""
    if place.modules < 2:
        return -3.0
    if place.modules < 3 or place.sigma_across_m > _ONE_PLACE_M:
        return -2.0
    return float(place.modules == spectra.modules)


def by_the_walls(place: Place, scene: Scene, is_calm: bool = False) -> float:
    """Echoes gather near a wall. But people slump against one, too."""
    inside_m = inside_walls_m(place, scene)
    near = -4 * clip(1 - inside_m, 0, 1) * scene.has_bearings
    if is_calm and scene.has_bearings:
        return max(near, _AGAINST_A_WALL) - clip(30 * (_IN_THE_WALL_M - inside_m), 0, 6.5)
    return near - clip(30 * (BY_THE_WALL_M - inside_m), 0, 5)


def _by_bearing(
    find: Mover, nearer: list[Mover], closest: Mover, clear: float, span_s: float, scene: Scene
) -> dict[str, float]:
    """What an array adds. The points were fitted to simulated rooms, and tried on full-wave ones.

    It is `clear`, 0 to 1, of the `closest` one's tail, which is as sharp as their body.
    """
    place, lively_margin = find.place, clip(find.first.lively_margin, 0.3, 30)
    aside = min(abs(one.place.sine(scene) - place.sine(scene)) for one in nearer)
    # An echo in the back wall is sharp too, but keeps near its person's line of sight.
    most = 1.5 + 8 * aside
    return {
        "a sharp bearing of its own": clear**2 * clip(4.5 * decades(_SHARP_RAD / place.sigma_rad), 0, most),
        "no body stands there": 1.5 * min(find.standing - place.focus, 0),
        "at a nearer person's range, with a doubtful bearing": -1.6 * abreast_and_doubtful(place, nearer),
        "by someone restless": -1.6 * decades(len(closest.waveforms) / _WAVEFORMS),
        "livelier than sway": 1.3 * decades(lively_margin / _LIVELY_MARGIN),
        "shows soon, as faint echoes do not": max(0.12 * (_SPAN_S - span_s), -1.6),
        "far, where echoes gather": max(0.25 * (_FAR_M - place.range_m), -0.9),
    }


def abreast_and_doubtful(place: Place, people: list[Mover]) -> float:
    """From 0 to 1: how nearly it is at the range of one of them, with too wide a bearing to tell it apart."""
    later_m = min(abs(one.place.range_m - place.range_m) for one in people)
    abreast = clip((_OTHER_RANGE_M - later_m) / (_OTHER_RANGE_M - _SAME_RANGE_M), 0, 1)
    return abreast * min(place.sigma_rad / _DOUBTFUL_RAD, 1)


def _by_bounces(
    find: Mover, nearer: list[Mover], room: Furnishings, scene: Scene, is_calm: bool
) -> dict[str, float]:
    is_in_the_open = inside_walls_m(find.place, scene) > BY_THE_WALL_M
    bounces = room.bounces(find.place, [one.place for one in nearer])
    is_counted = is_calm and not is_in_the_open  # As being by the room's walls.
    return {
        "no wall or object would put an echo there": 1.8 * (1 - max(bounces)) * is_in_the_open,
        "an object stands where its echo would have bounced": -2.5 * bounces.by_object,
        "a wall behind someone would echo them there": -2.0 * bounces.by_back_wall * (not is_counted),
    }


def _is_a_limbs_echo(find: Mover, nearer: list[Mover]) -> bool:
    """A limb has more waveforms than can be taken out. Any rate but its first two may be a breath.

    The limb that was seen by someone just before this could be this one's own.
    """
    rhythm, before_m = find.habits.rhythm, find.place.range_m - LIMB_DEPTH_M
    own_hz = rhythm.rate_hz if rhythm.prominence > _AUDIBLE else find.swing_hz or 0.0
    return any(
        min(abs(own_hz / one.swing_hz - multiple) for multiple in (1, 2)) < SAME_SWING
        for one in nearer
        if one.swing_hz and one.place.range_m < before_m
    )


def _has_own_limb(find: Mover, nearer: list[Mover], span_s: float) -> bool:
    if not find.swing_hz:
        return False
    rhythms = (one.habits.rhythm for one in nearer)
    theirs_hz = [one.swing_hz for one in nearer] + [
        one.rate_hz for one in rhythms if one.prominence > _AUDIBLE
    ]
    pairs_hz = (sorted((hz, find.swing_hz)) for hz in theirs_hz if hz)
    return not any(same_rate(slower, faster, span_s, SAME_SWING) for slower, faster in pairs_hz)


def _has_own_rhythm(find: Mover, nearer: list[Mover], span_s: float) -> bool:
    own, theirs = find.habits.rhythm, (one.habits.rhythm for one in nearer)
    return own.prominence > _AUDIBLE and not any(
        other.prominence > _AUDIBLE and same_rate(other.rate_hz, own.rate_hz, span_s, _PUSHED_ASIDE)
        for other in theirs
    )


def _loudness_db(find: Mover, nearer: list[Mover]) -> float:
    """Over the loudest of them, at the rate where it stands out most, allowing for distance."""
    loudest = np.max([one.first.all_motion * one.spreading for one in nearer], axis=0)
    return 10 * decades(float((find.first.unexplained / loudest).max()) * find.spreading)
