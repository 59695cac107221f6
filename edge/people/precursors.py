"""Nothing of a body comes before its first arrival. What is heard there is the rig's shake or a radio."""

import numpy as np

from edge.people.pursuit import Waveform
from edge.people.spectra import Spectra
from edge.people.static_echo import first_clear_bin, is_unlike_static, moves_all_behind, shake_depth
from edge.scene.geometry import RangeAxis
from hal.jit import F32x1

_FRONT_M, _BEFORE_M, _SKIRT_M = 0.3, 0.4, 0.25
# Both are nearly as broad as noise, and so raise the floor that they must stand out from.
_MOST_SHAKE_MARGIN, _MOST_RADIO_MARGIN = 50.0, 8.0
_LOUDER, _AS_LOUD = 2.0, 0.5  # Of its own front's power.
_TWISTED = 2.0  # Times the depth. The ends of a rig that twists move further than its middle.
_MOSTLY_TAKEN = 0.5  # An independence: nearer waveforms took this much of the motion with them.
_MOST_OF_IT = 0.6  # Slow drift matches a faint sway by chance, but seldom so well.
_DEEPEST_SHAKE = 0.01  # Of a static echo's power. That is over a millimetre, at 2 GHz.
_OVER_NOISE, _OF_ITS_OWN = 1.6, 0.1
_LEAST_CELLS = 32  # A body can fill a shorter scan.
_CELLS_BEFORE = 8


def why_no_arrival(waveform: Waveform, spectra: Spectra, axis: RangeAxis) -> str | None:
    edge_bin, margin = waveform.edge_bin, waveform.margin
    is_shallow = waveform.whole_depth < _TWISTED * shake_depth(axis)
    if margin > _MOST_SHAKE_MARGIN and not is_shallow:
        return None
    power = np.square(np.abs(waveform.echo)).sum(axis=0) / (2 * spectra.modules)
    own = float(power[edge_bin : edge_bin + axis.bins_in(_FRONT_M)].mean())
    end, cell = edge_bin - axis.bins_in(_BEFORE_M), axis.bins_in(axis.resolution_m)
    usual, clear = _median(power), first_clear_bin(axis)
    if end - clear >= _CELLS_BEFORE * cell:  # Other people can fill all that lies further out.
        usual = min(usual, _median(power[clear:end]))
    is_long = axis.bins >= _LEAST_CELLS * cell
    if is_long and margin < _MOST_RADIO_MARGIN and usual > max(_OVER_NOISE, 1 + _OF_ITS_OWN * own):
        return "heard at every range, as a radio is"
    is_slight = margin <= _MOST_SHAKE_MARGIN and waveform.whole_depth < _DEEPEST_SHAKE
    if is_slight and _moves_a_nearer_echo(waveform, power[: max(end, 0)], _LOUDER * own, spectra, axis):
        return "louder before it arrives, as the rig's shake is"
    # Clutter can be as loud as the wall. A lone person moves echoes behind them too, but none before.
    nearer = power[: max(edge_bin - axis.bins_in(_SKIRT_M), 0)]
    is_nearer_too = is_shallow and (
        waveform.independence < _MOSTLY_TAKEN
        or _moves_a_nearer_echo(waveform, nearer, _AS_LOUD * own, spectra, axis)
    )
    if is_nearer_too and moves_all_behind(waveform.echo, edge_bin, spectra, axis):
        return "moves the wall and all behind it as one, as the rig's shake does"
    return None


def _moves_a_nearer_echo(
    waveform: Waveform, nearer: F32x1, least: float, spectra: Spectra, axis: RangeAxis
) -> bool:
    """`nearer` is its power in the first bins, which must reach `least`."""
    if not len(nearer):
        return False
    loudest = int(nearer.argmax())
    if nearer[loudest] <= max(least, _MOST_OF_IT * spectra.all_power[waveform.rows, loudest].sum()):
        return False
    # The floor over a strong static echo can hide a body's front, which is then louder than its tail.
    return not is_unlike_static(waveform.echo, loudest, spectra, axis)


def _median(power: F32x1) -> float:
    return float(np.partition(power, middle := len(power) // 2)[middle])
