"""Whatever moves is a person until it is explained. These are the explanations that need no other person."""

import math

from edge.people.movers import Mover
from edge.people.placing import Place
from edge.people.precursors import why_no_arrival
from edge.people.rhythm import CLEAR, FASTEST_CALM_BREATH_HZ
from edge.people.roles import PLAINLY, clip
from edge.people.spectra import Spectra
from edge.people.static_echo import FLICKER_DEPTH, is_like_static, is_unlike_static, shake_depth
from edge.scene.geometry import Scene

# A line's prominence, and its share of the motion. Wherever something else could make one, it must be sure.
_LIKELY, _SURE = 5.0, 10.0
_LEAST_LINE_SHARE, _PURE_LINE_SHARE = 0.3, 0.9

# Margins over the threshold, for motion with no rhythm.
_SHARED_MARGIN = 4.0  # Three modules hear it, or it is lively: a radar's own drift is seldom either.
# The same, with nobody nearer: it is no echo, and all that tells the room from an empty one.
_ALONE_MARGIN = 1.8
_STANDING_MARGIN, _STANDING_LIVELY_MARGIN = 1.1, 0.5  # The same, if it moves a static echo as a body would.
_PLAIN_MARGIN = 10.0
_LIKELY_POINTS = 1.5  # For being no echo. A real person's motion is often slow, and has no rhythm.
_UNLIKE_ANYONE, _LIVELY = 0.7, 1.5  # An independence, and a margin.
_WAKE_MARGIN = 15.0  # Or half of that, where it focuses.
# What is too quick for drift must reach this share of the whole margin, within these bounds.
_LIVELY_SHARE, _LIVELY_MARGINS = 0.25, (0.8, 4.0)
_LEAST_SLOW_SHARE = 0.35
_FOCUSED = 0.8
_MOTION_FOCUS, _BODY_FOCUS = 0.6, 0.5
_MOSTLY = 0.4  # A person is mostly one waveform; a walker's leavings are many at once.

# Depths: the power of a motion over the echo where it is. A body is its own echo.
_SHALLOWEST_DEPTH = 3e-5  # Panting by half a millimetre, at the lowest frequencies.
_CROSSTALK_DEPTH, _DEEPEST_FLICKER = 3e-3, 0.02
_SHADOW_DEPTH = _DRIFT_DEPTH = 5e-3
_SWEEPING_DEPTH = 0.1  # So large a motion fills its own high Doppler, and so lowers its own margin.

_CROSSTALK_M = 0.65  # The antennas' own echo.
_HALF_BODY_M, _ONE_MACHINE_M = 0.2, 0.45
_BACK_WALL_M = -0.3, 0.7  # Where its echo is read, through a misjudged front wall.
_RINGING_CELLS = 3

_PANTING_MARGIN, _PANTING_LINE_SHARE, _PANTING_SLOW_SHARE = 1.5, 0.4, 0.12
_PANTING_OVER_FLICKER, _LOUD_PANTING_SLOW_SHARE = 1.5, 0.5
_WAKE_PROMINENCE = 4.0  # The gate's opening and shutting spreads a line.
_MOTOR_LINE_SHARE = 0.93  # Breaths differ one from the next, which spreads the rest.
_NO_SWAY_MARGIN, _NO_SWAY_SHARE = 0.6, 0.05
_STEADY, _METRONOMIC, _METRONOME_S = 0.7, 0.93, 5.0


def is_beside_static(find: Mover, spectra: Spectra, scene: Scene) -> bool:
    """A walker's shadow on a static echo is unlike it too."""
    waveform = find.first
    if find.in_wake or waveform.whole_depth > _DRIFT_DEPTH:
        return False
    return is_unlike_static(waveform.echo, waveform.edge_bin, spectra, scene.axis)


def is_in_the_wall(y_m: float, scene: Scene) -> bool:
    """Or before it. With fewer than three modules, a place is too unsure to say."""
    wall = scene.sensor.wall
    return bool(wall and scene.modules > 2 and y_m < wall.y_m + wall.thickness_m + _HALF_BODY_M / 2)


