"""What is known about one track besides its filter's state."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from edge.filters.lifecycle import Life
from edge.people.clean import POWER
from edge.people.describe import Estimate
from edge.people.finds import Find
from edge.people.roles import Role, Verdict
from edge.people.signatures import Signature
from edge.people.turns import Turns
from edge.report import Evidence

NEWBORN_SCORE = -1.0
SEEN_SHARE = 0.6
"""Of the frames: a track with more is steadily seen."""

_GLIMPSE_MEMORY_S = 0.5
_GONE_AFTER_S = 0.4
_UNNOTICED_S = 0.6  # A leaver has walked this long when their echo is first missed.
_NEW = Verdict(Role.UNDECIDED, {})


@dataclass(slots=True)
class Glimpses:
    """A track's record in the frame-by-frame detections."""

    share: float = 0.0
    """Of recent frames that detected it."""
    total_s: float = 0.0
    last_s: float = -math.inf
    power: float = 0.0

    def note(self, detected: float, spot: list[float], t_s: float, dt_s: float) -> None:
        """`spot` is weighted by `detected`."""
        gain = min(dt_s / _GLIMPSE_MEMORY_S, 0.5)
        self.share += gain * (detected - self.share)
        self.total_s += detected * dt_s
        if detected > 0.4:
            self.last_s = t_s
            gain = gain if self.power else 1
            self.power += gain * (spot[POWER] / detected - self.power)


class Mimicry(NamedTuple):
    """How well a walk has lately fitted each kind of echo of someone nearer, 0 to 1."""

    by_wall: float = 0.0
    by_object: float = 0.0
    as_tail: float = 0.0


class Shape(NamedTuple):
    """Of a walker's echo, in decades of power over its front's, or as a share. See `Outline`."""

    lead: float = 0.0
    focused_lead: float = 0.0
    trail: float = 0.0
    focused_trail: float = 0.0
    focus: float = 0.0


@dataclass(slots=True)
class Walk:
    anchor: Estimate
    """Where it last settled. Leaving there is a stride."""
    start: Estimate
    """Where its present walk began."""
    strides: int = 0
    """In its present walk."""
    strode_s: float = -math.inf
    walked_s: float = -math.inf
    """When it last surely walked."""
    moving: bool = False
    trail: deque[tuple[float, complex]] = field(default_factory=deque)
    """When it was where, x + jy, over the last seconds of walking on its own."""
    merged_s: float = 0.0
    is_masked: bool = False
    """When last seen, it was close behind another walker."""
    has_stopped: bool | None = None
    """Whether a body's echo stands where it was last seen; None if that cannot be told."""
    mimicry: Mimicry = field(default_factory=Mimicry)
    shape: Shape = field(default_factory=Shape)
    """Lately."""
    looks: int = 0
    turns: Turns = field(default_factory=Turns)
    met: "Subject | None" = None
    """The last person that it was beside, while it was not yet proven itself."""
    met_s: float = -math.inf


@dataclass(slots=True)
class Stay:
    """What the listener has heard of a track since it last walked."""

    find: Find
    """The latest."""
    fix: Estimate
    heard_s: float
    passes: int = 1
    plain_s: float = -math.inf
    """When the listener last heard a person there."""
    is_sure: bool = False
    """They walked here, or were heard while nobody walked: so they are no shadow on furniture."""
    slow_share: float = 1.0
    """Of their motion, when the listener last heard it. The sieve is deaf to the rest."""
    was_in_step: bool = False
    """The find before this one was a nearer person's own waveform. One odd pass does not undo that."""
    driven_passes: int = 0
    """That took it for a machine, since one last heard a person there while nobody walked."""
    sieved_points: float = 0.0
    """From the sieve's recent passes."""
    gone_passes: int = 0
    """Running, that found no body where the motion had been."""
    is_vacated: bool = False
    """Much of the static echo at its range has just gone."""
    signature: Signature = field(default_factory=Signature)
    is_there: bool = False
    """Its own static echo plainly is."""
    gone_s: float = 0.0
    """For how long that echo has plainly not been."""
    breaths_per_min: float | None = None
    last_rate_hz: float | None = None
    """Trusted or not."""
    rated_s: float = -math.inf

    @property
    def has_gone(self) -> bool:
        return self.gone_s > _GONE_AFTER_S

    @property
    def left_ago_s(self) -> float:
        return self.gone_s + _UNNOTICED_S


@dataclass(slots=True, eq=False)
class Subject:
    life: Life
    estimate: Estimate
    walk: Walk
    fast: Glimpses = field(default_factory=Glimpses)
    stay: Stay | None = None
    role: Role = Role.UNDECIDED
    announced: Role = Role.UNDECIDED
    verdict: Verdict = _NEW
    """The latest, with its reasons."""
    source: "Subject | None" = None
    """What it is an echo of."""
    score: float = NEWBORN_SCORE
    """Its verdicts' points, smoothed."""
    tenure_s: float = 0.0
    """How long it has plainly been a person."""
    doubt: float = 0.0
    """It ends when this reaches 1."""

    @property
    def is_person(self) -> bool:
        return self.role is Role.PERSON

    @property
    def place(self) -> Estimate:
        """The listener's, while it stays: a restless body's glints drag the filter about."""
        return self.stay.fix if self.stay else self.estimate

    @property
    def loudness(self) -> float:
        """Of its quick motion, allowing for distance."""
        return self.fast.power * self.estimate.range_m**2

    @property
    def established(self) -> bool:
        return self.fast.total_s > 0.3 or self.stay is not None

    @property
    def evidence(self) -> Evidence:
        if self.walk.moving:
            return "walking"
        return "breathing" if self.stay and self.stay.breaths_per_min else "motion"
