"""Separates movers in slow time, nearest first.

All of one mover's tail, side lobes and multipath share its few waveforms, and none of them comes before its
first arrival. So: take the nearest range that stands out, find the strongest waveform there, remove that
waveform from every range, and look again. What is left further out is something else.
"""

import math
from dataclasses import dataclass

import numpy as np

from edge.people.bands import band_means
from edge.people.spectra import Spectra
from edge.scene.geometry import RangeAxis
from hal.jit import Boolx1, C64x2, F32x1, F32x2, F32x3, F64x1, I64x2, kernel, subkernel

MOST_WAVEFORMS = 40
_DRIFT_HZ, _SLOW_HZ = 0.17, 0.7
_USUAL_BREATH_HZ = 0.17, 0.4
_PEAK_OVER_BODY = 2.0  # A body's strongest bin over its mean, with what its rate's wander spills.
_LEAD_M = 0.6
_TAIL_DOUBT = 4.0
_FOOT = 0.1  # A body begins where the power passes this share of its peak.
_LEFT_BEHIND = 0.003  # Of what was removed: no body is quite linear in its waveforms.
_ROW_MARGIN = 0.4  # Rows that reach this share of a detection belong to the waveform.
_ROUNDS = 8
_POOLED_BELOW = 300.0  # A waveform's energy over its noise; fainter ones gain from their multipath.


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
    whole_depth: float
    """The same for all the motion there."""
    flicker: float
    """The power there at high Doppler, beyond the noise."""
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


@subkernel
def _box(row: F32x1, half: int, b: int) -> np.float32:
    first, end, total = max(b - half, 0), min(b + half + 1, len(row)), np.float32(0)
    for near in range(first, end):
        total += row[near]
    return total / np.float32(end - first)


@subkernel
def _margin(levels: F32x2, floor: F32x2, thresholds: F64x1, half: int, band: int, b: int) -> float:
    return (_box(levels[band], half, b) / _box(floor[band], half, b) - 1) / (thresholds[band] - 1)


@kernel
def _nearest_edge(
    levels: F32x2,
    floor: F32x2,
    thresholds: F64x1,
    rows: I64x2,
    noise: F32x1,
    first: int,
    half: int,
    lead: int,
    profile: F32x1,
    chosen: Boolx1,
    margins: F64x1,
) -> tuple[int, int]:
    """The first bin that stands out, and the edge of the body there. Gives that body's rows and margins."""
    bands, bins = levels.shape
    seed = bins
    for band in range(bands):
        for b in range(first, seed):
            # A sum can pass only if some bin does, and that is cheap to try.
            if levels[band, b] > thresholds[band] * floor[band, b]:
                for near in range(max(b - half, first), min(b + half + 1, seed)):
                    if _margin(levels, floor, thresholds, half, band, near) > 1:
                        seed = near
                        break
            if b > seed + half:
                break
    if seed == bins:
        return bins, bins
    profile[:] = 0
    for band in range(bands):
        heard = False
        for b in range(seed, min(seed + lead, bins), half):
            heard |= _margin(levels, floor, thresholds, half, band, b) > 1
        for b in range(bins if heard else 0):
            profile[b] += (
                max(levels[band, b] - floor[band, b], 0) * (rows[band, 1] - rows[band, 0]) * noise[b]
            )
    edge = max(seed - half, first)
    for _ in range(6):
        peak = np.float32(0)
        for b in range(edge, min(edge + lead, bins)):
            peak = max(peak, _box(profile, 1, b))
        while edge < bins - 1 and _box(profile, 1, edge) < _FOOT * peak:
            edge += 1
    chosen[:] = False
    for band in range(bands):
        margins[band] = max(
            _margin(levels, floor, thresholds, half, band, min(edge + half, bins - 1)),
            _margin(levels, floor, thresholds, half, band, min(edge + 2 * half, bins - 1)) / 2,
        )
    strongest = margins.argmax()
    for band in range(bands):
        if band == strongest or (margins[band] > _ROW_MARGIN and band < bands - 1):
            chosen[rows[band, 0] : rows[band, 1]] = True
    return seed, edge


