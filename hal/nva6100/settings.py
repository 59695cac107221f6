"""The site file's `[hardware]`. Every command imports this, so it stays light."""

from typing import Annotated, Literal

from msgspec import Meta, field

from hal.frontend import Line
from hal.gpio import Backend
from hal.sensor import LIGHT_M_PER_S, MAX_MODULES
from hal.settings import Settings

MASTER_CLOCK_HZ = 100e6
PRFS_HZ = tuple(MASTER_CLOCK_HZ / 2**divider for divider in range(8))
SAMPLE_INTERVALS_S = (26e-12, 52e-12, 280e-12)
SAMPLERS = 512
DAC_TOP = 8191
RATE_TOLERANCE = 0.25
BANDS_HZ = {
    "low": {"slow": (435e6, 3165e6), "nominal": (450e6, 3555e6), "fast": (485e6, 4065e6)},
    "medium": {"slow": (660e6, 7145e6), "nominal": (845e6, 9550e6), "fast": (1060e6, 10410e6)},
}
_FEWEST_DAC_STEPS = 16

DacLevel = Annotated[int, Meta(ge=0, le=DAC_TOP)]
FileName = Annotated[str, Meta(pattern=r"^[^\x00]+$")]


class HardwareSettings(Settings, frozen=True):
    spi_devices: Annotated[tuple[FileName, ...], Meta(min_length=1, max_length=MAX_MODULES)] | None = None
    """One a module, in the order of `array.tx_xy`. Absent: /dev/spidev0.0 upwards."""
    spi_hz: Annotated[float, Meta(ge=1e5, le=50e6)] = 8e6
    calibration_file: FileName = "/var/lib/wallsight/calibration.json"
    range_m: Annotated[float, Meta(ge=2, le=30)] = 10.5
    gain: Annotated[int, Meta(ge=0, le=6)] = 4
    pulse_band: Literal["low", "medium"] = "low"
    pulse_speed: Literal["slow", "nominal", "fast"] = "slow"
    prf_hz: float = 12.5e6
    sample_interval_s: float = 52e-12
    downsampling: Literal[1, 2, 4, 8] = 2
    dac_range: tuple[DacLevel, DacLevel] = (0, DAC_TOP)
    """The widest sweep. Each window sweeps only the part its echoes need."""
    dac_step: Annotated[int, Meta(ge=1, le=64)] = 4
    pulses_per_step: Annotated[int, Meta(ge=1, le=10_000)] = 1
    sweep_s: Annotated[float, Meta(gt=0, le=0.1)] = 1.4e-3
    """The averaging: a sweep has as many iterations as fit in this time."""
    gpio: Backend = "gpiod"
    gpio_chip: FileName | None = None
    lines: Annotated[tuple[Line, ...], Meta(max_length=64)] = ()
    registers: dict[str, Annotated[int, Meta(ge=0)]] = field(default_factory=dict)
    """Start-up values in place of the driver's own, by a register's name or its address, such as "0x38"."""

    def __post_init__(self) -> None:
        for key, valid in (("prf_hz", PRFS_HZ), ("sample_interval_s", SAMPLE_INTERVALS_S)):
            if getattr(self, key) not in valid:
                raise ValueError(f"{key} must be one of {', '.join(f'{value:g}' for value in valid)}")
        if len(set(self.spi_devices or ())) < len(self.spi_devices or ()):
            raise ValueError("spi_devices names a device twice; each module needs its own chip select")
        if len({line.pin for line in self.lines}) < len(self.lines):
            raise ValueError("lines names a pin twice; list its modules in one line")
        self._check_sampling()
        self._check_sweep()

    @property
    def band_hz(self) -> tuple[float, float]:
        return BANDS_HZ[self.pulse_band][self.pulse_speed]

    @property
    def window_samples(self) -> int:
        return SAMPLERS // self.downsampling

    @property
    def nominal_rate_hz(self) -> float:
        return 1 / (self.sample_interval_s * self.downsampling)

    @property
    def nominal_step_m(self) -> float:
        return LIGHT_M_PER_S / (2 * self.nominal_rate_hz)

    @property
    def finest_step_m(self) -> float:
        """The sample spacing of the fastest chip within tolerance."""
        return self.nominal_step_m / (1 + RATE_TOLERANCE)

    @property
    def narrowest_dac_span(self) -> int:
        return _FEWEST_DAC_STEPS * self.dac_step

    def iterations(self, dac_steps: int) -> int:
        return int(round(self.sweep_s * self.prf_hz) / (dac_steps * self.pulses_per_step))

    def _check_sampling(self) -> None:
        unambiguous_m = LIGHT_M_PER_S / (2 * self.prf_hz)
        if self.range_m > unambiguous_m:
            raise ValueError(
                f"prf_hz is range-ambiguous: c / (2 x {self.prf_hz / 1e6:g} MHz) = {unambiguous_m:.2f} m, "
                f"short of range_m = {self.range_m:g}; lower one of them"
            )
        if self.nominal_rate_hz < 2 * self.band_hz[1]:
            raise ValueError(
                f"sample_interval_s aliases the pulse: 1 / ({self.sample_interval_s * 1e12:g} ps x "
                f"downsampling {self.downsampling}) = {self.nominal_rate_hz / 1e9:.1f} GS/s, under twice its "
                f"top of {self.band_hz[1] / 1e9:g} GHz; lower one of them, or use a lower pulse_band"
            )

    def _check_sweep(self) -> None:
        span = self.dac_range[1] - self.dac_range[0]
        if span < self.narrowest_dac_span:
            raise ValueError(
                f"dac_range must be [lowest, highest], {_FEWEST_DAC_STEPS} dac_steps or more apart"
            )
        steps = span // self.dac_step
        if self.iterations(steps) < 1:
            pass_s = steps * self.pulses_per_step / self.prf_hz
            raise ValueError(
                f"sweep_s is too short for one pass of the DAC: {steps} steps x {self.pulses_per_step} "
                f"pulses / {self.prf_hz / 1e6:g} MHz = {pass_s * 1e3:.3g} ms; "
                "raise it or dac_step, or lower pulses_per_step"
            )
