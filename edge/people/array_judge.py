"""What modules that stand together add to telling someone who stays from a nearer person's echo.

The points were fitted to simulated rooms, bare and cluttered, and tried on full-wave ones. Clutter can only
add to a static echo, so a strong one counts for nothing, and only a weak one counts against a find.
"""

from edge.people.movers import Mover
from edge.people.placing import apart_m
from edge.people.roles import clip, decades
from edge.people.spectra import Spectra
from edge.scene.geometry import Scene

_BODY_M = 0.6

# For each clue, the value that speaks neither way.
_SHARP_RAD, _STANDING_SCATTER, _WAVEFORMS, _LIVELY_MARGIN, _SPAN_S, _FAR_M = 0.125, 0.15, 2.5, 12.5, 11.0, 5.5
_LIKENESS, _AT_THEIR_FRONT, _BULK, _TRAIL, _THEIR_FOCUS = 0.2, 0.1, 0.4, 0.5, 0.5
_APART_M, _DEPTH, _UNEVENNESS = 1.8, 0.018, 0.7


def array_points(
    find: Mover, nearer: list[Mover], closest: Mover, clear: float, spectra: Spectra, scene: Scene
) -> dict[str, float]:
    """It is `clear`, 0 to 1, of the `closest` one's tail, which is as sharp as their body."""
    place, waveform, view = find.place, find.first, find.view
    aside = min(abs(one.place.sine(scene) - place.sine(scene)) for one in nearer)
    # An echo in the back wall is sharp too, but keeps near its person's line of sight.
    sharpness = clip(3.6 * decades(_SHARP_RAD / place.sigma_rad), 0, 1.2 + 6.4 * aside)
    own = view.outline(waveform.echo)
    at_their_front = max(one.view.outline(waveform.echo).front for one in nearer) / own.front
    unheard = clip(2 * decades(_AT_THEIR_FRONT / at_their_front), -1.2, 1.3)
    # Side by side, one front is heard at the other whoever made it.
    behind = clip((place.range_m - closest.place.range_m) / _BODY_M, 0, 1)
    their_focus = max(view.outline(one.first.echo).focus for one in nearer)
    like_theirs = max(view.likeness(one.first.echo, waveform.echo) for one in nearer)
    bulk = _bulk(find, spectra) / min(_bulk(one, spectra) for one in nearer)
    return {
        "a sharp bearing of its own": clear**2 * sharpness,
        "far from the others": 1.4 * min(apart_m(closest.place, place) - _APART_M, 0.7),
        "not heard at a nearer person's front": behind * unheard - 0.6 * (1 - behind),
        "a nearer person's echo focuses there": -2.5 * (their_focus - _THEIR_FOCUS),
        "shaped like a nearer person's echo": -1.4 * min(like_theirs, 0.6),
        "trails echoes, as a body does": clip(2.5 * decades(own.trail / _TRAIL), -0.5, 0.5),
        "a body stands there": 1.2 * (min(find.standing - place.focus, 0) + _STANDING_SCATTER),
        "too little stands there for a body": clip(3.5 * decades(bulk / _BULK), -3.8, 0),
        "unlike what stands there": 8.4 * min(view.likeness(spectra.echo, waveform.echo) - _LIKENESS, 0),
        "a slight stir of a strong echo": clip(0.8 * decades(waveform.whole_depth / _DEPTH), -1.8, 0),
        "by someone restless": -0.9 * decades(len(closest.waveforms) / _WAVEFORMS),
        "in jerks, as their leavings are": -2.8 * clip(find.habits.unevenness - _UNEVENNESS, 0, 0.8),
        "livelier than sway": 0.7 * decades(clip(waveform.lively_margin, 0.3, 30) / _LIVELY_MARGIN),
        "shows soon, as faint echoes do not": max(0.05 * (_SPAN_S - spectra.span_s), -0.65),
        "far, where echoes gather": max(0.24 * (_FAR_M - place.range_m), -0.85),
    }


def _bulk(find: Mover, spectra: Spectra) -> float:
    """The static echo at its place, allowing for distance."""
    return find.view.outline(spectra.echo).focused_front * max(find.place.range_m, 1.0) ** 2
