"""One module's static echo, freed of crosstalk and set beside the echo of the reference plate."""

import math
from dataclasses import dataclass

import numpy as np

from hal.jit import C128x1, F64x1
from hal.sensor import Sensor

REACH_M = 4.5
_BAND_FLOOR = 0.02
_CROSSTALK_LOBE = 0.4
_CROSSTALK_REACH_M = 0.3
_CROSSTALK_CHANGE = 0.15  # Receivers drift by a few percent; more means something is against the antenna.
_LATEST_START_M = 0.12
_CLEAR_OF_NOISE = 10.0
_DYNAMIC_RANGE = 1e-4
_PLATE_MISPLACED_M = 0.3
_PULSE_CELLS = 3.0
_SINC_HALF = 8


class Unmeasurable(Exception):
    """These scans cannot answer. The message gives the cause and the remedy."""


@dataclass(frozen=True)
class Response:
    """Spectra on the pulse's band. A plate at range R would give `pulse` x exp(-j `rad_per_m` R) / R."""

    rad_per_m: F64x1
    echo: C128x1
    pulse: C128x1
    resolution_m: float
    """The width of the pulse's envelope at half height."""
    half_baseline_m: float
    farthest_m: float

    @property
    def centre_rad_per_m(self) -> float:
        return float(np.average(self.rad_per_m, weights=np.abs(self.pulse) ** 2))


def check_references(sensor: Sensor) -> None:
    sampling, references = sensor.sampling, sensor.references
    if sampling is None or sampling.carrier_hz:
        raise Unmeasurable("wall estimation needs real RF scans from an impulse radar")
    if missing := [key for key in references.__struct_fields__ if getattr(references, key) is None]:
        raise Unmeasurable(
            f"there is no {' or '.join(missing)} reference; record a scan of open space and one of a "
            "metal plate"
        )
    for key in ("free_space", "plate"):
        rows = getattr(references, key)
        if len(rows) != sensor.modules or any(len(row) != sampling.samples for row in rows):
            raise Unmeasurable(f"{key} must be {sensor.modules} modules x {sampling.samples} samples")
        if not np.isfinite(rows).all():
            raise Unmeasurable(f"{key} holds values that are not finite; record it again")


def response_of(scan: F64x1, module: int, sensor: Sensor) -> Response:
    """The sensor must have passed `check_references`."""
    sampling, references = sensor.sampling, sensor.references
    assert sampling and references.free_space and references.plate and references.plate_range_m
    half_baseline_m = math.dist(sensor.tx_xy[module], sensor.rx_xy[module]) / 2
    plate_m = math.hypot(references.plate_range_m, half_baseline_m)
    range_m = sampling.range_offset_m[module] + np.arange(sampling.samples) * sampling.step_m
    range_m = range_m[range_m < max(REACH_M, plate_m + 1)]
    if len(range_m) < 4 * _SINC_HALF or not range_m[0] < plate_m < range_m[-1]:
        raise Unmeasurable("plate_range_m is outside the scan; check it and range_offset_m")
    if range_m[0] > half_baseline_m + _LATEST_START_M:
        raise Unmeasurable(f"the scan starts at {range_m[0]:.2f} m and could miss a wall; start it at 0")
    free, plate, scan = (
        _centred(np.asarray(row[: len(range_m)], float))
        for row in (references.free_space[module], references.plate[module], scan)
    )
    near = range_m < half_baseline_m + _CROSSTALK_REACH_M
    pulse, width = _gate(
        _without_crosstalk(plate, free, near, "plate reference"), _DYNAMIC_RANGE * np.ptp(free)
    )
    echo = _without_crosstalk(scan, free, near, "scan")
    echo *= np.minimum(np.arange(len(echo))[::-1] / width, 1)
    # The plate sets the zero of range, so a small error in the range offset cancels.
    plate_at_m = float(range_m[np.argmax(envelope(pulse))])
    if abs(plate_at_m - plate_m) > _PLATE_MISPLACED_M:
        raise Unmeasurable(
            f"the plate's echo is at {plate_at_m:.2f} m, not {plate_m:.2f} m; "
            "check plate_range_m and range_offset_m"
        )
    size = 1 << (len(echo) + 8 * width).bit_length()
    rad_per_m = 2 * np.pi * np.fft.rfftfreq(size, sampling.step_m)
    pulse_spectrum = np.fft.rfft(pulse, size) * plate_m * np.exp(1j * rad_per_m * plate_m)
    band = np.abs(pulse_spectrum) > _BAND_FLOOR * np.abs(pulse_spectrum).max()
    return Response(
        rad_per_m[band],
        np.fft.rfft(echo, size)[band],
        pulse_spectrum[band],
        width * sampling.step_m,
        half_baseline_m,
        min(float(range_m[-1]) - plate_at_m + plate_m, REACH_M),
    )


