"""The rate of a waveform, how sure it is, and whether two waveforms keep in step."""

import cmath
import math

from hal.jit import F64x1, F64x2, kernel, subkernel


@subkernel
def _explained(wave: F64x1, cycles: float) -> float:
    """The energy of the least-squares sinusoid at this many cycles a sample."""
    step = cmath.rect(1.0, 2 * math.pi * cycles)
    # Centred, so that sine and cosine are orthogonal.
    phasor = cmath.rect(1.0, -math.pi * cycles * (len(wave) - 1))
    total, cosines = 0j, 1e-9
    for value in wave:
        total += value * phasor
        cosines += phasor.real**2
        phasor *= step
    return total.real**2 / cosines + total.imag**2 / max(len(wave) - cosines, 1e-9)


@kernel
def find_rhythm(wave: F64x1, lowest: float, highest: float, slope: F64x1) -> tuple[float, float, float]:
    """The strongest rate in cycles a sample, and its share of the wave and of the wave's slope."""
    spacing = 0.25 / len(wave)
    cycles, energy = lowest, 0.0
    for i in range(int((highest - lowest) / spacing) + 1):
        trial = _explained(wave, lowest + i * spacing)
        if trial > energy:
            cycles, energy = lowest + i * spacing, trial
    # A deep breath turns the phase so far that an overtone can be the stronger.
    for divisor in (2, 3):
        if (
            cycles / divisor > max(lowest, 1.5 / len(wave))
            and _explained(wave, cycles / divisor) > 0.5 * energy
        ):
            cycles /= divisor
            break
    for _ in range(5):
        spacing /= 2
        below, above = _explained(wave, cycles - spacing), _explained(wave, cycles + spacing)
        cycles += spacing if above > below else -spacing
    wave_energy = slope_energy = 1e-60
    for t in range(len(slope)):
        slope[t] = wave[t + 1] - wave[t]
        wave_energy += wave[t] ** 2
        slope_energy += slope[t] ** 2
    wave_energy += wave[-1] ** 2
    in_wave, in_slope = _explained(wave, cycles), _explained(slope, cycles)
    if 2 * cycles < 0.5:
        in_wave += _explained(wave, 2 * cycles)
        in_slope += _explained(slope, 2 * cycles)
    return cycles, min(in_wave / wave_energy, 0.999), min(in_slope / slope_energy, 0.999)


@kernel
def correlation(first: F64x1, second: F64x1, lead: int) -> tuple[float, int]:
    """Over the samples they share, and how many those are. `first` ends `lead` samples after `second`.

    It is of the slopes, which favours breathing over sway, and unsigned, since a wave's sign is arbitrary.
    """
    end, other_end = len(first) - max(lead, 0), len(second) + min(lead, 0)
    both = 0.0
    own = other = 1e-60
    for back in range(1, min(end, other_end) - 1):
        a, b = (
            first[end - back] - first[end - back - 2],
            second[other_end - back] - second[other_end - back - 2],
        )
        both += a * b
        own += a * a
        other += b * b
    return abs(both) / math.sqrt(own * other), min(end, other_end)


@kernel
def prominence(series: F64x2, cycles: float) -> float:
    """The power of the changes at this rate, over that at lower ones.

    A band-pass makes drift look regular at the band's lower edge; before it, drift has no peak there.
    """
    length, channels = series.shape
    peak, below = 0.0, 1e-60
    for k in range(4):
        rate = cycles if k == 0 else max(cycles - (1.2 + 0.6 * k) / length, 0.15 * (4 - k) * cycles)
        step = cmath.rect(1.0, 2 * math.pi * rate)
        power = 0.0
        for c in range(channels):
            total, phasor = 0j, 1 + 0j
            for t in range(1, length):
                total += (series[t, c] - series[t - 1, c]) * t * (length - t) * phasor
                phasor *= step
            power += total.real**2 + total.imag**2
        peak, below = (power, below) if k == 0 else (peak, below + power / 3)
    return peak / below
