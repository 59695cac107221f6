"""Separates movers in slow time, nearest first.

All of one mover's tail, side lobes and multipath share its few waveforms, and none of them comes before its
first arrival. So: take the nearest range that stands out, find the strongest waveform there, remove that
waveform from every range, and look again. What is left further out is something else.
"""

import math
from dataclasses import dataclass

import numpy as np

from edge.people.bands import band_means
from edge.people.deflation import independence_of, remove, strength, strongest_waveform, with_nearer
from edge.people.spectra import Spectra
from edge.people.standing_out import ROW_MARGIN, band_motion, greatest_margin, nearest_edge
from edge.scene.geometry import RangeAxis
from hal.jit import Boolx1, C64x2, F32x1, F32x3, F64x1

MOST_WAVEFORMS = 40
_DRIFT_HZ = 0.17  # A radar's own drift stays under this.
_SLOW_HZ = 0.7  # Sway and calm breathing stay under this.
_USUAL_BREATH_HZ = 0.17, 0.4
_PEAK_OVER_BODY = 2.0  # A body's strongest bin over its mean, with what its rate's wander spills.
_LEAD_M = 0.6  # A body's peak comes within this of its edge.
_TAIL_DOUBT = 4.0  # Sway behind the edge may be something else's, so it counts for less.
_LEFT_BEHIND = 0.003  # Of what was removed: no body is quite linear in its waveforms.


@dataclass(slots=True)
class Waveform:
    edge_bin: int
    spectrum: F32x1
    """Its cosine transform as heard at the edge, all rows of it, with noise of power 1."""
    whole: F32x1
    """The same, with the nearer waveforms left in."""
    echo: C64x2
    """Modules x bins: where it is heard, in units in which noise has power 2."""
    power: float
    """Its variance in its strongest bin by the edge, in the profiles' units, as a mean over modules."""
    depth: float
    """`power` over the static echo there."""
    over_flicker: float
    """`power` over what changes there from one frame to the next."""
    whole_depth: float
    """The same for all the motion there."""
    margin: float
    """Over the threshold of detection."""
    slow_margin: float
    """The same for all the slow motion here, of any waveform: a body's sway and breath."""
    lively_margin: float
    """The same for what is too quick to be drift."""
    independence: float
    """The share of the motion here that nearer waveforms left, over what they would leave by chance."""
    unexplained: F32x1
    """For each band, the power here that nearer waveforms left, in the profiles' units; 0 if it is faint."""
    all_motion: F32x1
    """For each band, all the power here, with the noise."""
    rows: Boolx1
    """Of the transform, that stood out and that it was drawn from."""
    let_through: F32x1
    """The weight that each snapshot was heard with, at the edge."""


