"""The verdict. It follows from a run's reports alone, so a recording replays to the same one."""

from dataclasses import dataclass
from typing import Literal

import msgspec

from edge.export.words import reach_of
from edge.report import Echo, Report, Track
from edge.search.settings import SHORTEST_LISTEN_S
from edge.wall.loss import WallLoss
from edge.wall.near_side import NEAR_SIDE

Outcome = Literal["found", "nobody-found", "inconclusive"]

_LASTING_S = 2.0  # Someone tracked for this long stays found, even if their track then ends.
_SAME_PERSON_M = 0.7
_SETTLING_S = 5.0  # A tracker's start-up is not counted as listening, but must not spoil the shortest search.
_MAX_REMEMBERED = 256


class Verdict(msgspec.Struct, frozen=True):
    verdict: Outcome
    people: list[Track]
    listened_s: float
    reach_m: float | None
    reasons: list[str]
    """Why it is inconclusive."""
    cautions: list[str] = []
    """What else a rescuer should know, whatever the verdict."""
    echoes: list[Echo] = []
    wall_loss: WallLoss | None = None


@dataclass
class _Sighting:
    track: Track
    tracked_s: float = 0.0
    explained: bool = False
    """It was last seen set aside as an echo."""


class Tally:
    """Everyone who has been reported since the run began."""

    def __init__(self, period_s: float) -> None:
        self.elapsed_s = 0.0
        self._period_s = period_s
        self._latest: Report | None = None
        self._sightings: dict[int, _Sighting] = {}

    def add(self, report: Report) -> None:
        step_s = report.t - self._latest.t if self._latest else self._period_s
        step_s = step_s if step_s > 0 else self._period_s
        self.elapsed_s += step_s
        self._latest = report
        sightings = self._sightings
        for track in report.tracks:
            sighting = sightings.setdefault(track.id, _Sighting(track))
            sighting.track, sighting.explained = track, False
            sighting.tracked_s += min(step_s, 3 * self._period_s)
        for echo in report.echoes:
            if echo.id in sightings:
                sightings[echo.id].explained = True
        if len(sightings) > _MAX_REMEMBERED:
            del sightings[min(sightings, key=lambda key: sightings[key].tracked_s)]

    def verdict(self, wall_loss: WallLoss | None = None) -> Verdict:
        report = self._latest
        if report is None:
            return Verdict("inconclusive", [], 0.0, None, ["it ended before any listening"])
        people, cautions, glimpses = list(report.tracks), [], []
        for ended in self._ended(report):
            if any(abs(ended.track.range_m - other.range_m) < _SAME_PERSON_M for other in people):
                continue
            if ended.tracked_s >= _LASTING_S:
                people.append(ended.track)
                cautions.append(f"#{ended.track.id} was no longer heard at the end")
            else:
                glimpses.append(f"something stirred at {ended.track.range_m:.1f} m; listen longer")
        for reason in sorted({echo.reason for echo in report.echoes}):
            ranges = sorted({round(echo.range_m, 1) for echo in report.echoes if echo.reason == reason})
            at = f"{ranges[0]} to {ranges[-1]}" if len(ranges) > 3 else ", ".join(map(str, ranges))
            cautions.append(f"set aside as {reason} at {at} m, where a person could be hidden")
        listened_s = round(self.elapsed_s if report.listened_s is None else report.listened_s, 1)
        reach_m = reach_of(report)
        doubts = _doubts(report, listened_s, self.elapsed_s, reach_m, wall_loss) + glimpses[:3]
        outcome: Outcome = "found" if people else "inconclusive" if doubts else "nobody-found"
        if report.status == "degraded":
            cautions += report.faults or ()
        if outcome == "nobody-found" and wall_loss and not wall_loss.calibrated:
            cautions.append(
                "with no reference scans the reach is rough, and foil in the wall may go unnoticed"
            )
        if people and wall_loss and wall_loss.is_blocked:
            cautions.insert(0, "the wall seems to block the radar, so this may be someone on its own side")
        reasons = doubts if outcome == "inconclusive" else []
        return Verdict(outcome, people, listened_s, reach_m, reasons, cautions, report.echoes, wall_loss)

    def _ended(self, report: Report) -> list[_Sighting]:
        """The longest first."""
        present = {track.id for track in report.tracks}
        ended = [one for key, one in self._sightings.items() if key not in present and not one.explained]
        return sorted(ended, key=lambda sighting: -sighting.tracked_s)


def _doubts(
    report: Report, listened_s: float, elapsed_s: float, reach_m: float | None, wall_loss: WallLoss | None
) -> list[str]:
    """Why silence would say nothing."""
    if report.status == "fault":
        return [f"the sensor is blind: {'; '.join(report.faults or ())}"]
    if wall_loss and wall_loss.problem:
        return [wall_loss.problem]
    if near := [echo.range_m for echo in report.echoes if echo.reason == NEAR_SIDE]:
        return [
            f"someone about {min(near):.0f} m away is too loud to be behind this wall; move the crew back. "
            "If it is none of them, someone is being heard round the wall"
        ]
    too_short = round(elapsed_s) < SHORTEST_LISTEN_S or listened_s < SHORTEST_LISTEN_S - _SETTLING_S
    if too_short or report.status == "starting":
        return [f"it listened undisturbed for only {listened_s:.0f} s; keep the rig still and listen longer"]
    if reach_m is None:
        return ["this sensor and tracker cannot tell how far they hear"]
    if not reach_m:
        return ["a casualty would not have been heard even just behind the wall; listen longer, or move"]
    return []
