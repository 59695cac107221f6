"""Scores reports against truth. Knows nothing of how they were made."""

import math
from collections.abc import Sequence

import msgspec
import numpy as np
from scipy.optimize import linear_sum_assignment

from edge.report import Report, Track
from hal.jit import F64x2
from hal.truth import TruePerson, Truth

GATE_M = 1.0
RANGE_GATE_M = 0.6
_SILENT_SHARE = 0.1
_RIGHT_RATE = 0.3  # Of the true one.


class Score(msgspec.Struct, frozen=True):
    """A figure is None when there was nothing to measure it on."""

    detection_pct: float | None
    """Person-frames with a track inside the gate."""
    false_frames_pct: float | None
    """Frames with a track that is nobody."""
    squared_error_m2: float | None
    id_switches: int
    first_track_s: float | None
    """The longest wait, from a person's arrival to their first track; None if someone was never found."""
    breath_error_per_min: float | None
    """Median."""
    gospa_m: float | None
    """Mean, of order 2 and cut off at the gate."""
    within_two_sigmas_pct: tuple[float, float] | None
    """In x and in y."""
    detection_by_range_pct: float | None = None
    """Paired by range alone. Where a wall spoils the bearing, a find is otherwise a miss and a ghost."""
    false_frames_by_range_pct: float | None = None
    silent_takes: int = 0
    """Takes with no track at all in more than a tenth of the frames in which someone is there."""
    right_rates_pct: float | None = None
    """Of the breathing rates given, those within 30% of the truth. A median error hides the others."""


def gospa_m(squared_m2: F64x2) -> float:
    """Rahmathullah et al. (2017), with alpha = 2, from people x tracks of squared distances."""
    capped = np.minimum(squared_m2, GATE_M**2)
    rows, columns = linear_sum_assignment(capped)
    unpaired = sum(capped.shape) - 2 * len(rows)
    return float(np.sqrt(capped[rows, columns].sum() + unpaired * GATE_M**2 / 2))


def score(
    truths: Sequence[Truth],
    reports: Sequence[Report],
    warm_up_s: float,
    centre_xy: tuple[float, float] = (0.0, 0.0),
) -> Score:
    """Each report counts for the nearest truth frame; a truth frame with none counts as empty.

    A track with no position is scored on its range from `centre_xy`.
    """
    times_s = np.array([truth.t for truth in truths])
    nearest = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, [report.t for report in reports])
    tracks_at = {int(index): report.tracks for index, report in zip(nearest, reports, strict=True)}
    arrived_s: dict[int, float] = {}
    waited_s: dict[int, float] = {}
    last_id: dict[int, int] = {}
    present = switches = found_by_range = 0
    false, errors_m2, breaths, gospas_m, inside = [], [], [], [], []
    false_by_range, silent, right_rates = [], [], []
    for index, truth in enumerate(truths):
        people, tracks = truth.people, tracks_at.get(index, [])
        squared_m2 = np.array([[_squared_m2(p, track, centre_xy) for track in tracks] for p in people])
        squared_m2 = squared_m2.reshape(len(people), len(tracks))
        paired = zip(*linear_sum_assignment(np.minimum(squared_m2, GATE_M**2)), strict=True)
        pairs = [(people[i], tracks[j], squared_m2[i, j]) for i, j in paired if squared_m2[i, j] < GATE_M**2]
        for person in people:
            arrived_s.setdefault(person.id, truth.t)
        for person, _, _ in pairs:
            waited_s.setdefault(person.id, truth.t - arrived_s[person.id])
        if truth.t < times_s[0] + warm_up_s:
            continue
        present += len(people)
        false.append(len(tracks) > len(pairs))
        gospas_m.append(gospa_m(squared_m2))
        by_range = _pairs_by_range(people, tracks, centre_xy)
        found_by_range += by_range
        false_by_range.append(len(tracks) > by_range)
        if people:
            silent.append(not tracks)
        for person, track, error_m2 in pairs:
            errors_m2.append(error_m2)
            switches += last_id.get(person.id, track.id) != track.id
            last_id[person.id] = track.id
            if track.breaths_per_min is not None and person.breaths_per_min is not None:
                breaths.append(abs(track.breaths_per_min - person.breaths_per_min))
                right_rates.append(breaths[-1] <= _RIGHT_RATE * person.breaths_per_min)
            if track.x is not None and track.y is not None and track.sigma_x and track.sigma_y:
                inside.append(
                    (
                        abs(track.x - person.x) <= 2 * track.sigma_x,
                        abs(track.y - person.y) <= 2 * track.sigma_y,
                    )
                )
    return Score(
        100 * len(errors_m2) / present if present else None,
        100 * float(np.mean(false)) if false else None,
        float(np.mean(errors_m2)) if errors_m2 else None,
        switches,
        max(waited_s.values()) if waited_s and len(waited_s) == len(arrived_s) else None,
        float(np.median(breaths)) if breaths else None,
        float(np.mean(gospas_m)) if gospas_m else None,
        tuple((100 * np.mean(inside, axis=0)).tolist()) if inside else None,
        100 * found_by_range / present if present else None,
        100 * float(np.mean(false_by_range)) if false_by_range else None,
        int(sum(silent) > _SILENT_SHARE * len(silent)),
        100 * float(np.mean(right_rates)) if right_rates else None,
    )


def _pairs_by_range(
    people: Sequence[TruePerson], tracks: Sequence[Track], centre_xy: tuple[float, float]
) -> int:
    """The most people who can each be given a track of their own at about their range."""
    true_m = [math.dist((person.x, person.y), centre_xy) for person in people]
    near = np.abs(np.subtract.outer(true_m, [track.range_m for track in tracks])) < RANGE_GATE_M
    return int(near[linear_sum_assignment(near, maximize=True)].sum())


def _squared_m2(person: TruePerson, track: Track, centre_xy: tuple[float, float]) -> float:
    if track.x is None or track.y is None:
        return float(np.hypot(person.x - centre_xy[0], person.y - centre_xy[1]) - track.range_m) ** 2
    return (person.x - track.x) ** 2 + (person.y - track.y) ** 2
