"""A window of the history as Doppler spectra, and the floor that noise, the rig and walkers set in them."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from edge.people.bands import Bands, band_means, bands_of
from edge.people.gating import Gate
from edge.people.history import LONGEST_WINDOW_S, snapshots_in
from edge.people.scratch import Scratch
from edge.people.two_speed import TwoSpeedMotion
from edge.scene.geometry import Scene
from edge.scene.signals import Tick
from hal.jit import Boolx1, Boolx2, C64x2, F32x1, F32x2, F32x3, kernel

_NOISE_FROM_HZ = 1.5
_NOISE_BLOCKS = 8
_NOISE_REACH_M = 0.12
_FLAT_WITHIN = 1.35  # Bins this close to their module's usual noise differ from it by chance.
_DEAF_SHARE = 1e-3  # Of the quiet level. A bin that is held steady says nothing of the noise.
_MOST_OVER_FLICKER = 8.0  # Real noise is coloured, but no more than this: the rest is somebody.
_RIG_ZONE_M = 0.45
# Of an echo's power. A radar's timing and gain wander by less; further out, so may a shallow breath.
_MOST_RIG_SHARE, _MOST_FAR_SHARE = 1e-2, 1e-4
_RIG_MARGIN = 4.0
_WAKE_SHARE = 0.03
_WAKE_LEAK = 2.0  # Times the noise: what a gate lets through at its edges.
_WAKE_SLOPE = 5.0  # A walker's clutter is nearly flat in Doppler; it falls by less than this in an octave.
_RECENT_S = 1.0
_VALUES_A_STEP = 60_000


@dataclass(slots=True)
class Spectra:
    values: F32x3
    """Modules x rows of the cosine transform x the real and imaginary part of each bin. Noise has power 1."""
    power: F32x2
    """Rows x bins: the mean over usable modules."""
    all_power: F32x2
    """The same, before any waveform is taken out."""
    noise: F32x2
    """Modules x bins: the power that was scaled to 1; zero for an unusable module."""
    floor: F32x2
    """Bands x bins."""
    bands: Bands
    length: int
    period_s: float
    echo: C64x2
    """Modules x bins: the static echo."""
    static: F32x1
    """The strongest echo that is now near each bin."""
    moving: F32x1
    """The variance in each bin, beyond its noise."""
    flicker: F32x1
    """Each bin's power at the frames' own high Doppler."""
    gate: Gate
    in_wake: Boolx1
    first_bin: int
    """Whatever moves before it is the rig or the wall."""
    stilled: F32x1 | float = 1.0
    """A weight for each snapshot, on top of the gate's."""

    @property
    def usable(self) -> Boolx1:
        """For each module."""
        return self.noise[:, 0] != 0

    @property
    def modules(self) -> int:
        """That are usable."""
        return int(np.count_nonzero(self.usable))

    @property
    def span_s(self) -> float:
        return self.length * self.period_s


@kernel
def _block_powers(values: F32x2, first: int, reach: int, row: F32x1, out: F32x2) -> None:
    """The mean power in equal blocks of the rows from `first` on, over nearby bins."""
    blocks, bins = out.shape
    rows = (len(values) - first) // blocks
    for block in range(blocks):
        for b in range(bins):
            row[b] = 0
        for k in range(len(values) - (block + 1) * rows, len(values) - block * rows):
            for b in range(bins):
                row[b] += values[k, 2 * b] ** 2 + values[k, 2 * b + 1] ** 2
        for b in range(bins):
            start, end, total = max(b - reach, 0), min(b + reach + 1, bins), np.float32(0)
            for near in range(start, end):
                total += row[near]
            out[block, b] = total / (rows * (end - start))


@kernel
def _normalise(values: F32x2, noise: F32x1, share: float, out: F32x2, power: F32x2) -> None:
    scale = np.sqrt(np.float32(2) / noise)
    for k in range(len(out)):
        for b in range(len(noise)):
            re, im = values[k, 2 * b] * scale[b], values[k, 2 * b + 1] * scale[b]
            out[k, 2 * b], out[k, 2 * b + 1] = re, im
            power[k, b] += np.float32(share / 2) * (re * re + im * im)


