"""What the listener finds: something that moves and stays in one place."""

from dataclasses import dataclass

from edge.people.habits import Habits
from edge.people.placing import Place
from edge.people.pursuit import Waveform
from edge.people.roles import PLAINLY, Role, Verdict
from hal.jit import F64x1

_FRESH_S, _MORE_THAN_ONCE_S = 2.5, 2.2
_GONE_DEPTH = 2.5


@dataclass(slots=True)
class Find:
    place: Place
    waveforms: list[Waveform]
    """The first is the one that it was found by."""
    habits: Habits
    verdict: Verdict = PLAINLY
    source: "Find | None" = None
    """What it is an echo of."""
    rate_hz: float | None = None
    in_wake: bool = False

    @property
    def first(self) -> Waveform:
        return self.waveforms[0]

    @property
    def is_person(self) -> bool:
        return self.verdict.role is Role.PERSON

    @property
    def is_source(self) -> bool:
        return self.verdict.role in (Role.PERSON, Role.MACHINERY)

    @property
    def is_fresh(self) -> bool:
        """It moved lately, and more than once."""
        return (
            self.habits.quiet_s < _FRESH_S and self.habits.active_s > _MORE_THAN_ONCE_S and not self.is_gone
        )

    @property
    def is_plain(self) -> bool:
        """Enough to show that a walker has stopped there."""
        return self.is_fresh and self.verdict.role is not Role.UNDECIDED and self.first.depth < 1

    @property
    def is_gone(self) -> bool:
        """A body is an echo even when it is still, and no such echo is there now."""
        return self.first.depth > _GONE_DEPTH


@dataclass(frozen=True, slots=True)
class Hearing:
    """One pass of the listener."""

    finds: list[Find]
    ended_s: float
    """When its window did."""
    span_s: float
    is_long: bool
    faintest: F64x1
    """For each bin, the variance of the faintest breath that it would have found."""