def why_the_rig(find: Mover, scene: Scene) -> str | None:
    if find.is_under_flicker and _is_in_the_crosstalk(find) and not find.has_trail:
        return "one of the many waveforms of the antennas' flicker"
    if not find.may_be_the_rig:
        return None
    if is_in_the_wall(find.place.y, scene):
        return "in the wall, or before it"
    if _is_in_the_crosstalk(find):
        return "the rig's own flicker or sway"
    if find.is_under_flicker and find.first.whole_depth < _CROSSTALK_DEPTH:
        return "the rest of the rig's flicker"
    return None


def is_flicker(find: Mover, scene: Scene) -> bool:
    """Of a find that has been judged."""
    return bool(why_the_rig(find, scene)) or (_is_in_the_crosstalk(find) and not find.is_source)


def _is_in_the_crosstalk(find: Mover) -> bool:
    """It lies in the antennas' own echo, and is no deeper than that can flicker."""
    return find.place.range_m < _CROSSTALK_M and find.first.whole_depth < _DEEPEST_FLICKER


def why_no_body(find: Mover, spectra: Spectra, scene: Scene) -> str | None:
    """The evidence that this is noise, the rig, or a walker's shadow."""
    waveform, place, habits = find.first, find.place, find.habits
    if place.is_one_modules_own(spectra.modules) and _needs_confirming(find, scene):
        return "in one module only"
    if reason := why_the_rig(find, scene):
        return reason
    if find.in_wake and clear_of_shadowed_walls_m(place, scene) < _HALF_BODY_M:
        return "a walker's shadow on the room's walls"
    if find.swing_hz and not find.in_wake:
        return None
    if find.is_person and (reason := why_no_arrival(waveform, spectra, scene.axis)):
        return reason
    is_brief = spectra.span_s <= _METRONOME_S * (1 + find.in_wake)  # The gate shuts out part of the window.
    if is_brief and _is_steady_tone(find) and not _sways(find):
        return "a steady tone, not yet heard well enough to tell from a motor's"
    if _has_rhythm(find) or (_pants_through_the_gate(find) if find.in_wake else _pants(find)):
        return None
    last_bin = scene.axis.bins - _RINGING_CELLS * scene.axis.bins_in(scene.axis.resolution_m)
    if waveform.edge_bin > last_bin and waveform.margin < _PLAIN_MARGIN:
        return "faint, at the scan's very end, where a radio's burst rings"
    if _is_faint(find, scene) and not _moves_what_stands_there(find, spectra, scene):
        return "faint, with no rhythm"
    if _drifts(find):
        return "as slow as drift"
    if (
        habits.slow_share < _LEAST_SLOW_SHARE
        and habits.rhythm.prominence < CLEAR
        and waveform.slow_margin < 1
    ):
        return "as quick as noise"
    if _is_slight(find):
        return "a static echo's own flicker"
    if find.in_wake and not _outlasts_a_walker(find):
        return "what the gate let through of a walker, or of their shadow"
    return None


def _needs_confirming(find: Mover, scene: Scene) -> bool:
    """Modules that stand together hear much alike. Around a room, only the nearest may hear a breath."""
    if scene.is_spread_out:
        return find.may_be_the_rig or not _has_rhythm(find)
    return find.margin > _PLAIN_MARGIN


def _is_slight(find: Mover) -> bool:
    return find.first.whole_depth < FLICKER_DEPTH and not find.is_beside_static


def _is_faint(find: Mover, scene: Scene) -> bool:
    waveform, place = find.first, find.place
    margin = max(waveform.margin, waveform.slow_margin * (waveform.depth > _SWEEPING_DEPTH))
    is_likely_no_echo = find.verdict is not PLAINLY and find.verdict.score > _LIKELY_POINTS
    if scene.modules == 1 and is_likely_no_echo and _is_clear(find):
        return margin < (_ALONE_MARGIN if find.verdict.score >= PLAINLY.score else _SHARED_MARGIN)
    if place.modules < 3 or find.may_be_the_rig:
        return margin < (_SHARED_MARGIN if _is_plainly_alive(find, scene) else _PLAIN_MARGIN)
    if find.verdict is not PLAINLY or find.in_wake:
        # A faint echo off a cabinet focuses as a body does, so no doubt may be left.
        is_no_echo = find.verdict.score >= PLAINLY.score and not find.in_wake
        return margin < _SHARED_MARGIN and not (is_no_echo and _has_a_body(find))
    return margin < _ALONE_MARGIN and not _has_a_body(find)


