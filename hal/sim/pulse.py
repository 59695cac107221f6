"""The transmitted pulse as a table, and the kernel that adds its echoes to a scan."""

import math

import numpy as np

from hal.jit import C64x1, C128x1, F32x1, F32x3, F64x1, kernel
from hal.sensor import LIGHT_M_PER_S

_STEPS_PER_CYCLE = 64
_EDGE_AMPLITUDE = 10 ** (-10 / 20)
_SHIFTS_PER_STEP = 16


def pulse_spectrum(frequency_hz: F64x1, band_hz: tuple[float, float]) -> F64x1:
    """A Gaussian derivative, of the order and width that put its -10 dB points at the band's edges."""
    low, high = band_hz
    peak_hz = math.sqrt((high**2 - low**2) / (2 * math.log(high / low)))
    ratio = np.maximum(frequency_hz / peak_hz, 1e-9)
    order = math.log(_EDGE_AMPLITUDE) / (math.log(low / peak_hz) + (1 - (low / peak_hz) ** 2) / 2)
    return np.exp(order * (np.log(ratio) + (1 - ratio**2) / 2))


@kernel
def _add_echoes(
    table: C64x1, table_step_m: float, range_m: F64x1, gain: C128x1, first_m: float, step_m: float, out: C64x1
) -> None:
    half_m = (len(table) - 1) // 2 * table_step_m
    for echo in range(len(range_m)):
        start_m = range_m[echo] - half_m - first_m
        scale = np.complex64(gain[echo])
        for i in range(max(math.ceil(start_m / step_m), 0), len(out)):
            position = (i * step_m - start_m) / table_step_m
            cell = int(position)
            if cell >= len(table) - 1:
                break
            out[i] += scale * (table[cell] + np.float32(position - cell) * (table[cell + 1] - table[cell]))


@kernel
def _add_shifted(shifts: F32x3, start: F64x1, gain: C128x1, out: F32x1) -> None:
    """`shifts` is sub-sample shifts x (the pulse, j times it) x floats; `start` is in samples."""
    for echo in range(len(start)):
        first = math.ceil(start[echo])
        position = (first - start[echo]) * (len(shifts) - 1)
        row = min(int(position), len(shifts) - 2)
        late, early = gain[echo] * (position - row), gain[echo] * (1 - position + row)
        a, b = np.float32(early.real), np.float32(early.imag)
        c, d = np.float32(late.real), np.float32(late.imag)
        skip = max(-2 * first, 0)
        for k in range(min(shifts.shape[2], len(out) - 2 * first) - skip):
            i = np.uint64(skip + k)  # Unsigned, or the check for a negative index stops the loop vectorising.
            out[np.uint64(2 * first + skip + k)] += (
                a * shifts[row, 0, i]
                + b * shifts[row, 1, i]
                + c * shifts[row + 1, 0, i]
                + d * shifts[row + 1, 1, i]
            )


class Pulse:
    """The analytic pulse, peaking at 1 before `loss_db_per_hz`, a loss that grows with frequency."""

    def __init__(self, band_hz: tuple[float, float], loss_db_per_hz: float = 0.0) -> None:
        step_s = 1 / (_STEPS_PER_CYCLE * band_hz[1])
        half = round(4 / (band_hz[1] - band_hz[0]) / step_s)
        size = 1 << (8 * half).bit_length()
        frequency_hz = np.arange(size // 2) / (size * step_s)
        spectrum = pulse_spectrum(frequency_hz, band_hz)
        weakened = spectrum * 10 ** (-loss_db_per_hz * frequency_hz / 20) / spectrum.sum()
        wave = np.roll(np.fft.ifft(weakened, size) * size, half)[: 2 * half + 1]
        fade = np.minimum(1, 3 * (1 - np.abs(np.linspace(-1, 1, len(wave)))))
        self._table = (wave * np.sin(fade * np.pi / 2) ** 2).astype(np.complex64)
        self._step_m = step_s * LIGHT_M_PER_S / 2
        self._shifts: dict[float, F32x3] = {}

    def add(self, range_m: F64x1, gain: C128x1, first_m: float, step_m: float, out: C64x1) -> None:
        _add_echoes(self._table, self._step_m, range_m, gain, first_m, step_m, out)

    def add_many(self, range_m: F64x1, gain: C128x1, first_m: float, step_m: float, out: C64x1) -> None:
        """As `add`, to a part in 10,000, and several times faster: the pulse is kept ready sampled."""
        half_m = (len(self._table) - 1) // 2 * self._step_m
        if step_m > half_m:
            self.add(range_m, gain, first_m, step_m, out)
            return
        if step_m not in self._shifts:
            self._shifts[step_m] = self._sampled(step_m / self._step_m)
        _add_shifted(
            self._shifts[step_m], (range_m - (half_m + first_m)) / step_m, gain, out.view(np.float32)
        )

    def _sampled(self, cells_per_sample: float) -> F32x3:
        shift = np.linspace(0, 1, math.ceil(_SHIFTS_PER_STEP * cells_per_sample) + 1)
        samples = 8 * math.ceil(len(self._table) / cells_per_sample / 8)  # Whole vector registers.
        cell = (shift[:, None] + np.arange(samples)) * cells_per_sample
        wave = np.interp(cell, np.arange(len(self._table)), self._table, right=0)
        return np.stack([wave, 1j * wave], axis=1).astype(np.complex64).view(np.float32)
