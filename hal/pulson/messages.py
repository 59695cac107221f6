"""The MRM protocol's messages. All are big-endian, and begin with a type and an id."""

import struct
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

BIN_S = 1e-9 / 524.288
STEP_BINS = 32
SAMPLES_A_BLOCK = 96
SCAN = 0xF201
REFUSAL = 0xF10C
LONGEST_BYTES = 1452
RADAR_MODE = 1
_UNTIL_STOPPED = 0xFFFF
_RAW_SCAN = 1
_CONFIRM = 0x0100
_STATUS_CAUSES = {1: "failure", 2: "wrong mode", 3: "unsupported value"}

HEAD = struct.Struct(">HH")
_CONFIG = struct.Struct(">IiiHH12xBBBx")  # The last byte, persist, stays 0: the radar's flash is left alone.
_CONTROL = struct.Struct(">HxxI")
_WORD = struct.Struct(">I")
_STATUS = struct.Struct(">8xIxBxxi32s4x")
_SCAN_HEAD = struct.Struct(">8xI16xi4xhB3xHIHH")


class Kind(IntEnum):
    SET_CONFIG = 0x1001
    GET_CONFIG = 0x1002
    CONTROL = 0x1003
    STATUS = 0xF001
    SET_MODE = 0xF003
    SET_SLEEP = 0xF005


class Request(NamedTuple):
    kind: Kind
    body: bytes = b""

    @property
    def name(self) -> str:
        return self.kind.name.lower().replace("_", " ")

    def encode(self, number: int) -> bytes:
        return HEAD.pack(self.kind, number) + self.body

    def is_confirmed_by(self, message: bytes, number: int) -> bool:
        return message.startswith(HEAD.pack(self.kind | _CONFIRM, number))

    def is_refused_by(self, message: bytes, number: int) -> bool:
        return HEAD.unpack_from(message)[0] == REFUSAL and message[4:8] == HEAD.pack(self.kind, number)


STOP = Request(Kind.CONTROL, _CONTROL.pack(0, 0))
WAKE = Request(Kind.SET_SLEEP, _WORD.pack(0))
BE_A_RADAR = Request(Kind.SET_MODE, _WORD.pack(RADAR_MODE))


def start_request(interval_s: float) -> Request:
    return Request(Kind.CONTROL, _CONTROL.pack(_UNTIL_STOPPED, round(interval_s * 1e6)))


def failure(confirm: bytes) -> str | None:
    """Each confirm used here ends with a status."""
    if len(confirm) < _WORD.size:
        return "a cut answer"
    (status,) = _WORD.unpack(confirm[-_WORD.size :])
    return _STATUS_CAUSES.get(status, f"status {status}") if status else None


class RadarConfig(NamedTuple):
    node: int
    start_ps: int
    end_ps: int
    step_bins: int
    integration_index: int
    antenna_mode: int
    transmit_gain: int
    code_channel: int

    @classmethod
    def decode(cls, confirm: bytes) -> "RadarConfig":
        return cls(*_CONFIG.unpack_from(confirm))

    def request(self) -> Request:
        return Request(Kind.SET_CONFIG, _CONFIG.pack(*self))


class Identity(NamedTuple):
    serial_number: int
    self_test: int
    """Zero if it passed."""
    temperature_c: float
    version: str

    @classmethod
    def decode(cls, confirm: bytes) -> "Identity":
        serial_number, self_test, quarters, text = _STATUS.unpack_from(confirm)
        version = "".join(chr(byte) for byte in text.partition(b"\0")[0] if 32 <= byte < 127)
        return cls(serial_number, self_test, quarters / 4, version)


class Window(NamedTuple):
    start_ps: int
    step_bins: int
    samples: int


class ScanPart(NamedTuple):
    stamp_ms: int
    window: Window
    number: int
    parts: int
    samples: NDArray[np.int32]

    @classmethod
    def decode(cls, message: bytes) -> "ScanPart | None":
        """None if it contradicts itself, or is a filtered scan."""
        if len(message) < _SCAN_HEAD.size:
            return None
        stamp_ms, start_ps, step_bins, kind, here, total, index, parts = _SCAN_HEAD.unpack_from(message)
        whole = _SCAN_HEAD.size + 4 * here <= len(message)
        if not (whole and index < parts and here <= total and step_bins > 0 and kind <= _RAW_SCAN):
            return None
        samples = np.frombuffer(message, ">i4", here, _SCAN_HEAD.size)
        return cls(stamp_ms, Window(start_ps, step_bins, total), index, parts, samples)
