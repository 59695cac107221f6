"""A window's quick rates alone, with the moments at which someone jerks turned down."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from edge.people.history import snapshots_in
from edge.people.pursuit import Waveform
from edge.people.scratch import Scratch
from edge.people.spectra import Spectra
from edge.people.windows import USUAL_S
from edge.scene.geometry import Scene
from hal.jit import F32x2

_SOUGHT_FROM_HZ = 0.9
_FADED_IN_HZ = 0.4, 0.75  # A sharper cut would ring on after a jerk, and make a line of any slope.
_SHORTEST_S = 5.0
_BODY_M = 0.6
_JERK_S = 0.6
_CALM_SHARE, _OVER_CALM = 0.4, 2.5
_MODULES_A_STEP = 2


def has_quick_rates(waveform: Waveform, spectra: Spectra) -> bool:
    return bool(waveform.rows[round(_SOUGHT_FROM_HZ / spectra.bands.row_hz) :].any())


class QuickRates:
    """It holds one window's at a time."""

    def __init__(self, scene: Scene) -> None:
        self._axis, rows = scene.axis, snapshots_in(USUAL_S, scene.sensor.scan_rate_hz)
        self._values = Scratch(scene.modules, rows, 2 * scene.axis.bins)
        self._power = Scratch(rows, scene.axis.bins)

    def copy_of(self, spectra: Spectra) -> Spectra | None:
        """Nothing slow stands out in it, and nothing in a walker's wake. None if that leaves too little."""
        is_slow = spectra.bands.rows[:, :1] * spectra.bands.row_hz < _SOUGHT_FROM_HZ
        if spectra.span_s < _SHORTEST_S or is_slow.all() or spectra.in_wake.all():
            return None
        floor = np.where(is_slow | spectra.in_wake, np.float32(1e20), spectra.floor)
        values, power = self._values.copy_of(spectra.values), self._power.copy_of(spectra.power)
        return replace(spectra, values=values, power=power, floor=floor)

    def still_jerks(self, quick: Spectra, edge_bins: list[int]) -> Iterator[None]:
        """Of the people at `edge_bins`, in place. Yields between steps of about a frame's work."""
        yield
        rows = len(quick.power)
        cosines = fft.idct(np.eye(rows, dtype=np.float32), n=quick.length, axis=0, norm="ortho")
        fade = np.interp(np.arange(rows) * quick.bands.row_hz, _FADED_IN_HZ, (0, np.pi / 2))
        to_time = cosines * np.sin(fade).astype(np.float32) ** 2
        weights = np.min([self._weights(quick, to_time, edge) for edge in edge_bins], axis=0)
        quick.stilled = weights
        gate = (cosines.T * (weights / np.sqrt(np.square(weights).mean()))) @ to_time
        quick.power[:] = 0
        if len(quick.values) > 1:
            yield
        for count, values in enumerate(quick.values, 1):
            values[:] = gate @ values
            quick.power[:] += np.square(np.abs(values.view(np.complex64))) / np.float32(2 * quick.modules)
            if count % _MODULES_A_STEP == 0:
                yield

    def _weights(self, quick: Spectra, to_time: F32x2, edge_bin: int) -> F32x2:
        body = quick.values[:, :, 2 * edge_bin : 2 * (edge_bin + self._axis.bins_in(_BODY_M))]
        width = max(round(_JERK_S / quick.period_s), 1) | 1
        power = ndimage.uniform_filter1d(np.square(to_time @ body).mean(axis=(0, 2)), width) + 1e-6
        # np.quantile is several times slower.
        calm = float(np.interp(_CALM_SHARE * (len(power) - 1), np.arange(len(power)), np.sort(power)))
        weights = np.minimum(_OVER_CALM * calm / power, 1)
        return ndimage.uniform_filter1d(ndimage.minimum_filter1d(weights, 3), 3).astype(np.float32)