@kernel
def _greatest_margin(
    levels: F32x2, floor: F32x2, thresholds: F64x1, bands: int, half: int, first: int, end: int
) -> float:
    """In the first `bands` bands and the broad one."""
    greatest = 0.0
    for b in range(first, min(end, levels.shape[1]), half):
        for band in range(-1, bands):
            greatest = max(greatest, _margin(levels, floor, thresholds, half, band, b))
    return greatest


@subkernel
def _hear(values: F32x3, shape: F32x1, first: int, end: int, echo: F32x2) -> None:
    """How strongly each channel holds `shape`."""
    for m in range(len(values)):
        out = echo[m, first:end]
        for c in range(len(out)):
            out[c] = 0
        for k in range(len(shape)):
            row = values[m, k, first:end]
            for c in range(len(out) if shape[k] else 0):
                out[c] += shape[k] * row[c]


@subkernel
def _match(values: F32x3, echo: F32x2, first: int, end: int, chosen: Boolx1, shape: F32x1) -> float:
    """The waveform that the channels hold in the proportions of `echo`, scaled to 1. Returns its norm."""
    energy = 1e-30
    for k in range(len(shape)):
        total = np.float32(0)
        for m in range(len(values) if chosen[k] else 0):
            row, weights = values[m, k, first:end], echo[m, first:end]
            for c in range(len(row)):
                total += weights[c] * row[c]
        shape[k] = total
        energy += float(total) ** 2
    for k in range(len(shape)):
        shape[k] /= math.sqrt(energy)
    return math.sqrt(energy)


@kernel
def _strongest_waveform(
    values: F32x3, chosen: Boolx1, first: int, end: int, shapes: F32x2, echo: F32x2
) -> None:
    """The first singular pair of channels `first` to `end`, by power iteration.

    `shapes` becomes the waveform in the chosen rows, and the same channels' spectrum in all rows.
    """
    shape, other, width = shapes[0], shapes[1], values.shape[2]
    best = np.float32(-1)
    for k in range(len(shape)):
        total = np.float32(0)
        for m in range(len(values) if chosen[k] else 0):
            for c in range(first, end):
                total += values[m, k, c] ** 2
        if chosen[k] and total > best:
            best = total
            shape[:] = 0
            shape[k] = 1
    energy = 0.0
    for _ in range(_ROUNDS):
        _hear(values, shape, first, end, echo)
        energy = _match(values, echo, first, end, chosen, shape)
    _hear(values, shape, 0, width, echo)
    count = np.count_nonzero(chosen)
    if energy < _POOLED_BELOW * count:
        # Pooled with its echoes, if that changes it by no more than its noise: else they are not its own.
        for m in range(len(echo)):
            for c in range(width):
                echo[m, c] *= echo[m, c] ** 2 > 4
        _match(values, echo, first, width, chosen, other)
        alike = 0.0
        for k in range(len(shape)):
            alike += shape[k] * other[k]
        if 1 - alike**2 < min(2 * count / energy, 0.5):
            for k in range(len(shape)):
                shape[k] = other[k]
        _hear(values, shape, 0, width, echo)
    norm = _match(values, echo, first, end, np.ones(len(shape), np.bool_), other)
    own = 1e-30
    for m in range(len(echo)):
        for c in range(first, end):
            own += echo[m, c] ** 2
    for k in range(len(other)):
        other[k] *= norm / math.sqrt(own)


@kernel
def _remove(values: F32x3, shape: F32x1, echo: F32x2, share: float, power: F32x2, spent: F32x1) -> None:
    for k in range(len(shape)):
        if not shape[k]:
            continue
        spent[k] += shape[k] ** 2
        for b in range(power.shape[1]):
            power[k, b] = 0
        for m in range(len(values)):
            row, heard = values[m, k], echo[m]
            for c in range(len(row)):
                row[c] -= shape[k] * heard[c]
            for b in range(power.shape[1]):
                power[k, b] += np.float32(share / 2) * (row[2 * b] ** 2 + row[2 * b + 1] ** 2)


