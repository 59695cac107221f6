"""Examines one place in the history for breathing."""

from dataclasses import dataclass

import numpy as np

from edge.people.demodulate import Rhythm, best_rhythm
from edge.people.rhythm import correlation, prominence
from edge.people.two_speed import TwoSpeedMotion
from edge.people.waveform import measure_activity, read_place, remove_steps
from edge.scene.geometry import Scene
from hal.jit import Boolx1, F64x1

_BODY_REACH_M = 0.17
_RECENT_S = 2.5
_LEAST_SNAPSHOTS = 6


@dataclass(frozen=True, slots=True)
class Breath:
    rhythm: Rhythm
    ends_at: int
    """Count of snapshots at the end of the rhythm's wave."""
    span_s: float
    snr: float
    """Of the rhythm, over the whole span."""
    prominence: float
    activity: float
    """Power in the last moments, over the noise."""
    liveliness: float
    """Movement in the last moments, over that of the whole span."""
    depth: float
    """Movement over the static echo here. A radar's own flicker is a small share of some strong echo."""
    flicker: float
    """Frame-to-frame flicker, over the movement in the breathing band."""
    disturbed: bool
    """Something as large as an arrival or a departure has just happened here."""

    def step_with(self, other: "Breath") -> tuple[float, float]:
        """How closely the two move together (0 to 1), and over how many seconds."""
        lead = self.ends_at - other.ends_at
        together, length = correlation(self.rhythm.wave, other.rhythm.wave, lead)
        return (
            (together, self.span_s * length / len(self.rhythm.wave)) if length >= _LEAST_SNAPSHOTS else (0, 0)
        )


class Stethoscope:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        axis = scene.axis
        self._stride = axis.bins_in(max(axis.resolution_m, 0.06))
        self._width = 2 * max(round(_BODY_REACH_M / (self._stride * axis.step_m)), 1) + 1

    def listen(
        self, motion: TwoSpeedMotion, place: F64x1, span_s: float, in_phase: bool, usable: Boolx1
    ) -> Breath | None:
        """None if too little is known yet. The modules are summed if `in_phase`, else kept side by side."""
        history, axis = motion.history, self._scene.axis
        period_s = history.period_s
        length = min(round(span_s / period_s), history.held)
        length -= length % (4 if length > 32 else 2)  # Fewer sizes of filter to keep.
        range_m = self._scene.paths.trace(place[None])[0, :, 0]
        at = (range_m - axis.start_m) / axis.step_m
        cells = [
            (m, min(max(int(at[m]), 0), axis.bins - 1)) for m, used in enumerate(usable.tolist()) if used
        ]
        noise = float(sum(motion.slow_noise[cell] for cell in cells))
        if length < _LEAST_SNAPSHOTS or not noise:
            return None
        # From sums over modules to the power in one channel, and in all of them.
        each = 1 / (2 * len(cells) ** (2 if in_phase else 1))
        every = self._width / len(cells) ** 2 if in_phase else self._width
        flicker = float(sum(motion.flicker[cell] for cell in cells))

        series = np.zeros((length, 2 * self._width * (1 if in_phase else len(at))))
        phase_rad = axis.phase_rad_per_m * range_m
        read_place(history.ring, history.newest, at, phase_rad, usable, self._stride, self._width, series)
        static = float(series[-1] @ series[-1])
        recent = min(max(round(_RECENT_S / period_s), 4), length)
        least_kept = remove_steps(series, 2 * recent, np.empty(length))
        power, lately, usual = measure_activity(series, recent)
        activity = power / (noise * every)
        rhythm = best_rhythm(series, period_s, deep=activity > 10)
        return Breath(
            rhythm,
            history.taken,
            length * period_s,
            snr=rhythm.energy / (max(noise, flicker) * each),
            prominence=prominence(series, rhythm.rate_hz * period_s),
            activity=activity,
            liveliness=lately / usual,
            depth=usual / (static + usual),
            flicker=flicker * every / (usual / 2),
            disturbed=least_kept < 0.3,
        )
