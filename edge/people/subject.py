"""What is known about one track besides its filter's state."""

import math
from dataclasses import dataclass, field
from enum import Enum

from edge.filters.lifecycle import Life
from edge.people.breathing import Breath
from edge.people.clean import POWER, SEMBLANCE, SNR
from edge.people.describe import Estimate


class Role(str, Enum):
    UNDECIDED = "undecided"
    PERSON = "person"
    MULTIPATH = "multipath"
    MACHINERY = "machinery"


@dataclass(slots=True)
class Channel:
    """A track's record in the walkers' or the breathers' detections. Only focused spots have a power."""

    share: float = 0.0
    """Of recent looks that detected it."""
    total_s: float = 0.0
    last_s: float = -math.inf
    power: float = 0.0
    snr: float = 0.0
    semblance: float = 0.0

    def note(self, detected: float, spot: list[float], t_s: float, dt_s: float, memory_s: float) -> None:
        """`spot` is weighted by `detected`."""
        gain = min(dt_s / memory_s, 0.5)
        self.share += gain * (detected - self.share)
        self.total_s += detected * dt_s
        if detected > 0.4:
            self.last_s = t_s
            gain = gain if self.power else 1
            self.power += gain * (spot[POWER] / detected - self.power)
            self.snr += gain * (spot[SNR] / detected - self.snr)
            self.semblance += gain * (spot[SEMBLANCE] / detected - self.semblance)


@dataclass(slots=True)
class Subject:
    life: Life
    estimate: Estimate
    anchor: tuple[float, float]
    """Where it last settled. Leaving there is a stride."""
    still_since_s: float
    fast: Channel = field(default_factory=Channel)
    slow: Channel = field(default_factory=Channel)
    strode_s: float = -math.inf
    strides: int = 0
    moving: bool = False
    pace: complex | None = None
    """A walker's recent mean velocity, vx + j vy."""
    merged_s: float = 0.0
    doubt: float = 0.0
    """It ends when this reaches 1."""
    disturbed: bool = False
    passed_s: float = -math.inf
    """When someone else last walked by."""
    breath: Breath | None = None
    listened_s: float = -math.inf
    breathed_s: float = -math.inf
    """When breathing was last clear."""
    breaths_per_min: float | None = None
    rated_s: float = -math.inf
    rate_evidence: float = 0.0
    role: Role = Role.UNDECIDED
    log_odds: float = -2.0
    """That it is a person."""
    tenure_s: float = 0.0
    """How long it has plainly been one."""
    in_step_s: float = -math.inf
    """When it last breathed in step with someone nearer."""
    mimicry: list[float] = field(default_factory=lambda: [0.0] * 4)
    """How well its walk has fitted each kind of echo."""
    walks_judged: int = 0

    @property
    def established(self) -> bool:
        return self.fast.total_s > 0.3 or self.slow.total_s > 0.9
