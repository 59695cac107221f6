"""Keeps one track to a body."""

import math

from edge.people.subject import Subject

_SAME_BODY_M = 0.35
_SAME_PACE_M_PER_S = 0.25


def end_doubles(subjects: list[Subject], t_s: float) -> None:
    """Of two tracks on one body, the lesser ends. Two people who pass or pause side by side both go on."""
    ranked = sorted(subjects, key=lambda k: (not k.is_person, k.tenure_s < 2, k.life.born_s))
    for rank, subject in enumerate(ranked):
        own = subject.place
        for elder in ranked[:rank]:
            theirs = elder.place
            if abs(own.y - theirs.y) > _SAME_BODY_M or elder.doubt >= 1:
                continue
            if math.dist(own[:2], theirs[:2]) < _SAME_BODY_M:
                together = math.dist(own[2:4], theirs[2:4]) < _SAME_PACE_M_PER_S
                if subject.is_person:
                    together &= t_s - max(subject.walk.walked_s, elder.walk.walked_s) > 2
                if together or not subject.established:
                    subject.doubt = 1.0