class Analyser:
    def __init__(self, scene: Scene) -> None:
        self._axis = axis = scene.axis
        self._first_bin = 0
        if wall := scene.sensor.wall:
            x_m = np.add(scene.sensor.tx_xy, scene.sensor.rx_xy)[:, 0] / 2
            face = np.column_stack([x_m, np.full(len(x_m), wall.y_m + wall.thickness_m)])
            face_m = (scene.paths.ranges_m(face).diagonal() - axis.start_m).min()
            self._first_bin = int(np.clip(face_m / axis.step_m, 0, axis.bins - 1))
        self._rig_bins = max(self._first_bin, int((_RIG_ZONE_M - axis.start_m.mean()) / axis.step_m))
        self._cell_bins = axis.bins_in(axis.resolution_m)
        longest = snapshots_in(LONGEST_WINDOW_S, scene.sensor.scan_rate_hz)
        self._values, self._series = (
            Scratch(scene.modules, longest, 2 * axis.bins),
            Scratch(longest, 2 * axis.bins),
        )
        self._power, self._all_power = Scratch(longest, axis.bins), Scratch(longest, axis.bins)

    def analyse(self, motion: TwoSpeedMotion, length: int, tick: Tick) -> Generator[None, None, Spectra]:
        """Yields between steps, each about a frame's worth of work. It overwrites the last spectra."""
        history, modules, bins = motion.history, *motion.samples.shape
        usable = tick.usable.copy()
        seen = usable[:, None] & (np.ones(bins, bool) if motion.seen is None else motion.seen)
        bands = bands_of(length, history.period_s)
        gate = Gate(history, length, self._axis.step_m)
        in_wake = gate.walked_share > _WAKE_SHARE
        yield
        values, series = (
            self._values.empty(modules, bands.end_row, 2 * bins),
            self._series.empty(length, 2 * bins),
        )
        power, noise = self._power.zeros(bands.end_row, bins), np.zeros((modules, bins), np.float32)
        values[~usable] = 0
        columns, work = max(_VALUES_A_STEP // length, 1), 0
        for m in np.flatnonzero(usable).tolist():
            if work > _VALUES_A_STEP / 2:
                work = 0
                yield
            gate.read(m, series)
            if tick.blind is not None:
                series.view(np.complex64)[:, ~seen[m]] = 0
            work += series.size // 2
            for start in range(0, 2 * bins, columns):
                part = series[:, start : start + columns]
                if work + part.size > _VALUES_A_STEP:
                    work = 0
                    yield
                part[:] = fft.dct(part, norm="ortho", axis=0)
                work += part.size
            flicker = motion.noise.flicker[m] / history.frames_each
            level = min(motion.noise.level.item(m) / history.frames_each, 1e30)
            noise[m] = self._noise(series, bands, _MOST_OVER_FLICKER * flicker, level)
            noise[m] = np.maximum(noise[m], in_wake * level)
            _normalise(series, noise[m], 1 / usable.sum(), values[m], power)
            work += series.size // 4
        if work > _VALUES_A_STEP / 2:
            yield
        static = self._recent_echo(motion, usable, seen)
        usual_noise = noise[usable].mean(axis=0)
        excess = power[bands.first_row :].sum(axis=0) - (len(power) - bands.first_row)
        moving = np.maximum(excess, 0) * usual_noise / length
        floor = self._floor(power, static / usual_noise, moving / usual_noise, bands, in_wake)
        return Spectra(
            values, power, self._all_power.copy_of(power), noise, floor, bands, length, history.period_s,
            motion.background * seen, static, moving, motion.noise.flicker[usable].mean(axis=0),
            gate, in_wake, self._first_bin,
        )  # fmt: skip

    def _recent_echo(self, motion: TwoSpeedMotion, usable: Boolx1, seen: Boolx2) -> F32x1:
        """At its strongest of a few moments: a breath can carry an echo through nothing."""
        history, now = motion.history, motion.background + motion.samples
        snapshots = history.ring[history.slots(round(_RECENT_S / history.period_s) + 1)[[0, -1]]]
        moments = np.array([motion.background, now, now + snapshots[0] - snapshots[1]])[:, usable]
        strongest = np.square(np.abs(moments).max(axis=0) * seen[usable]).mean(axis=0)
        return ndimage.maximum_filter1d(strongest, 2 * self._cell_bins + 1)

    def _noise(self, spectrum: F32x2, bands: Bands, most: F32x1, level: float) -> F32x1:
        """Each bin's own, from the quieter parts of its high Doppler: a panter or a fan fills only some."""
        bins, reach = self._axis.bins, self._axis.bins_in(_NOISE_REACH_M)
        first = min(round(_NOISE_FROM_HZ / bands.row_hz), len(spectrum) // 2)
        blocks = np.empty((min(max((len(spectrum) - first) // 8, 1), _NOISE_BLOCKS), bins), np.float32)
        _block_powers(spectrum, first, reach, np.empty(bins, np.float32), blocks)
        quieter = np.sort(blocks, axis=0)[: (len(blocks) + 1) // 2].mean(axis=0)
        # The lower half of a scatter lies 0.8 sigma under its mean.
        looks = (len(spectrum) - first) // len(blocks) * max((2 * reach + 1) / self._cell_bins, 1)
        noise = np.minimum(quieter / (1 - 0.8 * (len(blocks) > 1) / np.sqrt(looks)), most)
        heard = np.sort(noise[noise > _DEAF_SHARE * min(level, noise.max())])
        if not len(heard):
            return np.full(bins, 1e-30, np.float32)
        flat = heard[heard <= _FLAT_WITHIN**2 * heard[len(heard) // 4]].mean()
        return np.where(noise < _FLAT_WITHIN * flat, flat, noise).astype(np.float32)

    def _floor(self, power: F32x2, static: F32x1, moving: F32x1, bands: Bands, in_wake: Boolx1) -> F32x2:
        """Jitter and drift move every static echo by the same share, which the rig's own echo shows."""
        levels = np.empty((len(bands.rows), power.shape[1]), np.float32)
        band_means(power, bands.rows, levels)
        floor = np.ones_like(levels)
        for end, most_share in ((len(static), _MOST_FAR_SHARE), (self._rig_bins, _MOST_RIG_SHARE)):
            own = int(static[:end].argmax()) if end else 0
            near = slice(own, min(own + 2 * self._cell_bins + 1, end))
            if end and moving[near].max() < most_share * static[own]:
                shares = np.maximum(levels[:, near].max(axis=1) - 1, 0) / static[own]
                floor += np.float32(_RIG_MARGIN) * shares[:, None] * static
                break
        if in_wake.any():
            clutter = _WAKE_SLOPE * (levels[bands.above].min(axis=1) - 1)
            clutter = ndimage.uniform_filter1d(clutter, 2 * self._cell_bins + 1)
            floor += (np.maximum(clutter, 0) + _WAKE_LEAK) * in_wake
        return floor.astype(np.float32)
