"""An NVA6100 as its SPI pins show it. It shares no table with the driver, so each checks the other."""

import errno
import math
import os
from typing import Protocol

import numpy as np

from hal.emulated.analogue import Analogue
from hal.emulated.faults import Cure, Fault, Faults
from hal.emulated.lines import EmulatedLines
from hal.emulated.wire import WireClock
from hal.jit import F64x1

_SIZES = {
    **dict.fromkeys(bytes.fromhex("22 23 26 27 38 40 41 42 50 60 61 62 6A 6C 6D 6F 70 71 75"), 1),
    **dict.fromkeys(bytes.fromhex("21 32 33 34 35 36 37 39 3A 3B 3C 3D 3E 58 64 65 66 67 68 69 6B 6E"), 2),
    **dict.fromkeys(bytes.fromhex("30 31"), 4),
}
_BANDS_MHZ = {1: ((435, 3165), (450, 3555), (485, 4065)), 2: ((660, 7145), (845, 9550), (1060, 10410))}
_SAMPLERS = 512
_NOISY_SCALE = 300.0


class Air(Protocol):
    """What lies between a chip's antennas."""

    def volts(
        self,
        module: int,
        band_hz: tuple[float, float],
        at_s: float,
        first_s: float,
        step_s: float,
        samples: int,
    ) -> F64x1: ...

    def jammed(self, module: int) -> bool: ...


