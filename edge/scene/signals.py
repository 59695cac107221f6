"""What passes between stages. A stage may reuse its output's arrays in the next frame."""

from dataclasses import dataclass, field

from edge.report import Echo, Track
from hal.jit import Boolx1, Boolx2, C64x2, F32x2, F64x1, F64x2, I64x1


@dataclass(slots=True)
class Tick:
    """What every stage is told about this frame."""

    t_s: float
    """From 0, and never runs backwards, whatever the source's clock does."""
    dt_s: float
    """Always positive."""
    usable: Boolx1
    relearn: Boolx1
    """Modules whose background must restart from this frame: at first, while unusable, and after a bump."""
    delay_s: F64x1
    """How long after `t_s` each module looked."""
    blind: Boolx2 | None = None
    """Modules x raw samples: those held steady because they are garbage. None if none that matters is."""


@dataclass(slots=True)
class Scans:
    """Raw scans, modules x samples: real RF, or complex baseband. An unusable module's row is zero."""

    samples: F32x2 | C64x2


@dataclass(slots=True)
class Beats:
    """Raw FMCW frames, receivers x (chirps x samples)."""

    samples: C64x2


@dataclass(slots=True)
class Profiles:
    """Complex baseband on the scene's `axis`. An echo from range R has phase -R x `axis.phase_rad_per_m`."""

    samples: C64x2


@dataclass(slots=True)
class Motion:
    """Profiles less their static background."""

    samples: C64x2


@dataclass(slots=True)
class Ranges:
    """Unlabelled detections: the first `count[module]` entries of each row."""

    range_m: F64x2
    count: I64x1


@dataclass(slots=True)
class Positions:
    """Rows of x and y."""

    xy_m: F64x2


@dataclass(slots=True)
class Findings:
    tracks: list[Track]
    echoes: list[Echo] = field(default_factory=list)
    ready: bool = True
    """False while an empty list does not yet mean an empty room."""
    listened_s: float | None = None
    """Since the last walker, or the last fresh start."""
    hearing: F64x1 | None = None
    """For each bin, the faintest breathing that would by now have been found in half of runs.

    It is the variance in the person's strongest bin, as a mean over modules; infinite where deaf.
    """
