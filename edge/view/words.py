"""A verdict in words, alike on the page, on paper and in a terminal."""

from collections.abc import Sequence

from edge.export.words import about_reach
from edge.report import Echo, Track
from edge.search.verdict import Verdict
from edge.view.shapes import bearings_deg


def counted(people: int) -> str:
    return f"{people} {'person' if people == 1 else 'people'}"


def headline_of(result: Verdict) -> str:
    if result.verdict == "found":
        return f"Found: {counted(len(result.people))}"
    return (
        f"Nobody found within {result.reach_m:.1f} m" if result.verdict == "nobody-found" else "Inconclusive"
    )


def lines_of(result: Verdict) -> list[str]:
    """What the headline means, the most needed first."""
    blocked = bool(result.people and result.wall_loss and result.wall_loss.is_blocked)
    lines = [*result.reasons, *result.cautions[:blocked]]
    if result.verdict == "inconclusive":
        lines.append("nothing has been cleared")
    elif result.verdict == "nobody-found":
        lines.append("beyond that, and to the sides, is unsearched")
    elif result.reach_m:
        lines.append(f"others may lie close to them, or beyond {result.reach_m:.1f} m")
    else:
        lines.append("there may be others")
    if result.people:
        lines.append("a rescuer at the same distance behind the radar would look like them")
    basis = f"; {result.wall_loss}" if result.wall_loss and not result.wall_loss.problem else ""
    lines += [
        *result.cautions[blocked:],
        f"listened {result.listened_s:.0f} s, {about_reach(result.reach_m)}{basis}",
    ]
    return [f"{line[:1].upper()}{line[1:]}." for line in lines]


def direction(track: Track, centre_xy: Sequence[float]) -> str:
    if track.x is None or track.y is None:
        return "direction unknown"
    if span := bearings_deg(track, centre_xy):
        first, last = (f"{abs(degrees):.0f} deg {'left' if degrees < 0 else 'right'}" for degrees in span)
        return f"between {first} and {last}"
    return f"x {round(track.x, 1) + 0.0:.1f}, y {round(track.y, 1) + 0.0:.1f} m"


def set_aside(echo: Echo) -> str:
    return echo.reason if echo.source_id is None else f"{echo.reason} of #{echo.source_id}"


def person_line(track: Track, centre_xy: Sequence[float]) -> str:
    parts = [f"#{track.id} {track.motion}, {track.range_m:.1f} m away", direction(track, centre_xy)]
    if track.evidence:
        parts.append(f"evidence: {track.evidence}")
    if track.breaths_per_min is not None:
        parts.append(f"{track.breaths_per_min:.0f} breaths/min")
    return "; ".join(parts)