def _is_clear(find: Mover) -> bool:
    """Of the rig and of walkers."""
    return not (find.may_be_the_rig or find.in_wake)


def _has_a_body(find: Mover) -> bool:
    """Its sway or breath focuses on one place, as noise and drift seldom do.

    With nobody nearer it may do so less well, if a static echo focuses there too. Clutter can prevent that.
    """
    least = _MOTION_FOCUS if find.standing > _BODY_FOCUS and find.verdict is PLAINLY else _FOCUSED
    return find.slow_share > _MOSTLY and find.place.focus > least


def _moves_what_stands_there(find: Mover, spectra: Spectra, scene: Scene) -> bool:
    """This needs no phase, and no second module. With nobody nearer, it outweighs a small margin.

    Noise, a radio and garbage have no static echo's shape. Drift has, but is slighter and slower.
    """
    waveform = find.first
    if find.verdict is not PLAINLY or find.in_wake or find.margin < _STANDING_MARGIN:
        return False
    is_lively = waveform.lively_margin > max(_LIVELY_SHARE * waveform.margin, _STANDING_LIVELY_MARGIN)
    is_deep = waveform.whole_depth > shake_depth(scene.axis)
    return is_lively and is_deep and is_like_static(waveform.echo, waveform.edge_bin, spectra, scene.axis)


def _is_plainly_alive(find: Mover, scene: Scene) -> bool:
    """It is clear of the rig and of walkers, is nobody's echo, and is too quick for drift.

    If it is all that tells the room from an empty one, it must also be unlike a rig's shake, which is shallow
    and has a static echo's shape.
    """
    waveform = find.first
    if (
        find.verdict is PLAINLY
        and waveform.whole_depth < shake_depth(scene.axis)
        and not find.is_beside_static
    ):
        return False
    return _is_clear(find) and waveform.independence > _UNLIKE_ANYONE and waveform.lively_margin > _LIVELY


def _drifts(find: Mover) -> bool:
    """Drift is slow, is slight, comes from no one place, and trails no echoes. A breath can be as slow."""
    waveform, place = find.first, find.place
    if find.has_trail:
        return False
    is_slow = waveform.lively_margin < clip(_LIVELY_SHARE * waveform.margin, *_LIVELY_MARGINS)
    is_placed = place.modules > 2 and place.focus > _FOCUSED
    return is_slow and waveform.whole_depth < _DRIFT_DEPTH and not is_placed


def _has_rhythm(find: Mover) -> bool:
    rhythm, slight = find.habits.rhythm, _is_slight(find)
    is_pure = rhythm.share > _PURE_LINE_SHARE
    is_odd = slight or rhythm.rate_hz > FASTEST_CALM_BREATH_HZ
    rings = find.may_be_the_rig and find.margin < _ALONE_MARGIN  # As a radio's burst does there.
    must_be_sure = (
        _drifts(find) or find.in_wake or rings or _is_in_the_crosstalk(find) or (is_odd and not is_pure)
    )
    must_be_pure = slight and find.may_be_the_rig
    is_enough = is_pure if must_be_pure else rhythm.share > _LEAST_LINE_SHARE
    return is_enough and rhythm.prominence > (_SURE if must_be_sure else _LIKELY)


