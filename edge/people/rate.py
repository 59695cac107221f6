"""A breathing rate that can be trusted, or none."""

import numpy as np

from edge.people.false_lines import is_an_overtone, stops_and_starts
from edge.people.habits import in_time
from edge.people.limbs import SAME_SWING
from edge.people.movers import Mover
from edge.people.rhythm import Rhythm, find_rhythm, same_rate
from edge.people.spectra import Spectra
from hal.jit import F32x1, F64x2

_LEAST_SPAN_S = 7.0
_WAVEFORMS = 3
_CLEAR = 5.0
_PLAINLY_INDEPENDENT = 0.7
_PANTING_HZ = 1.1
_CLEAR_PANTING = 8.0
_SWAY_HZ = 0.25
_AMONG_OVERTONES = 2.0  # A limb's alias to any rate, so a line among them must be this much clearer.
_SURE_BREATHS = 7.0  # Fewer must be that much clearer: sway makes a few even swings by chance.
_LEAST_SHARE, _STEADY = 0.15, 0.75  # Chance lines are mostly a small part of the motion, or ragged.
_MOST_PANTING_OVERTONES = 0.1  # Panting is shallow. An arm that waves as fast sweeps through many waves.
_DEEP_RAD = 0.25  # Of phase in one snapshot.
_DEEP_OVER_NOISE = 100.0


def breathing_rate_hz(
    person: Mover, everyone: list[Mover], spectra: Spectra, chest_is_slow: bool
) -> float | None:
    """Unless the `chest_is_slow` for the wavelength, a breath swings as a limb does."""
    if spectra.span_s < _LEAST_SPAN_S:
        return None
    swing_hz = person.swing_hz if chest_is_slow else None
    waves = in_time(spectra, *_strongest(person, swing_hz, spectra))
    rhythm = find_rhythm(waves, spectra.period_s, 1.0, over_sway=True)
    if person.first.independence < 1:
        # Taking nearer movers out also bends this one's waveform, so it is read with them left in as well.
        whole = find_rhythm(in_time(spectra, person.first.whole), spectra.period_s, 1.0, over_sway=True)
        theirs = any(
            one.rate_hz and same_rate(one.rate_hz, whole.rate_hz, spectra.span_s) for one in everyone
        )
        is_own = not theirs or person.first.independence > _PLAINLY_INDEPENDENT
        rhythm = whole if is_own and _clarity(whole) > _clarity(rhythm) else rhythm
    deep = _deep_rhythm(waves, spectra.period_s)
    if deep and _clarity(deep) > 1 and (_clarity(rhythm) < 1 or deep.rate_hz < 0.7 * rhythm.rate_hz):
        rhythm = deep
    if person.in_wake:  # A gate chops a line up, however steady.
        rhythm = rhythm._replace(steadiness=1.0) if rhythm is not deep else rhythm
    waving = rhythm.rate_hz > _PANTING_HZ and (rhythm is deep or rhythm.overtones > _MOST_PANTING_OVERTONES)
    if swing_hz:
        waving |= same_rate(swing_hz, rhythm.rate_hz, spectra.span_s, SAME_SWING)
    needed = max(_SURE_BREATHS / (rhythm.rate_hz * spectra.span_s) / _like_sway(rhythm), 1)
    needed *= _AMONG_OVERTONES if swing_hz else 1
    if _clarity(rhythm) <= needed or waving or stops_and_starts(rhythm.rate_hz, person, spectra):
        return None
    return None if rhythm is not deep and is_an_overtone(rhythm.rate_hz, person, spectra) else rhythm.rate_hz


def _strongest(person: Mover, swing_hz: float | None, spectra: Spectra) -> list[F32x1]:
    """Their spectra. Most of a waver's are the limb's, so there only what is slower than it counts."""
    if swing_hz is None:
        return [one.spectrum for one in sorted(person.waveforms, key=lambda one: -one.power)[:_WAVEFORMS]]
    slower = slice(spectra.bands.first_row, round((1 - 2 * SAME_SWING) * swing_hz / spectra.bands.row_hz))
    return [max((one.spectrum for one in person.waveforms), key=lambda rows: rows[slower] @ rows[slower])]


def _clarity(rhythm: Rhythm) -> float:
    """Over 1 if it can be trusted. Sway makes slow lines by chance, and there are many fast ones."""
    if rhythm.rate_hz > _PANTING_HZ:
        return rhythm.prominence / _CLEAR_PANTING
    whole = min(rhythm.share / _LEAST_SHARE, 1) * min(rhythm.steadiness / _STEADY, 1)
    return whole * rhythm.prominence / (_CLEAR * _like_sway(rhythm))


def _like_sway(rhythm: Rhythm) -> float:
    """1, or more for a line as slow as sway."""
    return 1 + 3 * max(_SWAY_HZ / rhythm.rate_hz - 1, 0)


def _deep_rhythm(waves: F64x2, period_s: float) -> Rhythm | None:
    """A deep breath, or any at a high carrier, carries the echo round a circle, which has overtones.

    The chest's speed is then how fast the path of two waveforms turns, wherever the circle's centre lies.
    """
    if len(waves) < 2:
        return None
    steps = np.diff(waves[0] + 1j * waves[1])
    turns, power = (steps[1:] * steps[:-1].conj()).imag, np.square(np.abs(steps)).mean()
    if power < _DEEP_OVER_NOISE or np.abs(turns).mean() < _DEEP_RAD * power:
        return None
    return find_rhythm(np.cbrt(turns)[None], period_s, 1e-9, over_sway=True)
