"""Turns the tracks into a report's two lists."""

from edge.people.roles import Role
from edge.people.subject import Subject
from edge.report import Echo
from edge.scene.geometry import Scene
from edge.scene.signals import Findings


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
        track = subject.place.track(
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
