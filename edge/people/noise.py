"""The noise in every bin, frame by frame: the receiver's, its bands, and what jitter shakes loose."""

import math

import numpy as np

from edge.scene.geometry import Scene
from edge.scene.signals import Tick
from hal.jit import Boolx1, C64x2, C64x3, F32x1, F32x2, F32x3, F64x1, kernel

_POWER_MEMORY_S = 1.0
_MEASURE_EVERY_S = 0.24
_FIRST_LOOKS = 8
_FLICKER_RATE_HZ = 8.0  # Any slower, and breathing itself changes a scan from one frame to the next.
_MOST_UNSTEADINESS = 0.05**2
_DYNAMIC_RANGE = 1e-11
_DEAF_SHARE = 1e-3
_RISE_PER_S = 1.5  # A walker can light up every bin for a while; real noise seldom jumps.
# At a short wavelength even a stroll fills the high Doppler. Then the bands must hardly follow it, or someone
# who walks away is lost in the floor that their own tail has raised.
_STROLL_M_PER_S, _BAND_RISE_PER_S = 0.12, 1.05
_CHEST_M_PER_S = 0.2
_MOST_BAND = 30.0  # Over the quiet level. Whatever flickers more is no band of noise, but a machine.


@kernel
def _follow_powers(fast: C64x2, relearn: Boolx1, gain: float, before: C64x3, powers: F32x3) -> None:
    """Running power of the fast output, its second difference and its first; all alike on white noise."""
    weight = np.float32(gain)
    for m in range(len(fast)):
        keep = np.float32(0 if relearn[m] else 1)
        for b in range(fast.shape[1]):
            now, last = fast[m, b], before[0, m, b] * keep
            bend = now - last - last + before[1, m, b] * keep
            before[1, m, b], before[0, m, b] = last, now
            powers[0, m, b] += weight * (now.real**2 + now.imag**2 - powers[0, m, b])
            powers[2, m, b] += weight * (
                ((now - last).real ** 2 + (now - last).imag ** 2) / np.float32(2) - powers[2, m, b]
            )
            powers[1, m, b] += weight * ((bend.real**2 + bend.imag**2) / np.float32(6) - powers[1, m, b])


@kernel
def _follow_flicker(power: F32x2, reach: int, level: F32x1, rise: float, flicker: F32x2) -> None:
    """The power of the second difference at its quietest: it falls at once and rises slowly."""
    bins = power.shape[1]
    for m in range(len(power)):
        for b in range(bins):
            first, end = max(b - reach, 0), min(b + reach + 1, bins)
            total = np.float32(0)
            for near in range(first, end):
                total += power[m, near]
            flicker[m, b] = max(min(total / (end - first), rise * flicker[m, b]), 0.5 * level[m], 1e-30)


@kernel
def _noise_floor(
    power: F32x2,
    background: C64x2,
    flicker: F32x2,
    reach: int,
    level: F32x1,
    unsteady: F64x1,
    static: F32x1,
    out: F32x2,
) -> None:
    """Also adds the share of each static echo that jitter shakes loose from the strongest.

    That share is kept in `unsteady`, and may only creep up: a passing walker would inflate it.
    """
    bins = power.shape[1]
    for m in range(len(power)):
        peak = 0
        for b in range(bins):
            static[b] = background[m, b].real ** 2 + background[m, b].imag ** 2
            if static[b] > static[peak]:
                peak = b
        loose = 0.0
        for b in range(max(peak - reach, 0), min(peak + reach + 1, bins)):
            loose = max(loose, power[m, b])
        share = min(6 * loose / (static[peak] + 1e-30), 1.1 * unsteady[m], _MOST_UNSTEADINESS)
        unsteady[m] = share if share > 0 else 1
        least = max(level[m], _DYNAMIC_RANGE * static[peak], 1e-30)
        for b in range(bins):
            strongest = np.float32(0)
            for near in range(max(b - reach, 0), min(b + reach + 1, bins)):
                strongest = max(strongest, static[near])
            out[m, b] = max(least, min(flicker[m, b], _MOST_BAND * least)) + share * strongest


def quiet_level(power: F32x2, latest: F32x2, looks: float) -> F32x1:
    """The mean of each row's noise, from its lowest fifth: people and their echoes may fill the rest.

    `power` is a running mean, and `latest` its newest part.
    """
    rank = power.shape[1] // 5
    # Wilson and Hilferty's quantile of a gamma variable.
    quantile = (1 - 1 / (9 * looks) - 0.8416 / (3 * math.sqrt(looks))) ** 3
    # A blinded stretch is held steady, and is not quiet but deaf.
    held = latest < _DEAF_SHARE * power
    held &= latest.any(axis=1, keepdims=True)  # A module that is out of use must not seem noisy.
    deaf = held | (power <= 1e-9 * power.mean(axis=1, keepdims=True))
    heard = np.where(deaf, power.max(axis=1, keepdims=True), power)
    return np.partition(heard, rank, axis=1)[:, rank] / np.float32(quantile)


