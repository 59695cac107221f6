"""Separates those who stay from the walkers about them: nearest first, each taken out before the next."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edge.people.lasting import fit_echo, lasting_power, take_out
from edge.people.moments import Moments
from edge.people.placing import Place, Placer
from edge.people.stirs import (
    Stir,
    dimming_of,
    find_signature,
    growth_of,
    lead_and_trail,
    now_and_before,
    project,
    signs_of_life,
    static_echoes,
)
from edge.scene.geometry import Scene
from hal.jit import C64x2, F32x1, F32x2, F64x1

_BLOCK_M, _HOP_M = 0.3, 0.1
_LEAD_M = 0.6  # A body's peak comes within this of its edge.
_BEFORE_BODY_M, _BODY_AND_TAIL_M = 0.2, 1.0
_OUTLINE_M = 0.4, 2.2  # Before an edge and after it: all that a body's outline takes in, at any bearing.
_UNRELATED_S = 1.1  # A walker's echoes are unlike after this long.
_OVER_CHANCE = 2.5
_BLOCK_FOOT, _BIN_FOOT = 0.25, 0.15  # A body begins where the power passes this share of its peak.
_LEFT_BEHIND = 0.003  # Of what was taken out: no body is quite linear in its waveforms.
_PEAK_OVER_BLOCK = 2.0
_MOST_WAVEFORMS = 24


class Lasting(NamedTuple):
    margin: float
    power: float
    shares: F32x1


class Sieve:
    """Uses up `moments`. `before` is a copy of them, which it leaves whole."""

    def __init__(
        self, moments: Moments, before: Moments, scene: Scene, placer: Placer, caution: float
    ) -> None:
        self._now, self._before, self._placer = moments, before, placer
        self._axis = axis = scene.axis
        self._block, self._hop, self._lead = (axis.bins_in(size_m) for size_m in (_BLOCK_M, _HOP_M, _LEAD_M))
        self._lag = max(round(_UNRELATED_S / moments.period_s), 1)
        self._bins_a_cell = max(axis.resolution_m / axis.step_m, 1)
        channels = moments.modules * max(self._block / self._bins_a_cell, 1)
        # About the edge of a random matrix's spectrum.
        self._chance = (2 + 2 * math.sqrt(len(moments.variance) / channels)) * moments.modules / scene.modules
        self._threshold = self._chance * (1 + caution * (_OVER_CHANCE - 1))
        self._measured: dict[int, Lasting] = {}

    def faintest(self) -> F64x1:
        """For each bin, about the least `power` that would stand out."""
        return _PEAK_OVER_BLOCK * self._threshold / (1 / self._before.variance).sum(axis=0, dtype=float)

    def stirs(self, first: int) -> Iterator[Stir | None]:
        """From bin `first` outwards. None stands for a block that holds nothing."""
        taken = 0
        while first + self._block <= self._axis.bins and taken < _MOST_WAVEFORMS:
            if self._measure(first).margin >= 1:
                taken += 1
                yield self._take(self._edge(first))
            else:
                first += self._hop
                yield None

    def _measure(self, first: int) -> Lasting:
        if first not in self._measured:
            values, variance, end = self._now.values, self._now.variance, first + self._block
            shares = np.empty(len(variance), np.float32)
            power, trust = lasting_power(values, variance, first, end, self._lag, shares)
            self._measured[first] = Lasting(power / self._threshold, (power - self._chance) / trust, shares)
        return self._measured[first]

    def _edge(self, first: int) -> int:
        """Past the skirt of whatever stands out from here on."""
        while True:
            end = min(first + self._lead, self._axis.bins - self._block + 1)
            ahead = [self._measure(start) for start in range(first, end, self._hop)]
            powers = [one.power if one.margin >= 1 else 0.0 for one in ahead]
            if powers[0] >= _BLOCK_FOOT * max(powers):
                return first + self._hop * (len(powers) > 1 and powers[1] > powers[0])
            first += self._hop

    def _take(self, first: int) -> Stir:
        now, before, lasting = self._now, self._before, self._measure(first)
        middle, count = first + self._block // 2, len(now.variance)
        noise = now.variance[:, middle].astype(float) * self._bins_a_cell
        signature = np.zeros((len(now.values), 2 * self._block), np.float32)
        find_signature(now.values, first, lasting.shares, noise, signature)
        wave, energy, whole, whole_energy, changes = np.empty((5, count))
        project(now.values, first, signature, wave, energy)
        project(before.values, first, signature, whole, whole_energy)
        weights = 1 / noise / (1 / noise).sum()
        power = max(float(weights @ (wave**2 - noise)), 1e-9)
        moved = float(weights @ (whole_energy - before.variance[:, middle] * now.modules * self._block))
        static, front, growth = self._static_echo(first, wave, noise)
        lately = signs_of_life(wave, whole, noise, now.period_s, changes)
        gain = power / (power + noise)
        place, peak, echo = self._take_out(first, gain * wave, gain * noise + _LEFT_BEHIND * power)
        lead, trail = lead_and_trail(echo, first, self._block)
        view = self._placer.viewpoint(place)
        standing = view.outline(static)
        return Stir(
            place=place,
            margin=lasting.margin,
            power=peak * power,
            purity=power / max(float(weights @ energy), power),
            independence=power / max(moved, power),
            depth=power / front[0],
            remaining=front[0] / front[1],
            growth=growth,
            standing=self._placer.focus_at(static, place),
            view=view,
            static=standing,
            kept=standing.focused_front / view.outline(before.mean.view(np.complex64)).focused_front,
            like_static=view.likeness(static, echo),
            dimming=dimming_of(before.mean, first, signature),
            lately=lately,
            liveliness=sorted(changes.tolist())[3 * count // 4],
            unrest=float(before.variance[:, middle].min()) / now.noise,
            lead=lead,
            trail=trail,
            edge_bin=first,
            echo=echo,
            wave=wave,
            noise=noise,
        )

    def _static_echo(self, first: int, wave: F64x1, noise: F64x1) -> tuple[C64x2, list[float], float]:
        """The echo now; its power in the block, now and before; and its growth."""
        before, axis = self._before, self._axis
        weights, echoes = np.empty((2, len(wave)), np.float32), np.zeros((2, *before.mean.shape), np.float32)
        now_and_before(wave, noise, before.period_s, weights)
        start = max(first - axis.bins_in(_BEFORE_BODY_M), 0)
        end = min(first + axis.bins_in(_BODY_AND_TAIL_M), axis.bins)
        reach = (
            max(first - axis.bins_in(_OUTLINE_M[0]), 0),
            min(first + axis.bins_in(_OUTLINE_M[1]), axis.bins),
        )
        static_echoes(before.values, before.mean, weights, *reach, echoes)
        front = np.square(echoes[:, :, 2 * first : 2 * (first + self._block)]).sum(axis=(1, 2)) + 1e-30
        growth = growth_of(echoes, start, end, axis.bins_in(axis.resolution_m))
        return echoes[0].view(np.complex64), front.tolist(), growth

    def _take_out(self, first: int, wave: F64x1, doubt: F64x1) -> tuple[Place, float, C64x2]:
        """Returns where the wave is heard, its echo's greatest power there, and that echo over its noise."""
        now, own = self._now, slice(first, first + self._block)
        wave32, doubt32 = wave.astype(np.float32), doubt.astype(np.float32)
        echo: F32x2 = np.empty_like(now.mean)
        weight, power = fit = np.empty((2, self._axis.bins), np.float32)
        fit_echo(now.values, now.variance, wave32, doubt32, echo, fit)
        peak = float(power[own].max())
        edge = first + int(np.argmax(power[own] > _BIN_FOOT * peak))
        heard = echo.view(np.complex64) * np.sqrt(2 * weight)
        take_out(now.values, now.variance, wave32, doubt32, echo, power, peak)
        now.centre()
        self._measured.clear()
        return self._placer.place_waveform(heard, edge), peak, heard
