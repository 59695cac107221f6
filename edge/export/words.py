"""What a marker says, alike in every format."""

import math
import re
from datetime import datetime, timezone

from edge.report import Report, Track

_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def writable(text: str) -> str:
    """With U+FFFD for what XML or UTF-8 cannot hold at all, escaped or not."""
    return _UNWRITABLE.sub("\ufffd", text)


def titled(title: str, simulated: bool) -> str:
    """The label is all that most readers of a map see, so the warning leads it."""
    return f"SIMULATED {title}" if simulated else title


def utc_text(time: datetime) -> str:
    """A time with no zone is taken as UTC."""
    utc = time.astimezone(timezone.utc).replace(tzinfo=None) if time.tzinfo else time
    return utc.isoformat(timespec="milliseconds") + "Z"


def about(track: Track) -> str:
    parts = [track.motion, f"{track.range_m:.1f} m from the radar"]
    if track.x is None:
        parts.append("bearing unknown")
    else:
        sigma_m = max(math.hypot(track.sigma_x or 0, track.sigma_y or 0), 0.1)
        parts.append(f"within about {sigma_m:.1f} m relative to it")
    if track.evidence:
        parts.append(f"evidence: {track.evidence}")
    if track.breaths_per_min is not None:
        parts.append(f"{track.breaths_per_min:.0f} breaths/min")
    return ", ".join(parts)


def reach_of(report: Report) -> float | None:
    return report.reach_m if isinstance(report.reach_m, int | float) else None


def about_reach(reach_m: float | None) -> str:
    return "reach unknown" if reach_m is None else f"reach {reach_m:.1f} m"
