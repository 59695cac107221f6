"""Nguyen's SVD clutter removal, over a sliding window of each module's latest profiles."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.scene.geometry import Scene
from edge.scene.signals import Motion, Profiles, Tick
from hal.jit import Boolx1, C64x2, C64x3, C128x3, kernel
from hal.settings import Settings

_MOST_COLUMNS = 32

Rank = Annotated[int, Meta(ge=1, le=8)]


@kernel
def _admit(profiles: C64x2, relearn: Boolx1, slot: int, window: C64x3, gram: C128x3) -> None:
    """Write the new column, and its row and column of X^H X. Doubles: that squares the dynamic range."""
    for m in range(len(profiles)):
        if relearn[m]:
            window[m] = 0
        for b in range(profiles.shape[1]):
            window[m, slot, b] = profiles[m, b]
        for column in range(window.shape[1]):
            product = 0j
            for b in range(profiles.shape[1]):
                product += np.complex128(window[m, column, b]).conjugate() * np.complex128(profiles[m, b])
            gram[m, column, slot], gram[m, slot, column] = product, product.conjugate()
            if relearn[m] and column != slot:
                for other in range(window.shape[1]):
                    gram[m, column, other] = 0


@kernel
def _rebuild(window: C64x3, vectors: C128x3, slot: int, first: int, last: int, out: C64x2) -> None:
    """The newest column of the sum of eigenimages `first` to `last`, Nguyen (7): X v v^H for each."""
    for m in range(len(window)):
        for b in range(out.shape[1]):
            out[m, b] = 0
        for column in range(window.shape[1]):
            weight = 0j
            for k in range(first, last):
                weight += vectors[m, column, k] * vectors[m, slot, k].conjugate()
            for b in range(out.shape[1]):
                out[m, b] += np.complex64(weight) * window[m, column, b]


class SvdOptions(Settings, frozen=True):
    window_s: Annotated[float, Meta(gt=0, le=3600)] = 1.0
    clutter_rank: Rank = 1
    target_rank: Rank | None = None


class WindowedSvd:
    """A window of more than 32 frames keeps every n-th, and always the newest."""

    options = SvdOptions
    takes = Profiles
    gives = Motion

    def __init__(self, options: SvdOptions, scene: Scene) -> None:
        frames = max(round(options.window_s * scene.sensor.scan_rate_hz), 1)
        self._stride = math.ceil(frames / _MOST_COLUMNS)
        columns = max(frames // self._stride, options.clutter_rank + (options.target_rank or 0) + 2)
        last = columns - options.clutter_rank  # Eigenvalues come weakest first.
        self._first_kept, self._last_kept = last - (options.target_rank or last), last
        self._frame = 0
        self._window = np.zeros((scene.modules, columns, scene.axis.bins), np.complex64)
        self._gram = np.zeros((scene.modules, columns, columns), np.complex128)
        self._out = Motion(np.zeros((scene.modules, scene.axis.bins), np.complex64))

    def step(self, signal: Profiles, tick: Tick) -> Motion:
        slot = math.ceil(self._frame / self._stride) % self._window.shape[1]
        self._frame += 1
        _admit(signal.samples, tick.relearn, slot, self._window, self._gram)
        vectors = np.ascontiguousarray(np.linalg.eigh(self._gram)[1], np.complex128)
        _rebuild(self._window, vectors, slot, self._first_kept, self._last_kept, self._out.samples)
        return self._out