@kernel
def _with_nearer(shapes: F32x2, echoes: F32x3, first: int, end: int, spectra: F32x2) -> None:
    """`spectra[2]` becomes `spectra[1]`, the last waveform's, with what the earlier ones took put back."""
    own = echoes[-1, :, first:end]
    norm = math.sqrt((own * own).sum()) + 1e-30
    spectra[2] = spectra[1]
    for earlier in range(len(shapes) - 1):
        overlap = (echoes[earlier, :, first:end] * own).sum() / norm
        for k in range(shapes.shape[1]):
            spectra[2, k] += overlap * shapes[earlier, k]


@kernel
def _band_motion(
    levels: F32x2, all_levels: F32x2, floor: F32x2, thresholds: F64x1, first: int, end: int, out: F32x2
) -> None:
    """For each band: what stands out now, and all that there was."""
    for band in range(len(levels)):
        level, least = levels[band, first:end].mean(), floor[band, first:end].mean()
        out[0, band] = level - least if level > least * thresholds[band] else 0
        out[1, band] = all_levels[band, first:end].mean()


@kernel
def _independence(now: F32x2, before: F32x2, spent: F32x1, chosen: Boolx1, first: int, end: int) -> float:
    left, by_chance = 0.0, 1e-9
    for k in range(len(chosen)):
        if chosen[k]:
            left += max(now[k, first:end].mean() - 1, 0)
            by_chance += max(before[k, first:end].mean() - 1, 0) * max(1 - spent[k], 0.02)
    return left / by_chance


@kernel
def _strength(echo: F32x2, noise: F32x2, first: int, end: int) -> float:
    """The greatest between bins `first` and `end`, summed over modules, in the profiles' units."""
    greatest = 1e-300
    for b in range(first, end):
        total = 0.0
        for m in range(len(noise)):
            total += (echo[m, 2 * b] ** 2 + echo[m, 2 * b + 1] ** 2) * noise[m, b] / 2
        greatest = max(greatest, total)
    return greatest


