"""The register map, and the values that the settings put in it."""

from enum import IntEnum
from typing import NamedTuple

from hal.errors import InputError
from hal.nva6100.settings import PRFS_HZ, SAMPLE_INTERVALS_S, HardwareSettings
from hal.settings import nearest

CHIP_ID = 0x0306
WRITE = 0x80
CONTINUE = 0x80
MAX_CHUNK_BYTES = 127
SWEEP_BUSY = 0xE000
MAX_COARSE = 351
COARSE_STEP_S = 1e-9
POWERED_DOWN = 0x03

_GAIN_CODES = (7, 3, 5, 1, 6, 2, 4)
_GENERATORS = {"low": 1, "medium": 2}
_SPEEDS = {"slow": 0, "nominal": 1, "fast": 2}
_WHOLE_COUNTERS = 31 << 7
_CLOCK_ENABLE = 0x10
_MAX_ITERATIONS = 0xFFFF


class Register(NamedTuple):
    name: str
    address: int
    size: int

    def answers_to(self, key: str) -> bool:
        return key.lower() in (self.name.lower(), f"0x{self.address:02x}")


class Strobe(IntEnum):
    LOAD_OUTPUT_BUFFER = 0x24
    RESET_COUNTERS = 0x25
    START_SWEEP = 0x43
    RESET_SWEEP_CONTROLLER = 0x44


ID = Register("ChipID", 0x02, 2)
BUFFER = Register("SamplerOutputBuffer", 0x20, 2048)
POWER_DOWN = Register("ThresholderPowerdown", 0x23, 1)
THRESHOLDER = Register("ThresholderCtrl", 0x27, 1)
STATUS = Register("SweepControllerStatus", 0x47, 2)
GENERATOR = Register("PGCtrl", 0x50, 1)
MASTER_CLOCK = Register("MClkCtrl", 0x60, 1)
_SWEEP_REGISTERS = (
    Register("DACMax", 0x39, 2),
    Register("DACMin", 0x3A, 2),
    Register("DACStep", 0x3B, 2),
    Register("Iterations", 0x3C, 2),
    Register("SampleDelayCoarse", 0x6B, 2),
    Register("SampleDelayMedium", 0x6C, 1),
    Register("SampleDelayFine", 0x6D, 1),
    Register("SendPulseDelayCoarse", 0x6E, 2),
    Register("SendPulseDelayMedium", 0x6F, 1),
    Register("SendPulseDelayFine", 0x70, 1),
)


class Delay(NamedTuple):
    """In steps of about 1 ns, 31 ps and 1.7 ps."""

    coarse: int
    medium: int = 0
    fine: int = 0


class Sweep(NamedTuple):
    """What may differ between one sweep and the next."""

    dac_max: int
    dac_min: int
    dac_step: int
    iterations: int
    sample_delay: Delay
    send_delay: Delay

    @classmethod
    def plan(
        cls, settings: HardwareSettings, dac_range: tuple[int, int], sample_delay: Delay, send_delay: Delay
    ) -> "Sweep":
        """As many iterations as the sweep's time allows: a narrow DAC range averages more."""
        low, step = dac_range[0], settings.dac_step
        steps = (dac_range[1] - low) // step
        iterations = min(settings.iterations(steps), _MAX_ITERATIONS)
        return cls(low + steps * step, low, step, iterations, sample_delay, send_delay)

    @property
    def dac_steps(self) -> int:
        return (self.dac_max - self.dac_min) // self.dac_step

    def registers(self) -> list[tuple[Register, int]]:
        return list(zip(_SWEEP_REGISTERS, (*self[:4], *self.sample_delay, *self.send_delay), strict=True))


def generator_value(settings: HardwareSettings, on: bool) -> int:
    return on * _GENERATORS[settings.pulse_band] << 6 | _SPEEDS[settings.pulse_speed] << 1


def start_values(settings: HardwareSettings) -> list[tuple[Register, int]]:
    """Every writable register, since reset values are unknown: the transmitter off first, the clock last."""
    values = _own_values(settings)
    fixed = [register for register, _ in values if register not in (GENERATOR, *_SWEEP_REGISTERS)]
    for key, value in settings.registers.items():
        named = [index for index, (register, _) in enumerate(values) if register.answers_to(key)]
        if not named:
            hint = nearest(key, dict.fromkeys(register.name for register in fixed))
            raise InputError(f"hardware.registers: {key!r} is no start-up register; {hint}")
        register = values[named[-1]][0]
        if register not in fixed:
            raise InputError(f"hardware.registers: the driver sets {register.name} for each sweep; remove it")
        if value >= 256**register.size:
            raise InputError(f"hardware.registers: {key} holds at most 0x{256**register.size - 1:X}")
        values[named[-1]] = register, value
    return values


def _own_values(settings: HardwareSettings) -> list[tuple[Register, int]]:
    taps = (0x4F20, 0x4A00, 0x4801, 0x4120, 0x4108, 0x4120)
    dac_times = (
        "SetupFirstIteration",
        "SetupFirstStep",
        "Setup",
        "HoldLastIteration",
        "HoldLastStep",
        "Hold",
    )
    return [
        (GENERATOR, generator_value(settings, on=False)),
        (Register("SamplerReadoutCtrl", 0x21, 2), _WHOLE_COUNTERS | settings.downsampling.bit_length() - 1),
        (Register("SamplerCtrl", 0x22, 1), SAMPLE_INTERVALS_S.index(settings.sample_interval_s)),
        (POWER_DOWN, 0x01),
        (Register("SamplerInputCtrl", 0x26, 1), 0x00),
        (THRESHOLDER, 0x00),
        (THRESHOLDER, _GAIN_CODES[settings.gain] << 2),
        (Register("FocusPulsesPerStep", 0x30, 4), settings.pulses_per_step),
        (Register("NormalPulsesPerStep", 0x31, 4), settings.pulses_per_step),
        *((Register(f"DAC{name}", 0x32 + index, 2), 0) for index, name in enumerate(dac_times)),
        (Register("SweepMainCtrl", 0x38, 1), 0x01),
        *Sweep.plan(settings, settings.dac_range, Delay(0), Delay(0)).registers(),
        (Register("FocusMax", 0x3D, 2), 4000),
        (Register("FocusMin", 0x3E, 2), 2000),
        (Register("FocusSetupTime", 0x40, 1), 0),
        (Register("FocusHoldTime", 0x41, 1), 0),
        (Register("SweepClkCtrl", 0x42, 1), 0x00),
        (Register("DACCtrl", 0x58, 2), 0x8000),
        (Register("StaggeredPRFCtrl", 0x61, 1), 0x04),
        (Register("StaggeredPRFDelay", 0x62, 1), 0x00),
        *((Register(f"LFSR{5 - index}Taps", 0x64 + index, 2), tap) for index, tap in enumerate(taps)),
        (Register("TimingCtrl", 0x6A, 1), 0x00),
        (Register("TimingCalibrationCtrl", 0x71, 1), 0x00),
        (Register("MClkOutputCtrl", 0x75, 1), 0x01),
        (MASTER_CLOCK, _CLOCK_ENABLE | PRFS_HZ.index(settings.prf_hz) << 1),
    ]


def readout_commands(samples: int) -> list[bytes]:
    """The transfers that fetch the buffer. Each after the first continues the one before."""
    size = 4 * samples
    chunks = [min(MAX_CHUNK_BYTES, size - start) for start in range(0, size, MAX_CHUNK_BYTES)]
    return [
        bytes([BUFFER.address, length | (CONTINUE if index else 0)]) + bytes(length)
        for index, length in enumerate(chunks)
    ]