class Pursuit:
    """Uses up the spectra's values."""

    def __init__(
        self, spectra: Spectra, axis: RangeAxis, caution: float, depth_m: float, echoes: F32x3
    ) -> None:
        """`caution` scales the excess over the noise that counts as motion, when pooled over `depth_m`.

        `echoes` is room for every waveform's.
        """
        self._spectra = spectra
        bands, (rows, bins) = spectra.bands, spectra.power.shape
        self._modules = spectra.modules
        self._noise = spectra.noise.sum(axis=0) / np.float32(self._modules)
        self._half, self._lead = axis.bins_in(depth_m / 2), axis.bins_in(_LEAD_M)
        cells = max(0.9 * (2 * self._half + 1) * min(axis.step_m / axis.resolution_m, 1), 1)
        self._thresholds = 1 + caution * (bands.thresholds(2 * self._modules * cells) - 1)
        # Neighbouring bins share their noise, so a sum over them is that much noisier.
        self._to_unit_noise = np.float32(math.sqrt(min(axis.step_m / axis.resolution_m, 1)))
        self._levels = np.empty_like(spectra.floor)
        band_means(spectra.power, bands.rows, self._levels)
        self._all_levels = self._levels.copy()
        self._floor = spectra.floor + np.float32(_LEFT_BEHIND) * self._levels
        self._margins = np.empty(len(bands.rows))
        self._slow_margins: list[tuple[int, float]] = []
        from_hz = bands.rows[:-1, 0] * bands.row_hz
        self._drift_bands, self._slow_bands = from_hz.searchsorted([_DRIFT_HZ, _SLOW_HZ]).tolist()
        self._spent = np.zeros(rows, np.float32)
        self._shapes, self._count = np.empty((MOST_WAVEFORMS, rows), np.float32), 0
        self._echoes = echoes
        self._profile, self._chosen = np.empty(bins, np.float32), np.empty(rows, bool)
        self._first_bin = spectra.first_bin

    def faintest(self) -> F64x1:
        """For each bin, the variance of the faintest ordinary breath that would now stand out."""
        spectra, bands = self._spectra, self._spectra.bands
        low_hz, high_hz = bands.rows[:-1].T * bands.row_hz
        usual = np.flatnonzero(
            (high_hz > _USUAL_BREATH_HZ[0]) & (low_hz <= max(_USUAL_BREATH_HZ[1], low_hz[0]))
        )
        usual = usual if len(usual) else np.zeros(1, int)
        needed = (self._floor[usual] * self._thresholds[usual, None] - 1) * bands.widths[usual, None]
        # What is unexplained there now hides as much again; a gate lets through only its square.
        needed = np.maximum(
            needed, (self._levels[usual] - self._thresholds[usual, None]) * bands.widths[usual, None]
        )
        heard = np.maximum(spectra.gate.openness**2, 1e-6)
        faintest = needed.mean(axis=0) * self._noise * (_PEAK_OVER_BODY / spectra.length) / heard
        faintest[: spectra.first_bin] = np.inf
        return faintest

    def next(self) -> Waveform | None:
        if self._count == MOST_WAVEFORMS or (edge := self._next_edge()) is None:
            return None
        spectra, chosen = self._spectra, self._chosen
        first, end = self._front(edge)
        independence = independence_of(spectra.power, spectra.all_power, self._spent, chosen, first, end)
        motion = np.empty((2, len(self._margins)), np.float32)
        band_motion(self._levels, self._all_levels, self._floor, self._thresholds, first, end, motion)
        motion *= self._noise[edge]
        slow_margin, lively_margin = self._note_margins(edge)
        shapes, echo = np.empty((3, len(chosen)), np.float32), self._echoes[self._count]
        strongest_waveform(spectra.values, chosen, 2 * first, 2 * end, shapes, echo)
        remove(spectra.values, shapes[0], echo, 1 / self._modules, spectra.power, self._spent)
        band_means(spectra.power, spectra.bands.rows, self._levels)
        self._shapes[self._count] = shapes[0]
        self._count += 1
        with_nearer(self._shapes[: self._count], self._echoes[: self._count], 2 * first, 2 * end, shapes)
        shapes[1:] *= self._to_unit_noise
        power = strength(echo, spectra.noise, first, end) / (self._modules * spectra.length)
        static = max(spectra.static[edge : edge + self._half].tolist()) + 1e-30
        return Waveform(
            edge_bin=edge,
            spectrum=shapes[1],
            whole=shapes[2],
            echo=echo.view(np.complex64),
            power=power,
            depth=power / static,
            over_flicker=power / max(spectra.flicker[first:end].tolist()),
            whole_depth=max(spectra.moving[first:end].tolist()) / static,
            margin=max(self._margins.tolist()),
            slow_margin=slow_margin,
            lively_margin=lively_margin,
            independence=independence,
            unexplained=motion[0],
            all_motion=motion[1],
            rows=chosen.copy(),
            let_through=spectra.gate.weights_at(edge) * spectra.stilled,
        )

    def rest_at(self, edge_bin: int) -> C64x2:
        """The echo of the strongest waveform still left there. That is mostly sway, too slow to be sought."""
        values, chosen = self._spectra.values, np.arange(len(self._chosen)) > 0
        first, end = self._front(edge_bin)
        shapes, echo = np.empty((2, len(chosen)), np.float32), np.empty_like(self._echoes[0])
        strongest_waveform(values, chosen, 2 * first, 2 * end, shapes, echo)
        return echo.view(np.complex64)

    def _front(self, edge: int) -> tuple[int, int]:
        """The first and end bins that a waveform is drawn from."""
        return max(edge - 1, 0), min(edge + 2 * self._half + 1, len(self._profile))

    def _next_edge(self) -> int | None:
        while True:
            seed, edge = nearest_edge(
                self._levels, self._floor, self._thresholds, self._spectra.bands.rows, self._noise,
                self._first_bin, self._half, self._lead, self._profile, self._chosen, self._margins,
            )  # fmt: skip
            if seed == len(self._profile):
                return None
            if max(self._margins.tolist()) >= ROW_MARGIN:
                self._first_bin = max(self._first_bin, seed - self._half)
                return edge
            self._first_bin = seed + self._half

    def _note_margins(self, edge: int) -> tuple[float, float]:
        """Slow motion counts if it is plain in the body's tail, or if an earlier waveform took it away."""
        margins, end = self._margins.tolist(), edge + self._lead + 2 * self._half
        behind = greatest_margin(
            self._levels, self._floor, self._thresholds, self._slow_bands, self._half, edge, end
        )
        self._slow_margins.append(
            (edge, max([behind / _TAIL_DOUBT, margins[-1], *margins[: self._slow_bands]]))
        )
        slow = max(margin for at, margin in self._slow_margins if abs(at - edge) <= 2 * self._half)
        return slow, max(margins[self._drift_bands : -1], default=0.0)