def _pants(find: Mover) -> bool:
    """Panting can be too uneven to make a line. Drift and flicker are strongest where they are slowest."""
    rhythm, slow_share = find.habits.rhythm, find.habits.slow_share
    is_quick = rhythm.rate_hz > FASTEST_CALM_BREATH_HZ and slow_share < _PANTING_SLOW_SHARE
    is_one_rate = is_quick and rhythm.share > _PANTING_LINE_SHARE
    is_clear = is_one_rate and find.margin > _PANTING_MARGIN
    is_past_the_rig = not find.may_be_the_rig
    if _is_slight(find):
        return is_clear and is_past_the_rig and find.first.whole_depth > _SHALLOWEST_DEPTH
    if is_one_rate and is_past_the_rig and rhythm.prominence > _LIKELY:  # A line makes up for a small margin.
        return True
    # Loud panting fills the band that the noise is taken from, and so lowers its own margin.
    is_loud = find.first.over_flicker * (1 - slow_share) > _PANTING_OVER_FLICKER
    return is_clear or (is_loud and slow_share < _LOUD_PANTING_SLOW_SHARE)


def _pants_through_the_gate(find: Mover) -> bool:
    """What is left of a walker or their shadow is slow, or is spread over every rate."""
    rhythm = find.habits.rhythm
    is_line = rhythm.prominence > _WAKE_PROMINENCE and rhythm.share > _LEAST_LINE_SHARE
    return is_line and rhythm.rate_hz > FASTEST_CALM_BREATH_HZ and not find.may_be_the_rig


def _outlasts_a_walker(find: Mover) -> bool:
    waveform = find.first
    margin = _WAKE_MARGIN / 2 if find.place.focus > _FOCUSED else _WAKE_MARGIN
    return waveform.margin > margin and waveform.depth > max(_MOSTLY * waveform.whole_depth, _SHADOW_DEPTH)


def inside_walls_m(place: Place, scene: Scene) -> float:
    """How far from the back and side walls, with the benefit of its bearing's doubt."""
    if scene.sensor.area_m is None or scene.modules == 1:
        return math.inf
    x0, _, x1, y1 = scene.area_m
    return min(y1 - place.y, min(place.x - x0, x1 - place.x) + place.sigma_across_m / 2)


def clear_of_shadowed_walls_m(place: Place, scene: Scene) -> float:
    """The same while someone walks. One module then doubts the back wall's whole range, and no other."""
    if scene.modules == 1 and is_at_the_back_walls_range(place, scene):
        return 0.0
    return inside_walls_m(place, scene)


def is_at_the_back_walls_range(place: Place, scene: Scene) -> bool:
    """For one module, which has no bearing."""
    beyond_m = scene.centre_xy.item(1) + place.range_m - scene.area_m[3]
    return scene.sensor.area_m is not None and _BACK_WALL_M[0] < beyond_m < _BACK_WALL_M[1]


def why_machine(find: Mover, machines: list[Mover], spectra: Spectra) -> str | None:
    """Evidence that no person gives. A body that pants or waves also sways, and keeps no exact time."""
    if find.swing_hz:
        return None
    rhythm, is_placed = find.habits.rhythm, spectra.modules > 2
    is_tone = _is_steady_tone(find) and spectra.span_s > _METRONOME_S  # A few breaths can be alike.
    is_all_tone = rhythm.share > _STEADY and find.habits.slow_share < _LEAST_SLOW_SHARE / 2
    if is_tone and rhythm.steadiness > _METRONOMIC and is_all_tone:
        return "a fast tone, steadier than any breath"
    if _sways(find):
        return None
    if is_tone and rhythm.share > _MOTOR_LINE_SHARE:
        return "a pure, fast tone with no sway at all"
    if machines and find.habits.slow_share < _LEAST_SLOW_SHARE:
        if any(math.dist(one.place[:2], find.place[:2]) < _ONE_MACHINE_M for one in machines if is_placed):
            return "as quick as the machine at its very place, with no sway at all"
        if not _pants(find):
            return "as quick as a nearer machine, with no sway at all"
    return None


def _is_steady_tone(find: Mover) -> bool:
    rhythm = find.habits.rhythm
    return (
        rhythm.prominence > _SURE and rhythm.rate_hz > FASTEST_CALM_BREATH_HZ and rhythm.steadiness > _STEADY
    )


def _sways(find: Mover) -> bool:
    return find.first.slow_margin > max(_NO_SWAY_MARGIN, _NO_SWAY_SHARE * find.margin)
