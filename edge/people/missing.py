"""People do not vanish. One who has been lost is likely to be a walk that has since shown nearby."""

import math
from dataclasses import dataclass

from edge.people.describe import Estimate
from edge.people.subject import SEEN_SHARE, Subject

_PROVEN_S = 2.0  # Of tenure.
_FADED_SHARE = 0.3
_SURE_POINTS, _DOUBTED_POINTS = 1.0, -0.3  # A track that has left with an echo is still seen.
_BODY_M, _WALKING_M_PER_S = 0.7, 1.0
_SOUGHT_S = 8.0
_LEAST_LOUD = 0.1  # Of their own loudness.


@dataclass(slots=True)
class _LastSeen:
    place: Estimate
    t_s: float
    loudness: float
    is_lost: bool = False
    likeliest: Subject | None = None

    def may_be(self, rival: Subject, t_s: float) -> bool:
        if rival.is_person or rival.stay or not rival.walk.moving or rival.fast.share < SEEN_SHARE:
            return False
        reach_m = _BODY_M + _WALKING_M_PER_S * (t_s - self.t_s)
        is_near = math.dist(rival.estimate[:2], self.place[:2]) < reach_m
        return is_near and rival.loudness > _LEAST_LOUD * self.loudness


class Missing:
    def __init__(self) -> None:
        self._last: dict[Subject, _LastSeen] = {}
        """It outlasts their tracks."""

    def note(self, subjects: list[Subject], t_s: float) -> None:
        for one in subjects:
            self._note_sighting(one, t_s)
        for one, last in list(self._last.items()):
            if t_s - last.t_s > _SOUGHT_S:
                del self._last[one]
            elif (found := last.likeliest) and found.is_person:
                if one in subjects and one.fast.share < _FADED_SHARE:  # It is handed back to their id.
                    found.walk.met, found.walk.met_s = one, t_s
                del self._last[one]
            else:
                is_lost = last.is_lost or one not in subjects
                rivals = (k for k in subjects if is_lost and k is not one and last.may_be(k, t_s))
                last.likeliest = max(rivals, key=lambda k: k.score, default=None)

    def is_likeliest(self, subject: Subject) -> bool:
        """Of the walks that someone lost could be."""
        return any(last.likeliest is subject for last in self._last.values())

    def _note_sighting(self, one: Subject, t_s: float) -> None:
        is_proven, is_faded = one.is_person and one.tenure_s > _PROVEN_S, one.fast.share < _FADED_SHARE
        if is_proven and one.stay and one.stay.gone_s:
            left = self._last.setdefault(one, _LastSeen(one.place, t_s - one.stay.left_ago_s, 0.0))
            left.is_lost = one.stay.has_gone and is_faded
        elif one.stay or one.walk.has_stopped:
            self._last.pop(one, None)
        elif is_proven and one.fast.share > SEEN_SHARE and one.verdict.score > _SURE_POINTS:
            self._last[one] = _LastSeen(one.estimate, t_s, one.loudness)
        elif last := self._last.get(one):
            last.is_lost = is_faded or one.verdict.score < _DOUBTED_POINTS
