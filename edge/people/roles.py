"""What a track is taken for, and why."""

import math
from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

_MOST_POINTS = 3.0


class Role(str, Enum):
    UNDECIDED = "undecided"
    PERSON = "person"
    MULTIPATH = "multipath"
    MACHINERY = "machinery"


class Verdict(NamedTuple):
    role: Role
    points: Mapping[str, float]
    """Each reason, with its weight for a person or against one. They are roughly log odds."""

    @classmethod
    def on_points(cls, points: Mapping[str, float]) -> "Verdict":
        return cls(Role.PERSON if sum(points.values()) > 0 else Role.MULTIPATH, points)

    @classmethod
    def outright(cls, role: Role, reason: str) -> "Verdict":
        return cls(role, {reason: _MOST_POINTS if role is Role.PERSON else -_MOST_POINTS})

    @property
    def score(self) -> float:
        return clip(sum(self.points.values()), -_MOST_POINTS, _MOST_POINTS)

    def __str__(self) -> str:
        weighty = sorted(self.points.items(), key=lambda point: -abs(point[1]))
        return ", ".join(
            f"{reason} {points:+.1f}"
            for reason, points in weighty
            if abs(points) >= 0.05 or len(weighty) == 1
        )


PLAINLY = Verdict.outright(Role.PERSON, "moves, with nobody nearer to be an echo of")


def decades(ratio: float) -> float:
    return math.log10(ratio + 1e-12)


def clip(value: float, least: float, most: float) -> float:
    return least if value < least else most if value > most else value