class Noise:
    def __init__(self, scene: Scene) -> None:
        self._axis = axis = scene.axis
        self.fastest_m_per_s = scene.sensor.scan_rate_hz / axis.phase_rad_per_m
        """About the most that `speed_m_per_s` can read."""
        self.outruns_a_chest = self.fastest_m_per_s > _CHEST_M_PER_S
        """If not, as at a short wavelength or a slow frame rate, breathing itself flickers and recurs."""
        self._strolls_flicker = self.fastest_m_per_s <= _STROLL_M_PER_S
        shape = scene.modules, axis.bins
        self.power = np.full(shape, 1e-30, np.float32)
        """What a walker must stand out from."""
        self.flicker = np.full(shape, 1e-30, np.float32)
        """Each bin's own power at high Doppler, when it is quietest."""
        self._lasting_flicker = np.full(shape, np.inf, np.float32)
        self.level = np.full(scene.modules, np.inf, np.float32)
        """Of each module's quietest bins."""
        self._sees_flicker = scene.sensor.scan_rate_hz >= _FLICKER_RATE_HZ
        self._reach = axis.bins_in(axis.resolution_m)
        self._before = np.zeros((2, *shape), np.complex64)
        self._powers = np.zeros((3, *shape), np.float32)
        self._static = np.zeros(axis.bins, np.float32)
        self._unsteady = np.ones(scene.modules)
        self._looks = 0
        self._since_s = 0.0

    def flicker_between(self, first: int, end: int, used: Boolx1) -> float:
        """Over the quiet level, as a mean over those bins of the `used` modules."""
        flicker = self.flicker[:, first:end].mean(axis=1) / self.level
        return float(flicker @ used) / max(sum(used.tolist()), 1)

    def speed_m_per_s(self, read_m: F64x1) -> float:
        """Roughly how fast whatever each module reads there has lately moved, from its Doppler."""
        axis = self._axis
        if not self._sees_flicker:
            return math.inf
        reach = np.arange(-2 * self._reach, 2 * self._reach + 1)
        bins = np.clip(((read_m - axis.start_m) / axis.step_m).astype(int)[:, None] + reach, 0, axis.bins - 1)
        at = np.arange(len(bins))[:, None], bins
        noise = np.minimum(self.flicker[at], 2 * self.level[:, None]).sum()
        power, change = self._powers[0][at].sum() - noise, self._powers[2][at].sum() - noise
        return math.sqrt(2 * max(change, 0) / max(power, noise)) * self.fastest_m_per_s

    def follow(self, fast: C64x2, background: C64x2, tick: Tick) -> None:
        relearning = any(tick.relearn.tolist())
        self._looks = 0 if relearning and tick.relearn.all() else self._looks + 1
        gain = max(1 / max(self._looks, 1), 1 - math.exp(-tick.dt_s / _POWER_MEMORY_S))
        _follow_powers(fast, tick.relearn, gain, self._before, self._powers)
        self._since_s += tick.dt_s
        if relearning:
            self.level[tick.relearn] = np.inf
            self._unsteady[tick.relearn], self._lasting_flicker[tick.relearn] = 1, np.inf
        if relearning or self._looks < _FIRST_LOOKS or self._since_s > _MEASURE_EVERY_S:
            self._measure(background, min(max(self._looks, 1), 2 / gain - 1))

    def _measure(self, background: C64x2, looks: float) -> None:
        level = quiet_level(self._powers[0], np.square(np.abs(self._before[0])), looks)
        rise, band_rise = (per_s ** min(self._since_s, 10.0) for per_s in (_RISE_PER_S, _BAND_RISE_PER_S))
        self._since_s = 0.0
        if self._looks >= _FIRST_LOOKS:
            level = np.minimum(level, self.level * np.float32(rise))
        else:
            self._unsteady[:], rise = 1, 1e30
            self._lasting_flicker[:] = np.inf
        self.level = np.where(level > 0, level, np.float32(np.inf))
        if self._sees_flicker:
            _follow_flicker(self._powers[1], self._reach, level, rise, self.flicker)
        else:
            self.flicker[:] = np.maximum(level, 1e-30)[:, None]
        bands = self.flicker
        if self._strolls_flicker:
            bands = self._lasting_flicker = np.minimum(self._lasting_flicker * np.float32(band_rise), bands)
        _noise_floor(
            self._powers[0],
            background,
            bands,
            self._reach,
            level,
            self._unsteady,
            self._static,
            self.power,
        )
