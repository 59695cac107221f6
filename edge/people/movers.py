"""A find of the listener's, with the waveforms that it is judged by."""

from dataclasses import dataclass

from edge.people.finds import Find
from edge.people.habits import Habits, habits_of
from edge.people.placing import Place, Placer
from edge.people.pursuit import Waveform
from edge.people.spectra import Spectra

_FRESH_S, _MORE_THAN_ONCE_S = 2.5, 2.2


@dataclass(slots=True, kw_only=True)
class Mover(Find):
    waveforms: list[Waveform]
    """The first is the one that it was found by."""
    habits: Habits
    standing: float
    """The focus of the static echo at its place."""
    is_beside_static: bool = False
    """It is slight next to a static echo, but is not in that echo's shape."""
    has_trail: bool = False
    """Looked for only with nobody nearer, or close to the rig."""
    may_be_the_rig: bool = False
    """It is where the antennas and the wall ring, and shows nothing that only a body would."""
    is_under_flicker: bool = False
    """A stronger waveform at its range was the rig's. Flicker has many, and each is placed a little apart."""

    @classmethod
    def of(
        cls, waveform: Waveform, place: Place, placer: Placer, swing_hz: float | None, spectra: Spectra
    ) -> "Mover":
        habits = habits_of(waveform.spectrum, spectra)
        return cls(
            place=place,
            power=waveform.power,
            depth=waveform.depth,
            echo=waveform.echo,
            margin=waveform.margin,
            slow_share=habits.slow_share,
            sways=waveform.slow_margin > 1,
            quiet_s=habits.quiet_s,
            is_lively=habits.quiet_s < _FRESH_S and habits.active_s > _MORE_THAN_ONCE_S,
            in_wake=bool(spectra.in_wake[waveform.edge_bin]),
            waveforms=[waveform],
            habits=habits,
            standing=placer.focus_at(spectra.echo, place),
            swing_hz=swing_hz,
        )

    @property
    def first(self) -> Waveform:
        return self.waveforms[0]

    @property
    def spreading(self) -> float:
        """What distance divides its power by."""
        return max(self.place.range_m, 1.0) ** 2
