"""Kocur's imaging: back-projection of magnitudes, then the (N,k) detector for a spread-out target."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from edge.methods.detect.delay_and_sum import ImageOptions, Imager
from edge.methods.locate.grid import Image
from edge.scene.geometry import Scene
from edge.scene.signals import Motion, Tick
from hal.errors import InputError
from hal.jit import F32x1, F32x2, kernel
from hal.settings import Positive

_WIDEST_CELLS = 15


@kernel
def detect_k_of_n(image: F32x2, half: int, threshold: float, strongest: F32x1, out: F32x2) -> None:
    """Kocur (2): a cell passes if the k strongest of the N around it average more than `threshold`.

    k is the length of `strongest`, and N is (2 `half` + 1) squared. Cells under half the threshold fail
    unexamined, which spares nearly all the work.
    """
    rows, columns = image.shape
    for r in range(rows):
        for c in range(columns):
            out[r, c] = 0
            if image[r, c] <= threshold / 2:
                continue
            for k in range(len(strongest)):
                strongest[k] = 0
            total, needed = 0.0, threshold * len(strongest)
            for i in range(max(r - half, 0), min(r + half + 1, rows)):
                for j in range(max(c - half, 0), min(c + half + 1, columns)):
                    value, k = image[i, j], 0
                    if total <= needed and value > strongest[0]:
                        total += value - strongest[0]
                        while k + 1 < len(strongest) and strongest[k + 1] < value:
                            strongest[k] = strongest[k + 1]
                            k += 1
                        strongest[k] = value
            if total > needed:
                out[r, c] = image[r, c]


class BackProjectionOptions(ImageOptions, frozen=True):
    window_m: Positive = 0.2
    share: Annotated[float, Meta(gt=0, le=1)] = 0.3


class BackProjection:
    options = BackProjectionOptions
    takes = Motion
    gives = Image

    def __init__(self, options: BackProjectionOptions, scene: Scene) -> None:
        if options.window_m > _WIDEST_CELLS * options.cell_m:
            raise InputError(f"detect.window_m: give at most {_WIDEST_CELLS} times detect.cell_m")
        self._imager = Imager(options, scene, coherent=False)
        self._half = int(options.window_m / options.cell_m / 2)
        self._threshold = 10 ** (options.least_snr_db / 20)
        self._strongest = np.zeros(max(round(options.share * (2 * self._half + 1) ** 2), 1), np.float32)
        self._out = np.zeros((self._imager.grid.rows, self._imager.grid.columns), np.float32)

    def step(self, signal: Motion, tick: Tick) -> Image:
        image = self._imager.form(signal, tick).reshape(self._out.shape)
        detect_k_of_n(image, self._half, self._threshold, self._strongest, self._out)
        return Image(self._out.ravel(), self._imager.grid)
