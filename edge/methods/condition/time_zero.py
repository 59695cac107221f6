"""Kocur's time zero: slides each scan until its crosstalk lies at the antennas' true separation."""

import logging

import numpy as np
from numpy.typing import NDArray

from edge.condition.band_pass import BandPass
from edge.scene.geometry import Scene
from edge.scene.signals import Profiles, Scans, Tick
from hal.jit import F32x2, I64x1, kernel
from hal.settings import Settings

_LOOK_BACK_M = 1.0  # A near wall may echo more strongly than the crosstalk before it.
_LEAST_SHARE = 0.5
_WRAPPED_CELLS = 5  # The crosstalk's leading edge wraps to the far end, where its jitter would be a ghost.

log = logging.getLogger(__name__)


@kernel
def _slide(scans: F32x2, shifts: I64x1, pair: int, rotate: bool, out: F32x2) -> None:
    """Rows are floats, `pair` to a sample. Without `rotate`, the end sample fills the gap."""
    length = scans.shape[1]
    for m in range(len(scans)):
        for i in range(length):
            source = i + shifts[m] * pair
            if source < 0:
                source = source + length if rotate else i % pair
            elif source >= length:
                source = source - length if rotate else length - pair + i % pair
            out[m, i] = scans[m, source]


def find_crosstalk(scan: NDArray[np.number], look_back: int, periodic: bool) -> int:
    """The first peak of the envelope that has half the strongest one's height, and is not long before it."""
    if np.iscomplexobj(scan):
        envelope = np.abs(scan)
    else:
        size = len(scan) if periodic else 2 * len(scan)
        spectrum = np.fft.rfft(scan - np.median(scan), size)
        envelope = np.abs(np.fft.ifft(spectrum, size))[: len(scan)]
    strongest = int(np.argmax(envelope))
    before = np.arange(strongest - min(look_back, len(scan) // 2 if periodic else strongest), strongest + 1)
    heights = envelope[before]
    peaks = (heights >= _LEAST_SHARE * heights[-1]) & (heights >= np.append(heights[1:], 0))
    return int(before[np.argmax(peaks)]) % len(scan)


class TimeZeroOptions(Settings, frozen=True):
    rotate: bool = False


class TimeZero:
    """Then band-passes. The shift is whole samples, found anew whenever a module relearns."""

    options = TimeZeroOptions
    takes = Scans
    gives = Profiles

    def __init__(self, options: TimeZeroOptions, scene: Scene) -> None:
        sensor, sampling = scene.sensor, scene.sensor.sampling
        assert sampling is not None
        self._rotate = options.rotate
        self._band_pass = BandPass(Settings(), scene)
        direct_m = np.hypot(*np.subtract(sensor.tx_xy, sensor.rx_xy).T) / 2
        self._expected = np.rint((direct_m - sampling.range_offset_m) / sampling.step_m).astype(int)
        self._in_view = (self._expected >= 0) & (self._expected < sampling.samples)
        self._unwarned = not self._in_view.all()
        self._look_back = round(_LOOK_BACK_M / sampling.step_m)
        self._cell = scene.axis.resolution_m / sampling.step_m
        wrapped = scene.axis.bins_in(_WRAPPED_CELLS * scene.axis.resolution_m) if options.rotate else 0
        self._clear_bins = scene.axis.bins - min(wrapped, scene.axis.bins // 8)
        self._pair = 2 if sampling.carrier_hz else 1
        self._slid = np.zeros((scene.modules, sampling.samples * self._pair), np.float32)
        self.shifts = np.zeros(scene.modules, np.int64)
        """How many samples late each module's crosstalk came."""

    def step(self, signal: Scans, tick: Tick) -> Profiles:
        if self._unwarned:
            self._unwarned = False
            log.warning(
                "time zero is left as given where array.range_offset_m puts the crosstalk out of view"
            )
        for module in np.flatnonzero(tick.relearn & tick.usable & self._in_view):
            found = find_crosstalk(signal.samples[module], self._look_back, self._rotate)
            # A pulse cut by the start of the scan seems to peak late.
            cut_off = max(found, self._expected[module]) < self._cell / 2
            self.shifts[module] = 0 if cut_off else found - self._expected[module]
        _slide(signal.samples.view(np.float32), self.shifts, self._pair, self._rotate, self._slid)
        slid = Scans(self._slid.view(np.complex64) if self._pair == 2 else self._slid)
        profiles = self._band_pass.step(slid, tick)
        profiles.samples[:, self._clear_bins :] = 0
        return profiles
