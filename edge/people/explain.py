"""Whatever moves is a person until it is explained. These are the explanations that need no other person."""

import math

from edge.people.finds import Find
from edge.people.placing import Place
from edge.people.rhythm import CLEAR
from edge.people.roles import clip
from edge.people.spectra import Spectra
from edge.scene.geometry import Scene

# A line's prominence. Wherever something else could make one, it must be sure.
_LIKELY, _SURE = 5.0, 10.0
_LEAST_LINE_SHARE, _PURE_LINE_SHARE = 0.3, 0.9
# Margins over the threshold for motion with no rhythm. A radar's own drift is seldom shared by its modules.
_SHARED_MARGIN, _PLAIN_MARGIN, _WAKE_MARGIN = 4.0, 10.0, 15.0
# What is too quick for drift must reach this share of the whole margin, within these bounds.
_LIVELY_SHARE, _LIVELY_MARGINS = 0.25, (0.8, 4.0)
_LEAST_SLOW_SHARE, _FOCUSED, _MOSTLY = 0.35, 0.8, 0.4
# Motion over the static echo where it is. A body is its own echo; flicker is a small share of a strong one.
_FLICKER_DEPTH, _CROSSTALK_DEPTH, _SHADOW_DEPTH, _DRIFT_DEPTH = 2e-4, 3e-3, 5e-3, 5e-3
_SWEEPING_DEPTH = 0.1  # So large a motion fills its own high Doppler, and so lowers its own margin.
_CROSSTALK_M, _RINGING_M = 0.5, 1.2  # The antennas' own echo, and how far it and the wall ring on.
_HALF_BODY_M = 0.2

_FASTEST_CALM_BREATH_HZ = 1.1
_NO_SWAY_MARGIN, _NO_SWAY_SHARE = 0.6, 0.05
_STEADY, _METRONOMIC, _METRONOME_S = 0.7, 0.93, 5.0
_SAME_MACHINE_M = 0.5


def why_no_body(find: Find, scene: Scene) -> str | None:
    """The evidence that this is noise, the rig, or a walker's shadow."""
    waveform, rhythm, place = find.first, find.habits.rhythm, find.place
    near = place.range_m < _RINGING_M
    slight = waveform.whole_depth < (_CROSSTALK_DEPTH if place.range_m < _CROSSTALK_M else _FLICKER_DEPTH)
    if scene.modules > 2 and place.modules < 2 and (waveform.margin > _PLAIN_MARGIN or scene.is_spread_out):
        return "in one module only"
    if find.in_wake and on_walls(place, scene):
        return "a walker's shadow on the room's walls"
    if slight and place.range_m < _CROSSTALK_M:
        return "the rig's own flicker or sway"
    is_slow = waveform.lively_margin < clip(_LIVELY_SHARE * waveform.margin, *_LIVELY_MARGINS)
    # Drift comes from no one place, and is slight.
    drifts = (
        is_slow and not (place.modules > 2 and place.focus > _FOCUSED) and waveform.whole_depth < _DRIFT_DEPTH
    )
    doubtful = slight or drifts or find.in_wake or rhythm.rate_hz > _FASTEST_CALM_BREATH_HZ
    is_pure = rhythm.share > _PURE_LINE_SHARE and not drifts and not find.in_wake
    prominence = _SURE if doubtful and not is_pure else _LIKELY
    if rhythm.prominence > prominence and rhythm.share > (
        _PURE_LINE_SHARE if near and slight else _LEAST_LINE_SHARE
    ):
        return None
    margin = max(waveform.margin, waveform.slow_margin * (waveform.depth > _SWEEPING_DEPTH))
    if margin < (_SHARED_MARGIN if place.modules > 2 and not near else _PLAIN_MARGIN):
        return "faint, with no rhythm"
    if drifts:
        return "as slow as drift"
    if find.habits.slow_share < _LEAST_SLOW_SHARE and rhythm.prominence < CLEAR and waveform.slow_margin < 1:
        return "as quick as noise"
    if slight:
        return "a static echo's own flicker"
    # A walker's leavings are many waveforms at once; a person is mostly one.
    is_one = waveform.depth > max(_MOSTLY * waveform.whole_depth, _SHADOW_DEPTH)
    if find.in_wake and not (is_one and waveform.margin > _WAKE_MARGIN / (1 + (place.focus > _FOCUSED))):
        return "what the gate let through of a walker, or of their shadow"
    return None


def on_walls(place: Place, scene: Scene) -> bool:
    """Nobody's middle is there, but that is where a shadow falls."""
    if scene.sensor.area_m is None or scene.modules == 1:
        return False
    x0, _, x1, y1 = scene.area_m
    return (
        place.y > y1 - _HALF_BODY_M
        or max(x0 - place.x, place.x - x1) > place.sigma_across_m / 2 - _HALF_BODY_M
    )


def why_machine(find: Find, machines: list[Find], spectra: Spectra) -> str | None:
    """Evidence that no person gives. A body that pants or waves also sways, and keeps no exact time."""
    waveform, rhythm = find.first, find.habits.rhythm
    is_tone = rhythm.prominence > _SURE
    is_fast_tone = is_tone and rhythm.rate_hz > _FASTEST_CALM_BREATH_HZ
    if is_tone and rhythm.steadiness > _METRONOMIC and spectra.span_s > _METRONOME_S:
        if is_fast_tone and rhythm.share > _STEADY and find.habits.slow_share < _LEAST_SLOW_SHARE / 2:
            return "a fast tone, steadier than any breath"
        at_machine = any(math.dist(one.place[:2], find.place[:2]) < _SAME_MACHINE_M for one in machines)
        if at_machine or (waveform.flicker > waveform.power and not find.in_wake):
            return "the alias of something that spins"
    if waveform.slow_margin > max(_NO_SWAY_MARGIN, _NO_SWAY_SHARE * waveform.margin):
        return None
    if is_fast_tone and rhythm.steadiness > _STEADY:
        return "a steady, fast tone with no sway at all"
    if waveform.flicker > waveform.power / 2 and not find.in_wake:
        return "flickers faster than a body moves, with no sway at all"
    if machines:
        return "as quick as a nearer machine, with no sway at all"
    return None
