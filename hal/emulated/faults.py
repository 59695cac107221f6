"""What can be made to go wrong with an emulated module."""

from enum import Enum, IntEnum, auto


class Fault(Enum):
    MISO_LOW = auto()
    MISO_HIGH = auto()
    BUS_ERROR = auto()
    WRONG_ID = auto()
    CORRUPT_WRITES = auto()
    DEAD_CLOCK = auto()
    HUNG_SWEEP = auto()
    HUGE_COUNTER = auto()
    HUGE_FIRST_COUNTER = auto()
    GARBLED_COUNTERS = auto()
    FROZEN_BUFFER = auto()
    DEAD_TRANSMITTER = auto()
    REVERSED_ANTENNA = auto()
    NOISY = auto()


class Cure(IntEnum):
    """The least that clears a fault; anything stronger does too."""

    NEXT_SWEEP = auto()
    RESET = auto()
    POWER_CYCLE = auto()
    REPAIR = auto()


class Faults:
    def __init__(self) -> None:
        self._present: dict[Fault, Cure] = {}

    def inject(self, fault: Fault, until: Cure = Cure.REPAIR) -> None:
        self._present[fault] = until

    def cure(self, cure: Cure) -> None:
        if self._present:
            self._present = {fault: needed for fault, needed in self._present.items() if needed > cure}

    def __contains__(self, fault: Fault) -> bool:
        return bool(self._present) and fault in self._present