class Pursuit:
    """Uses up the spectra's values."""

    def __init__(self, spectra: Spectra, axis: RangeAxis, caution: float, depth_m: float) -> None:
        """`caution` scales the excess over the noise that counts as motion, when pooled over `depth_m`."""
        self._spectra = spectra
        bands, (rows, bins) = spectra.bands, spectra.power.shape
        self._modules = int(np.count_nonzero(spectra.noise[:, 0]))
        self._noise = spectra.noise.sum(axis=0) / np.float32(self._modules)
        self._half, self._lead = axis.bins_in(depth_m / 2), axis.bins_in(_LEAD_M)
        cells = max(0.9 * (2 * self._half + 1) * min(axis.step_m / axis.resolution_m, 1), 1)
        self.thresholds = 1 + caution * (bands.thresholds(2 * self._modules * cells) - 1)
        # Neighbouring bins share their noise, so a sum over them is that much noisier.
        self._to_unit_noise = np.float32(math.sqrt(min(axis.step_m / axis.resolution_m, 1)))
        self._before = spectra.power.copy()
        self._levels = np.empty_like(spectra.floor)
        band_means(spectra.power, bands.rows, self._levels)
        self._all_levels = self._levels.copy()
        self.floor = spectra.floor + np.float32(_LEFT_BEHIND) * self._levels
        self._margins = np.empty(len(bands.rows))
        self._slow_margins: list[tuple[int, float]] = []
        from_hz = bands.rows[:-1, 0] * bands.row_hz
        self._drift_bands, self._slow_bands = from_hz.searchsorted([_DRIFT_HZ, _SLOW_HZ]).tolist()
        self._spent = np.zeros(rows, np.float32)
        self._shapes, self._count = np.empty((MOST_WAVEFORMS, rows), np.float32), 0
        self._echoes = np.empty((MOST_WAVEFORMS, len(spectra.values), 2 * bins), np.float32)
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
        needed = (self.floor[usual] * self.thresholds[usual, None] - 1) * bands.widths[usual, None]
        # What is unexplained there now hides as much again; a gate lets through only its square.
        needed = np.maximum(
            needed, (self._levels[usual] - self.thresholds[usual, None]) * bands.widths[usual, None]
        )
        heard = np.maximum(spectra.openness**2, 1e-6)
        faintest = needed.mean(axis=0) * self._noise * (_PEAK_OVER_BODY / spectra.length) / heard
        faintest[: spectra.first_bin] = np.inf
        return faintest

    def next(self) -> Waveform | None:
        if self._count == MOST_WAVEFORMS or (edge := self._next_edge()) is None:
            return None
        spectra, chosen, bins = self._spectra, self._chosen, len(self._profile)
        first, end = max(edge - 1, 0), min(edge + 2 * self._half + 1, bins)
        independence = _independence(spectra.power, self._before, self._spent, chosen, first, end)
        motion = np.empty((2, len(self._margins)), np.float32)
        _band_motion(self._levels, self._all_levels, self.floor, self.thresholds, first, end, motion)
        motion *= self._noise[edge]
        slow_margin, lively_margin = self._note_margins(edge)
        shapes, echo = np.empty((3, len(chosen)), np.float32), self._echoes[self._count]
        _strongest_waveform(spectra.values, chosen, 2 * first, 2 * end, shapes, echo)
        _remove(spectra.values, shapes[0], echo, 1 / self._modules, spectra.power, self._spent)
        band_means(spectra.power, spectra.bands.rows, self._levels)
        self._shapes[self._count] = shapes[0]
        self._count += 1
        _with_nearer(self._shapes[: self._count], self._echoes[: self._count], 2 * first, 2 * end, shapes)
        shapes[1:] *= self._to_unit_noise
        power = _strength(echo, spectra.noise, first, end) / (self._modules * spectra.length)
        static = max(spectra.static[edge : edge + self._half].tolist()) + 1e-30
        return Waveform(
            edge_bin=edge,
            spectrum=shapes[1],
            whole=shapes[2],
            echo=echo.view(np.complex64),
            power=power,
            depth=power / static,
            whole_depth=max(spectra.moving[first:end].tolist()) / static,
            flicker=max(spectra.flicker[edge:end].tolist()),
            margin=max(self._margins.tolist()),
            slow_margin=slow_margin,
            lively_margin=lively_margin,
            independence=independence,
            unexplained=motion[0],
            all_motion=motion[1],
        )

    def _next_edge(self) -> int | None:
        while True:
            seed, edge = _nearest_edge(
                self._levels, self.floor, self.thresholds, self._spectra.bands.rows, self._noise,
                self._first_bin, self._half, self._lead, self._profile, self._chosen, self._margins,
            )  # fmt: skip
            if seed == len(self._profile):
                return None
            if max(self._margins.tolist()) >= _ROW_MARGIN:
                self._first_bin = max(self._first_bin, seed - self._half)
                return edge
            self._first_bin = seed + self._half

    def _note_margins(self, edge: int) -> tuple[float, float]:
        """Slow motion counts if it is plain in the body's tail, or if an earlier waveform took it away."""
        margins, end = self._margins.tolist(), edge + self._lead + 2 * self._half
        behind = _greatest_margin(
            self._levels, self.floor, self.thresholds, self._slow_bands, self._half, edge, end
        )
        self._slow_margins.append(
            (edge, max([behind / _TAIL_DOUBT, margins[-1], *margins[: self._slow_bands]]))
        )
        slow = max(margin for at, margin in self._slow_margins if abs(at - edge) <= 2 * self._half)
        return slow, max(margins[self._drift_bands : -1], default=0.0)
