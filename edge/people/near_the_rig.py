"""Tells someone who lies close behind the wall from the flicker of the antennas and the wall itself.

A place there is too unsure to say which side of the wall it is on. But flicker keeps no rhythm, and is heard
at its own range alone, where a body trails echoes of its motion.
"""

import math

import numpy as np

from edge.people.movers import Mover
from edge.people.placing import Placer
from edge.people.pursuit import Waveform
from edge.people.spectra import Spectra
from edge.people.static_echo import FLICKER_DEPTH, RINGING_M
from edge.scene.geometry import RangeAxis, Scene

_FRONT_M, _TRAIL_M = 0.45, (0.7, 1.5)  # From the edge.
_OVER_NOISE = 4.0
_LEAST_OF_THE_FRONT = 0.005  # In power. Less could be the pulse's own skirt.
_LEAST_PURITY = 0.5  # Of the front's. Someone else further out matches any waveform a little.
_PROMINENCE, _LINE_SHARE = 10.0, 0.7  # In simulation, no flicker made such a line.
_WALL_ERROR_M = 0.1


def weigh_near_find(find: Mover, spectra: Spectra, placer: Placer, scene: Scene) -> None:
    """Sets whether it may be the rig. If not, it is placed again without the flicker before the wall."""
    waveform, rhythm, axis = find.first, find.habits.rhythm, scene.axis
    if find.place.range_m > RINGING_M:
        return
    has_line = rhythm.prominence > _PROMINENCE and rhythm.share > _LINE_SHARE
    breathes = has_line and waveform.whole_depth > FLICKER_DEPTH
    find.may_be_the_rig = not (breathes or has_trail(waveform, spectra, axis))
    if (wall := scene.sensor.wall) and scene.is_array and not find.may_be_the_rig:
        beyond = np.arange(axis.bins) >= spectra.first_bin - axis.bins_in(_WALL_ERROR_M)
        place = placer.place_waveform(waveform.echo * beyond, waveform.edge_bin)
        y_m = max(place.y, wall.y_m + wall.thickness_m)
        find.place = place._replace(y=y_m, range_m=math.dist((place.x, y_m), scene.centre_xy))


def has_trail(waveform: Waveform, spectra: Spectra, axis: RangeAxis) -> bool:
    edge_bin = waveform.edge_bin
    front = slice(edge_bin, edge_bin + axis.bins_in(_FRONT_M))
    trail = slice(*(edge_bin + axis.bins_in(later_m) for later_m in _TRAIL_M))
    if trail.stop > axis.bins:
        return False
    power = np.square(np.abs(waveform.echo))
    own = power.sum(axis=0) / (2 * spectra.modules)
    if own[trail].mean() < _OVER_NOISE:
        return False
    loudness, whole = (power * spectra.noise).sum(axis=0), spectra.all_power[waveform.rows].sum(axis=0)
    is_pure = own[trail].sum() / whole[trail].sum() > _LEAST_PURITY * own[front].sum() / whole[front].sum()
    return bool(is_pure and _LEAST_OF_THE_FRONT < loudness[trail].sum() / loudness[front].sum() < 1)
