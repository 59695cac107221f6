"""People do not vanish. One who has been lost is likely to be a track that has since begun nearby."""

import math
from dataclasses import dataclass

from edge.people.describe import Estimate
from edge.people.subject import Subject

_PROVEN_S = 2.0  # Of tenure.
_SEEN_SHARE, _LOST_SHARE, _SURE_POINTS, _DOUBTED_POINTS = 0.6, 0.3, 1.0, -0.3
_BODY_M, _BRISK_M_PER_S = 0.7, 1.0
_SOUGHT_S = 8.0
_LEAST_LOUD = 0.1  # Of their own power, allowing for distance.


@dataclass(slots=True)
class _Seen:
    place: Estimate
    t_s: float
    loudness: float
    is_lost: bool = False
    sought: Subject | None = None


def _loudness(subject: Subject) -> float:
    return subject.fast.power * subject.estimate.range_m**2


class Missing:
    def __init__(self) -> None:
        self._last: dict[Subject, _Seen] = {}

    def note(self, subjects: list[Subject], t_s: float) -> None:
        for one in subjects:
            if one.is_person and one.tenure_s > _PROVEN_S and one.stay and one.stay.gone_s:
                seen = self._last.setdefault(one, _Seen(one.place, t_s - 0.6, 0.0))
                seen.is_lost = one.stay.gone_s > 0.4 and one.fast.share < _LOST_SHARE
            elif one.stay or one.walk.has_stopped:
                self._last.pop(one, None)
            elif one.is_person and one.fast.share > _SEEN_SHARE and one.verdict.score > _SURE_POINTS:
                if one.tenure_s > _PROVEN_S:
                    self._last[one] = _Seen(one.estimate, t_s, _loudness(one))
            elif seen := self._last.get(one):
                seen.is_lost = one.fast.share < _LOST_SHARE or one.verdict.score < _DOUBTED_POINTS
        for one, seen in list(self._last.items()):
            seen.is_lost |= one not in subjects
            if t_s - seen.t_s > _SOUGHT_S:
                del self._last[one]
            elif seen.sought and seen.sought.is_person:
                if one in subjects and one.fast.share < _LOST_SHARE:
                    seen.sought.walk.met, seen.sought.walk.met_s = one, t_s
                del self._last[one]
            else:
                rivals = [k for k in subjects if k is not one and seen.is_lost and _may_be(k, seen, t_s)]
                seen.sought = max(rivals, key=lambda k: k.score, default=None)

    def is_sought(self, subject: Subject) -> bool:
        return any(seen.sought is subject for seen in self._last.values())


def _may_be(rival: Subject, seen: _Seen, t_s: float) -> bool:
    if rival.is_person or rival.stay or not rival.walk.moving or rival.fast.share < _SEEN_SHARE:
        return False
    reach_m = _BODY_M + _BRISK_M_PER_S * (t_s - seen.t_s)
    is_near = math.dist(rival.estimate[:2], seen.place[:2]) < reach_m
    return is_near and _loudness(rival) > _LEAST_LOUD * seen.loudness
