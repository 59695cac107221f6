"""Tells someone else from what a nearer person's waveforms left of their echoes.

An echo is mostly made of its person's waveforms, is no louder than they at any rate, and stirs when they do.
"""

import math

import numpy as np

from edge.people.explain import on_walls
from edge.people.finds import Find
from edge.people.placing import Place
from edge.people.rhythm import same_rate
from edge.people.roles import Verdict, clip
from edge.people.spectra import Spectra
from edge.scene.geometry import Scene

# For each clue, the value that speaks neither way.
_INDEPENDENCE, _MARGIN, _PROMINENCE, _LOUDNESS_DB, _LATER_DB, _TOGETHER = 0.28, 6.0, 3.5, -5.0, 5.0, 0.5
_SHADOW_DEPTH = 5e-3
_SLOW_SHARE = 0.95
_PANTING_HZ = 0.8
_SHARP, _FOCUS_SCATTER = 0.9, 0.15
_PUSHED_ASIDE = 0.15  # Taking a line out leaves its skirts, which look like a line this far beside it.
_TAIL_M = 0.9
_SURE_SIGMAS = 3.0
_THEIR_PROMINENCE = 3.0
_MOSTLY_LINE = 0.4


def apart_m(first: Place, second: Place) -> float:
    """A difference in bearing counts only as far as it is sure."""
    along_m = first.range_m - second.range_m
    across_m = math.sqrt(max(math.dist(first[:2], second[:2]) ** 2 - along_m**2, 0))
    sigma_m = math.hypot(first.sigma_across_m, second.sigma_across_m, 0.1)
    return math.hypot(along_m, across_m * min(across_m / sigma_m / _SURE_SIGMAS, 1))


def judge_find(find: Find, nearer: list[Find], spectra: Spectra, scene: Scene) -> Verdict:
    waveform, rhythm = find.first, find.habits.rhythm
    theirs = [one.habits.rhythm for one in nearer if one.habits.rhythm.prominence > _THEIR_PROMINENCE]
    is_own = not any(
        same_rate(other.rate_hz, rhythm.rate_hz, spectra.span_s, _PUSHED_ASIDE) for other in theirs
    )
    line = clip(3 * math.log10(rhythm.prominence / _PROMINENCE + 1e-9), 0, 2.5) * min(
        rhythm.share / _MOSTLY_LINE, 1
    )
    pants = rhythm.rate_hz > _PANTING_HZ and rhythm.prominence > _THEIR_PROMINENCE and is_own
    loudest = np.max([one.first.all_motion * _spreading(one) for one in nearer], axis=0)
    loudness_db = 10 * math.log10(float((waveform.unexplained / loudest).max()) * _spreading(find) + 1e-9)
    together = max(float(one.habits.stirring @ find.habits.stirring) for one in nearer)
    sharpest = max(one.place.focus for one in nearer)
    closest_m = min(apart_m(one.place, find.place) for one in nearer)
    return Verdict.on_points(
        {
            "unlike nearer waveforms": clip(
                3 * math.log10(waveform.independence / _INDEPENDENCE + 1e-9), -3, 1.5
            ),
            "above the noise": clip(2 * math.log10(waveform.margin / _MARGIN), -1.5, 1),
            "a rhythm of its own": line * is_own,
            "louder than anyone nearer at some rate": clip((loudness_db - _LOUDNESS_DB) / 5, -4, 1.5),
            "as quick as overtones": -clip(12 * (_SLOW_SHARE - find.habits.slow_share), 0, 2) * (not pants),
            "blurred, where people focus": -6
            * max(sharpest - find.place.focus - _FOCUS_SCATTER, 0)
            * (sharpest > _SHARP),
            "louder further out": -clip((10 * math.log10(waveform.louder_later) - _LATER_DB) / 4, 0, 3),
            "could be a shadow on a static echo": -0.5 * (waveform.depth < _SHADOW_DEPTH),
            "stirs when someone nearer does": -3 * max(together - _TOGETHER, 0),
            "in someone's body or tail": -7 * max(1 - closest_m / _TAIL_M, 0),
            "modules around a room each see another side of a body": -2.0 * scene.is_spread_out,
            "on or beyond the room's walls": -2.5 * on_walls(find.place, scene),
            "in a walker's wake": -1.0 * find.in_wake,
        }
    )


def _spreading(find: Find) -> float:
    return max(find.place.range_m, 1.0) ** 2
