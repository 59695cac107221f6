"""Turns the tracks into a report's two lists."""

import math

from edge.people.describe import Estimate
from edge.people.roles import Role
from edge.people.subject import Subject
from edge.report import Echo
from edge.scene.geometry import Scene
from edge.scene.signals import Findings

_TRAIL_SIGMA_M = 0.2  # If the echoes behind a walker are as strong as their front.


def announce(subjects: list[Subject], scene: Scene) -> Findings:
    findings = Findings([])
    for subject in subjects:
        identity, source = subject.life.id, subject.source
        if identity is None:
            continue
        if subject.role is Role.UNDECIDED or (source and not (source.is_person and source.life.id)):
            # An echo of nobody is undecided again. Its id has ended, and it takes a new one if it comes back.
            subject.role, subject.source, subject.life.id = Role.UNDECIDED, None, None
            continue
        track = _as_reported(subject, scene).track(
            scene,
            identity,
            subject.walk.moving,
            subject.stay.breaths_per_min if subject.stay else None,
            subject.evidence,
            None if subject.is_person else subject.role.value,
            source.life.id if source else None,
        )
        if isinstance(track, Echo):
            findings.echoes.append(track)
        else:
            findings.tracks.append(track)
    return findings


def _as_reported(subject: Subject, scene: Scene) -> Estimate:
    """A walker's track slides on the echoes that trail them, for too long for its filter to see that."""
    place = subject.place
    if subject.stay or not scene.has_bearings:
        return place
    share = _TRAIL_SIGMA_M * 10 ** (min(subject.walk.shape.trail, 0) / 2) / max(place.range_m, 0.1)
    x_m, y_m = scene.centre_xy.tolist()
    return place._replace(
        sigma_x=round(math.hypot(place.sigma_x, share * (place.x - x_m)), 3),
        sigma_y=round(math.hypot(place.sigma_y, share * (place.y - y_m)), 3),
    )
