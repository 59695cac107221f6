"""One NVA6100 on one chip select."""

from collections import deque
from enum import Enum

import numpy as np

from hal.clock import Clock
from hal.errors import HardwareError
from hal.jit import F64x1
from hal.nva6100 import registers
from hal.nva6100.registers import WRITE, Register, Strobe, Sweep
from hal.nva6100.settings import HardwareSettings
from hal.nva6100.spikes import SpikeMender
from hal.spi import SpiLink

_POLL_S = 50e-6
_TIMEOUT_SWEEPS = 3  # The sweep time is known only as a lower bound.
_TIMEOUT_EXTRA_S = 2e-3
_BUFFERS_REMEMBERED = 16
_SILENT_BUS = {
    0x0000: "SPI replies are all zeros; check the module's power, its chip select and MISO",
    0xFFFF: "SPI replies are all ones; check that the module is plugged in, its chip select, MISO and ground",
}


class Flag(Enum):
    """What is wrong with a buffer that was read without error."""

    ZERO = "counters are all zero; the master clock is dead or not enabled"
    REPEATED = "counters repeat exactly; the sampler is stuck, or hardware.dac_step is too coarse"
    IMPOSSIBLE = "counters are impossibly large; lower hardware.spi_hz or shorten the wires"
    CLIPPED = "the signal clips the DAC sweep; if this lasts, lower hardware.gain"


class Chip:
    """Methods raise HardwareError, naming the likely remedy."""

    def __init__(self, link: SpiLink, settings: HardwareSettings, clock: Clock) -> None:
        self.spikes = SpikeMender()
        self._link = link
        self._settings = settings
        self._clock = clock
        self._written: dict[Register, int] = {}
        self._readout = registers.readout_commands(settings.window_samples)
        self._recent: deque[bytearray] = deque(maxlen=_BUFFERS_REMEMBERED)
        self._audits = 0
        self._foreign = False
        self._began_s = self._lasts_s = 0.0

    def identify(self) -> None:
        found = self._read(registers.ID)
        self._foreign = found != registers.CHIP_ID and found not in _SILENT_BUS
        if found != registers.CHIP_ID:
            raise HardwareError(
                _SILENT_BUS.get(found)
                or f"chip id is 0x{found:04X}, not the NVA6100's 0x{registers.CHIP_ID:04X}; "
                "fit the right chip, or lower hardware.spi_hz if the id varies"
            )

    def start(self) -> None:
        """Configure the chip with its transmitter off, reading each register back."""
        self.identify()
        self._strobe(Strobe.RESET_SWEEP_CONTROLLER)
        for register, value in registers.start_values(self._settings):
            self._write(register, value)
            self._verify(register)

    def audit(self) -> None:
        """Read back one register, the next each time, to catch a chip that has lost its settings."""
        self._audits += 1
        self._verify(list(self._written)[self._audits % len(self._written)])

    def reset(self) -> None:
        self._strobe(Strobe.RESET_SWEEP_CONTROLLER)

    def begin(self, sweep: Sweep) -> float:
        """Start transmitting and sweeping; returns the time of the sweep's middle."""
        for register, value in sweep.registers():
            if self._written.get(register) != value:
                self._write(register, value)
        self._write(registers.GENERATOR, registers.generator_value(self._settings, on=True))
        self._strobe(Strobe.RESET_COUNTERS)
        self._strobe(Strobe.START_SWEEP)
        self._began_s = self._clock.monotonic()
        self._lasts_s = self._pulses_per_level(sweep) * sweep.dac_steps / self._settings.prf_hz
        return self._began_s + self._lasts_s / 2

    def finish(self) -> None:
        """Wait for the sweep, stop transmitting and load the buffer, which the next sweep leaves alone."""
        if (left_s := self._began_s + self._lasts_s - self._clock.monotonic()) > 0:
            self._clock.sleep(left_s)
        timeout_s = _TIMEOUT_SWEEPS * self._lasts_s + _TIMEOUT_EXTRA_S
        while True:
            # The time is taken first, so that a host that was held up does not blame the chip.
            overdue = self._clock.monotonic() > self._began_s + timeout_s
            if not self._read(registers.STATUS) & registers.SWEEP_BUSY:
                break
            if overdue:
                self.identify()
                raise HardwareError(
                    f"a {self._lasts_s * 1e3:.1f} ms sweep did not end in {timeout_s * 1e3:.1f} ms; "
                    "check the master clock and the supply"
                )
            self._clock.sleep(_POLL_S)
        self.quiet()
        self._strobe(Strobe.LOAD_OUTPUT_BUFFER)

    def fetch(self, sweep: Sweep) -> tuple[F64x1, Flag | None]:
        """The loaded buffer in DAC units."""
        raw = bytearray()
        for command in self._readout:
            raw += bytearray(self._link.transfer(command))[2:]
        counts = np.frombuffer(raw, ">u4").astype(np.float64)
        pulses = self._pulses_per_level(sweep)
        levels = sweep.dac_min + counts * (sweep.dac_step / pulses)
        highest, most = counts.max(), (sweep.dac_steps + 1) * pulses
        if highest > most and self.spikes.mend(levels, counts > most, sweep):
            counts = counts[counts <= most]
            highest = counts.max()
        flag = self._judge(raw, counts.min() / pulses, highest / pulses, sweep)
        self._recent.append(raw)
        if flag is None:
            self.spikes.remember(levels, sweep)
        return levels, flag

    def quiet(self) -> None:
        """Sent even if replies are lost, since the chip may still be listening; never to another part."""
        if not self._foreign:
            self._write(registers.GENERATOR, registers.generator_value(self._settings, on=False))

    def shut_down(self) -> None:
        self.quiet()
        if not self._foreign:
            self._write(registers.POWER_DOWN, registers.POWERED_DOWN)
            self._write(registers.MASTER_CLOCK, 0)

    def _judge(self, raw: bytearray, lowest_steps: float, highest_steps: float, sweep: Sweep) -> Flag | None:
        """Whether a sweep includes its end levels is unknown, so the limits allow a step either way."""
        if highest_steps == 0:
            self.identify()
            return Flag.ZERO
        if lowest_steps < highest_steps and raw in self._recent:
            return Flag.REPEATED
        if highest_steps > sweep.dac_steps + 1:
            return Flag.IMPOSSIBLE
        if lowest_steps <= 1 or highest_steps >= sweep.dac_steps - 1:
            return Flag.CLIPPED
        return None

    def _pulses_per_level(self, sweep: Sweep) -> int:
        return sweep.iterations * self._settings.pulses_per_step

    def _verify(self, register: Register) -> None:
        found, wanted = self._read(register), self._written[register]
        if found != wanted:
            self.identify()
            raise HardwareError(
                f"{register.name} (0x{register.address:02X}) reads 0x{found:X}, not 0x{wanted:X}; "
                "check MOSI and the supply, or lower hardware.spi_hz"
            )

    def _read(self, register: Register) -> int:
        reply = self._link.transfer(bytes([register.address, register.size]) + bytes(register.size))
        return int.from_bytes(reply[2:], "big")

    def _write(self, register: Register, value: int) -> None:
        data = value.to_bytes(register.size, "big")
        self._link.transfer(bytes([WRITE | register.address, register.size]) + data)
        self._written[register] = value

    def _strobe(self, strobe: Strobe) -> None:
        self._link.transfer(bytes([WRITE | strobe, 0]))
