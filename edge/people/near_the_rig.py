"""Tells someone who lies close behind the wall from the flicker of the antennas and the wall itself.

A place there is too unsure to say which side of the wall it is on. But flicker keeps no rhythm, and trails
no echoes.
"""

import math

import numpy as np

from edge.people.movers import Mover
from edge.people.placing import Placer
from edge.people.rhythm import FASTEST_CALM_BREATH_HZ
from edge.people.spectra import Spectra
from edge.people.static_echo import FLICKER_DEPTH, RINGING_M
from edge.scene.geometry import Scene

_PROMINENCE, _LINE_SHARE = 10.0, 0.7  # Flicker seldom makes such a line.
_PANT_PROMINENCE, _PANT_SHARE = 6.0, 0.5  # Nor a lesser one, so quick.
_WALL_ERROR_M = 0.1


def weigh_near_find(find: Mover, spectra: Spectra, placer: Placer, scene: Scene) -> None:
    """Sets whether it may be the rig. If not, it is placed again without the flicker before the wall."""
    waveform, rhythm, axis = find.first, find.habits.rhythm, scene.axis
    if find.place.range_m > RINGING_M:
        return
    is_quick = rhythm.rate_hz > FASTEST_CALM_BREATH_HZ
    prominence, share = (_PANT_PROMINENCE, _PANT_SHARE) if is_quick else (_PROMINENCE, _LINE_SHARE)
    has_line = rhythm.prominence > prominence and rhythm.share > share
    breathes = has_line and waveform.whole_depth > FLICKER_DEPTH
    find.may_be_the_rig = not (breathes or find.has_trail)
    if (wall := scene.sensor.wall) and scene.is_array and not find.may_be_the_rig:
        beyond = np.arange(axis.bins) >= spectra.first_bin - axis.bins_in(_WALL_ERROR_M)
        place = placer.place_waveform(waveform.echo * beyond, waveform.edge_bin)
        y_m = max(place.y, wall.y_m + wall.thickness_m)
        find.place = place._replace(y=y_m, range_m=math.dist((place.x, y_m), scene.centre_xy))
