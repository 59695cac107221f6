"""The report: one JSON object a frame."""

import os
from typing import Literal

import msgspec

REPORT_VERSION = 1

Status = Literal["starting", "ok", "degraded", "fault"]
Evidence = Literal["walking", "breathing", "motion"]


class _Named(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Fields given by name, so that a track and an echo keep the order of their arguments."""

    evidence: Evidence | None = None
    """What shows that it is alive. Only the default tracker says."""


class Track(_Named, frozen=True):
    """Metres and seconds. With one module only `range_m` is known."""

    id: int
    x: float | None
    y: float | None
    vx: float | None
    vy: float | None
    sigma_x: float | None
    sigma_y: float | None
    range_m: float
    motion: Literal["still", "moving"]
    breaths_per_min: float | None


class Echo(Track, frozen=True):
    """A track set aside as multipath, machinery or near-side. The call could be wrong, so it is reported."""

    reason: str
    source_id: int | None = None
    """The track in the same report that multipath is an echo of."""

    def __post_init__(self) -> None:
        # `Echo(*astuple(track), reason)` puts the track's evidence before the reason.
        if isinstance(self.source_id, str):
            for name, value in (("evidence", self.reason), ("reason", self.source_id), ("source_id", None)):
                msgspec.structs.force_setattr(self, name, value)


class Report(msgspec.Struct, frozen=True, omit_defaults=True):
    v: int
    seq: int
    t: float
    status: Status
    tracks: list[Track]
    echoes: list[Echo]
    faults: list[str] | None = None
    run: str | None = None
    """Names a live run, so that a receiver can tell a restart."""
    listened_s: float | None = None
    """How long the sensor has listened undisturbed."""
    reach_m: float | msgspec.UnsetType | None = msgspec.UNSET
    """How far out a reference casualty would by now have been found; None if that cannot be told."""
    warnings: list[str] | None = None
    """What is wrong besides the sensing: a lost recording or output."""


_encode = msgspec.json.Encoder().encode


def json_line(report: Report) -> bytes:
    return _encode(report) + b"\n"


def new_run() -> str:
    """A name for `Report.run`."""
    return os.urandom(4).hex()
