"""What the listeners find: something that moves and stays in one place."""

from dataclasses import dataclass

from edge.people.placing import Place
from edge.people.roles import PLAINLY, Role, Verdict
from edge.people.stirs import Stir
from hal.jit import C64x2, F64x1

GONE_PASSES = 2
"""Running, that must find no body where the motion was."""

_GONE_DEPTH = 2.5
_STOPPED_POINTS = 0.5


@dataclass(slots=True, kw_only=True)
class Find:
    place: Place
    power: float
    """Its motion's variance in its strongest bin, in the profiles' units, as a mean over modules."""
    depth: float
    """`power` over the static echo that is there now."""
    echo: C64x2
    """Modules x bins: where its motion is heard. The next pass may overwrite it."""
    margin: float
    """Over the threshold of detection."""
    is_lively: bool
    """It moved lately, and more than once."""
    quiet_s: float = 0.0
    """Since it last moved, if that can be told."""
    slow_share: float = 1.0
    """Of its power, under 1 Hz."""
    sways: bool = False
    swing_hz: float | None = None
    """Of a limb that goes to and fro there."""
    in_wake: bool = False
    """It was heard through the gate that turns walkers down."""
    verdict: Verdict = PLAINLY
    source: "Find | None" = None
    """What it is an echo of."""
    is_in_step: bool = False
    """It is only its source's own waveform, heard again further out."""
    has_crept: bool = False
    """Its place is empty, but a body stirs just behind it."""
    rate_hz: float | None = None

    @property
    def is_person(self) -> bool:
        return self.verdict.role is Role.PERSON

    @property
    def is_source(self) -> bool:
        return self.verdict.role in (Role.PERSON, Role.MACHINERY)

    @property
    def is_fresh(self) -> bool:
        return self.is_lively and not self.is_gone

    @property
    def shows_a_stop(self) -> bool:
        """Whether it is enough to show that a walker has stopped there."""
        return self.is_fresh and self.depth < 1 and self._is_plain

    @property
    def _is_plain(self) -> bool:
        return self.verdict.role is not Role.UNDECIDED

    @property
    def is_gone(self) -> bool:
        """A body is an echo even when it is still, and no such echo is there now."""
        return self.depth > _GONE_DEPTH


@dataclass(slots=True, kw_only=True)
class SievedFind(Find):
    stir: Stir
    ages_s: F64x1
    """Of its wave's moments, when the window ended."""

    @property
    def _is_plain(self) -> bool:
        """The sieve hears much that is nobody, wherever a walker is lost."""
        return self.verdict.score > _STOPPED_POINTS


@dataclass(frozen=True, slots=True)
class Hearing:
    """One pass of a listener."""

    finds: list[Find]
    ended_s: float
    """When its window did."""
    span_s: float
    faintest: F64x1
    """For each bin, the variance of the faintest breath that it would have found."""
    is_long: bool = False
    is_sieved: bool = False