def static_echo(scan: F64x1, module: int, sensor: Sensor) -> F64x1:
    """The whole scan less the free-space reference. The sensor must have passed `check_references`."""
    sampling, free_space = sensor.sampling, sensor.references.free_space
    assert sampling and free_space
    range_m = sampling.range_offset_m[module] + np.arange(sampling.samples) * sampling.step_m
    near = range_m < math.dist(sensor.tx_xy[module], sensor.rx_xy[module]) / 2 + _CROSSTALK_REACH_M
    return _without_crosstalk(_centred(scan), _centred(np.array(free_space[module])), near, "scan")


def envelope(wave: F64x1) -> F64x1:
    size = 1 << (2 * len(wave) - 1).bit_length()
    return 2 * np.abs(np.fft.ifft(np.fft.rfft(wave, size), size))[: len(wave)]


def _centred(scan: F64x1) -> F64x1:
    return scan - np.median(scan)


def _gate(plate: F64x1, faintest: float) -> tuple[F64x1, int]:
    """The plate's own echo without whatever else was about, and its width in samples."""
    height = envelope(plate)
    peak = int(np.argmax(height))
    if height[peak] <= max(_CLEAR_OF_NOISE * np.median(height), faintest):
        raise Unmeasurable("the plate reference shows no clear echo; record it again, facing the plate")
    low = np.flatnonzero(height < height[peak] / 2)
    width = int(min(low[low > peak], default=len(plate)) - max(low[low < peak], default=-1) - 1)
    cells = np.abs(np.arange(len(plate)) - peak) / width
    return plate * np.sin(np.pi / 2 * np.clip(_PULSE_CELLS + 1 - cells, 0, 1)) ** 2, width


def _without_crosstalk(scan: F64x1, free: F64x1, near: np.ndarray, name: str) -> F64x1:
    """Undo the drift in delay and gain since `free` was recorded, as the crosstalk shows it, and subtract."""
    height = envelope(free)
    strongest = height[near].max(initial=0)
    lobe = near & (height > _CROSSTALK_LOBE * strongest)
    lobe[:2] = False  # A shift has nothing to bring in at the scan's start.
    if strongest <= _CLEAR_OF_NOISE * np.median(height) or lobe.sum() < 4:
        return scan - free
    shift = 0.0
    at = np.flatnonzero(lobe)
    head = free[: at[-1] + 4 * _SINC_HALF]  # All that any shift can bring into the lobe.
    for _ in range(5):
        moved = _shifted(head, shift)
        basis = np.column_stack([moved, _shifted(head, shift + 0.5) - _shifted(head, shift - 0.5)])
        gain, slope = np.linalg.lstsq(basis[at], scan[at], rcond=None)[0]
        shift += float(np.clip(slope / max(gain, 0.1), -3, 3))
        if abs(slope) < 1e-3:
            break
    misfit = np.linalg.norm(scan[at] - _shifted(head, shift)[at]) / np.linalg.norm(free[lobe])
    if not misfit < _CROSSTALK_CHANGE:
        raise Unmeasurable(
            f"the crosstalk in the {name} differs from the free-space reference; stand at least 0.15 m "
            "from the wall, or record the references again"
        )
    echo = _shifted(scan, -shift) / gain - free
    echo[: math.ceil(abs(shift)) + 2] = 0
    return echo


def _shifted(wave: F64x1, samples: float) -> F64x1:
    """The wave read this many samples later, its ends continued by point symmetry."""
    half = _SINC_HALF + math.ceil(abs(samples))
    offset = np.arange(-half, half + 1) - samples
    taps = np.sinc(offset) * np.cos(np.pi / 2 * np.minimum(np.abs(offset) / _SINC_HALF, 1)) ** 2
    before, after = 2 * wave[0] - wave[half:0:-1], 2 * wave[-1] - wave[-2 : -half - 2 : -1]
    return np.correlate(np.concatenate([before, wave, after]), taps / taps.sum())
