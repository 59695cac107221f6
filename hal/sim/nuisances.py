"""What a site does to a radar: radio bursts, a shaking rig, uneven noise and garbage."""

import math

import numpy as np

from hal.jit import C64x2, F32x2, F64x1
from hal.sensor import LIGHT_M_PER_S
from hal.sim.scenario import Radar

_SHAKE_HZ = 0.2, 8.0
_SHAKE_TONES = 24
_TWIST = 0.5  # How far the ends of the rig turn about its middle, against how far it moves as a whole.


class Nuisances:
    def __init__(self, radar: Radar, range_m: F64x1, rng: np.random.Generator) -> None:
        self._radar, self._rng = radar, rng
        self._delay_s = 2 * range_m / LIGHT_M_PER_S
        self._range_m = np.repeat(range_m, 2 if radar.carrier_hz else 1)
        self.noise_rms = (radar.noise_rms * self._band_gain()).astype(np.float32)
        """For each float of a scan."""
        hz = np.geomspace(*_SHAKE_HZ, _SHAKE_TONES) * rng.uniform(0.93, 1.07, _SHAKE_TONES)
        self._shake_rad_per_s = math.tau * hz
        whole, twist = np.exp(1j * rng.uniform(0, math.tau, (2, _SHAKE_TONES)))
        x_m = np.array(radar.tx_xy)[:, :1]
        lever = (x_m - x_m.mean()) / max(np.ptp(x_m) / 2, 1e-3)
        self._shake_m = radar.shake_m * math.sqrt(2 / _SHAKE_TONES) * (whole + _TWIST * lever * twist)

    def shake_m(self, t_s: float) -> list[float]:
        """How far each module has moved along y."""
        if not self._radar.shake_m:
            return [0.0] * len(self._shake_m)
        return (self._shake_m @ np.exp(1j * t_s * self._shake_rad_per_s)).real.tolist()

    def add_bursts(self, echo: C64x2) -> None:
        """A burst outlasts a sweep and is not locked to it: a tone over the whole scan, at any phase."""
        radar, rng = self._radar, self._rng
        for radio in radar.radios:
            if radar.carrier_hz and abs(radio.centre_hz - radar.carrier_hz) > radar.sample_rate_hz / 2:
                continue  # The baseband filter stops it.
            for module in np.flatnonzero(rng.random(len(echo)) < radio.duty):
                hz = radio.centre_hz + radio.width_hz * rng.uniform(-0.5, 0.5)
                phase_rad = (math.tau * (hz * self._delay_s + rng.random())).astype(np.float32)
                amplitude = radio.amplitude * rng.uniform(0.5, 1.5)
                echo[module] += amplitude * (np.cos(phase_rad) + 1j * np.sin(phase_rad))

    def write_garbage(self, t_s: float, volts: F32x2) -> None:
        for garbage in self._radar.garbage:
            if garbage.start_s <= t_s < (garbage.stop_s or math.inf):
                first, last = np.searchsorted(self._range_m, [garbage.from_m, garbage.to_m])
                for module in range(len(volts)) if garbage.modules is None else garbage.modules:
                    volts[module, first:last] = garbage.amplitude * self._rng.uniform(-1, 1, last - first)

    def _band_gain(self) -> F64x1:
        bands = self._radar.noise_bands
        if bands is None:
            return np.ones(len(self._range_m))
        off_m = (self._range_m + bands.every_m / 2) % bands.every_m - bands.every_m / 2
        return 10 ** (bands.rise_db / 20 * 0.5 ** ((2 * off_m / bands.width_m) ** 2))
