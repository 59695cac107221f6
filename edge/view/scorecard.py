"""Keeps the demo's reports, and says how they compare with the truth."""

import math
from collections.abc import Callable

from edge.lab.scoring import GATE_M, score
from edge.report import Report
from hal.frame import Frame
from hal.sensor import Sensor
from hal.truth import Truth

WARM_UP_S = 6.0  # Someone who lies still cannot be seen before they have drawn a whole breath.


class Scorecard:
    """A sink."""

    def __init__(self, sensor: Sensor, truth: Callable[[float], Truth]) -> None:
        self._centre_xy = tuple(sensor.centre_xy.tolist())
        self._truth = truth
        self._reports: list[Report] = []

    def send(self, frame: Frame, report: Report) -> None:
        self._reports.append(report)

    def close(self) -> None:
        """Holds nothing to release."""

    def lines(self) -> list[str]:
        if not self._reports:
            return ["Stopped before the first frame: nothing to score."]
        reports = self._reports
        length_s = reports[-1].t - reports[0].t
        warm_up_s = min(WARM_UP_S, length_s / 2)
        truths = [self._truth(report.t) for report in reports]
        result = score(truths, reports, warm_up_s, self._centre_xy)
        rows = {
            "detection rate": _say(
                result.detection_pct, f"{{:.1f}}% (a track within {GATE_M:g} m)", "nobody there"
            ),
            "false alarms": _say(result.false_frames_pct, "{:.1f}% of frames", "no frames"),
        }
        if any(truth.people for truth in truths):
            rms_m = None if result.squared_error_m2 is None else math.sqrt(result.squared_error_m2)
            rows |= {
                "position error": _say(rms_m, "{:.2f} m rms", "no track to measure"),
                "breathing error": _say(
                    result.breath_error_per_min, "{:.1f} breaths/min", "no rate given yet"
                ),
                "everyone found": _say(result.first_track_s, "within {:.1f} s", "no"),
                "id switches": str(result.id_switches),
            }
        title = f"Score on this simulated scene, {length_s:.1f} s less a warm-up of {warm_up_s:.1f} s:"
        return [title, *(f"  {label:<17}{value}" for label, value in rows.items())]


def _say(value: float | None, pattern: str, otherwise: str) -> str:
    return otherwise if value is None else pattern.format(value)