class EmulatedChip:
    def __init__(
        self, module: int, analogue: Analogue, air: Air, lines: EmulatedLines, clock: WireClock
    ) -> None:
        self.analogue = analogue
        self.faults = Faults()
        self._module = module
        self._air = air
        self._lines = lines
        self._clock = clock
        self._rng = np.random.default_rng(module)
        self.lose_state()

    def lose_state(self) -> None:
        """As after a brown-out. Reset values are unknown, so they are junk, and the transmitter is on."""
        self.registers = {address: int(self._rng.integers(256**size)) for address, size in _SIZES.items()}
        self.registers[0x50] = 0x40
        self.registers[0x60] |= 0x10
        self._counters = np.zeros(_SAMPLERS)
        self._buffer = b""
        self._cursor = 0
        self._began_s, self._ends_s = 0.0, math.inf
        self._sweeping = self._jammed = False

    @property
    def transmitting(self) -> bool:
        return self.registers[0x50] >> 6 in _BANDS_MHZ and self._clocked and self._has("power")

    def exchange(self, sent: bytes) -> bytes:
        """One assertion of the chip select."""
        if Fault.BUS_ERROR in self.faults:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        data = b""
        if len(sent) >= 2 and self._has("power"):
            if self._sweeping and self._clock.now_s >= self._ends_s and Fault.HUNG_SWEEP not in self.faults:
                self._end_sweep()
            address, length = sent[0] & 0x7F, sent[1] & 0x7F
            if not sent[0] & 0x80:
                data = self._read(address, length, continued=bool(sent[1] & 0x80))
            elif not length:
                self._strobe(address)
            elif _SIZES.get(address) == length == len(sent) - 2:
                self.registers[address] = int.from_bytes(sent[2:], "big") ^ (
                    Fault.CORRUPT_WRITES in self.faults
                )
        if Fault.MISO_HIGH in self.faults:
            return b"\xff" * len(sent)
        if Fault.MISO_LOW in self.faults:
            data = b""
        return (bytes(2) + data).ljust(len(sent), b"\0")[: len(sent)]

    @property
    def _clocked(self) -> bool:
        return (
            bool(self.registers[0x60] & 0x10) and Fault.DEAD_CLOCK not in self.faults and self._has("clock")
        )

    def _has(self, role: str) -> bool:
        return self._lines.supplies(role, self._module, self._clock.now_s)

    def _read(self, address: int, length: int, continued: bool) -> bytes:
        if address == 0x20:
            whole = self._buffer
        elif address == 0x47:
            whole = b"\xa0\x00" if self._sweeping else b"\x00\x00"
        elif address == 0x02:
            whole = b"\x12\x34" if Fault.WRONG_ID in self.faults else b"\x03\x06"
        elif address in _SIZES:
            whole = self.registers[address].to_bytes(_SIZES[address], "big")
        else:
            whole = b"\xff" if address == 0x01 else b""
        start = self._cursor if continued else 0
        self._cursor = start + length
        return whole[start : self._cursor]

    def _strobe(self, address: int) -> None:
        if address == 0x24 and Fault.FROZEN_BUFFER not in self.faults:
            control = self.registers[0x21]
            top, bottom = control >> 7 & 31, control >> 2 & 31
            counters = self._counters[:: 1 << (control & 3)].astype(np.int64) % (2 << top) >> bottom
            if Fault.HUGE_COUNTER in self.faults:
                counters[self._rng.integers(len(counters))] |= 1 << 30
            if Fault.HUGE_FIRST_COUNTER in self.faults:
                counters[0] = 2**32 - 1
            if Fault.GARBLED_COUNTERS in self.faults:
                counters[self._rng.integers(len(counters) - 8) :][:8] |= 1 << 30
            self._buffer = counters.astype(">u4").tobytes()
            self.faults.cure(Cure.NEXT_SWEEP)
        elif address == 0x25:
            self._counters[:] = 0
        elif address == 0x43 and self._clocked and not self._sweeping:
            prf_hz = 100e6 / 2 ** (self.registers[0x60] >> 1 & 7)
            self._began_s = self._clock.now_s
            self._ends_s = self._began_s + self._pulses * len(self._thresholds) / prf_hz
            self._sweeping, self._jammed = True, self._air.jammed(self._module)
        elif address == 0x44:
            self._sweeping = False
            self.faults.cure(Cure.RESET)

    @property
    def _pulses(self) -> int:
        return self.registers[0x3C] * self.registers[0x31]

    @property
    def _thresholds(self) -> range:
        top, bottom, step = (self.registers[address] & 0x1FFF for address in (0x39, 0x3A, 0x3B))
        return range(bottom, top, step or 1)

    def _end_sweep(self) -> None:
        """Counters add up until they are reset."""
        self._sweeping = False
        registers = self.registers
        if registers[0x23] & 0x02 or not registers[0x58] & 0x8000 or not self._clocked:
            return
        middle_s = (self._began_s + self._ends_s) / 2
        stride = 1 << (registers[0x21] & 3)  # Samplers that will not be read are not worth computing.
        noisy = Fault.NOISY in self.faults or self._jammed
        counts = self.analogue.counts(
            self._volts(middle_s, stride),
            registers[0x27] >> 2 & 7,
            _NOISY_SCALE if noisy else 1.0,
            self._thresholds,
            self._pulses,
            middle_s,
        )
        self._counters[::stride] = (self._counters[::stride] + counts) % 2**32

    def _volts(self, at_s: float, stride: int) -> F64x1:
        registers, samples = self.registers, _SAMPLERS // stride
        path = (self._lines.supplies(role, self._module, self._began_s) for role in ("amplifier", "switch"))
        if not self.transmitting or not all(path) or Fault.DEAD_TRANSMITTER in self.faults:
            return np.zeros(samples)
        low_mhz, high_mhz = _BANDS_MHZ[registers[0x50] >> 6][min(registers[0x50] >> 1 & 3, 2)]
        delays = tuple(registers[address] for address in range(0x6B, 0x71))
        first_s = self.analogue.first_sample_s(delays[:3], delays[3:], at_s)
        step_s = self.analogue.interval_s(registers[0x22] & 3) * stride
        volts = self._air.volts(self._module, (low_mhz * 1e6, high_mhz * 1e6), at_s, first_s, step_s, samples)
        return -volts if Fault.REVERSED_ANTENNA in self.faults else volts
