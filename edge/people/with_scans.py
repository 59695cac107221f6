"""The default tracker for a sensor that gives scans: walkers and breathers in one set of tracks."""

import math

import numpy as np

from edge.filters.kalman import FilterBank
from edge.filters.lifecycle import Life, LifeCycle
from edge.people.bodies import Sightings
from edge.people.breathing import Stethoscope
from edge.people.describe import Estimate, describe, is_outside
from edge.people.identity import Footprints, end_doubles, find_handover
from edge.people.judge import Judge
from edge.people.motion_models import MODES, human_dynamics
from edge.people.observers import Births, BreatherObserver, WalkerObserver
from edge.people.presence import note_absence, note_breath, note_walking
from edge.people.subject import Role, Subject
from edge.report import Echo
from edge.scene.geometry import Scene
from edge.scene.signals import Findings, Ranges, Tick

_MOST_TRACKS = 40
_AGILITY = 5.0
_LOOK_BACK_S = 10.0  # Someone found by breathing was there before their track was.
_RINGING_S = 5.0
_JUDGE_EVERY_S = 0.24
_LISTENS_A_SECOND = 40
_OWN_SPACE_M = 0.5
_SETTLING_S = 3.0
# Errors that no averaging removes: the body's extent (m), and the bearing's (rad).
_FOCUSED_ERRORS, _UNFOCUSED_ERRORS = (0.03, 0.003), (0.06, 0.02)
_REASONS = {role: None if role is Role.PERSON else role.value for role in Role}
_ENDED, _TENTATIVE, _REPORTED = range(3)


class ScanTracker:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._bank = FilterBank(MODES, 4)
        self.subjects: list[Subject] = []
        self.judge = Judge(scene)
        self._walkers, self._breathers = WalkerObserver(scene), BreatherObserver(scene)
        self._stethoscope = Stethoscope(scene)
        self._footprints = Footprints()
        self._cycle = LifeCycle(_REPORTED, _ENDED, coast_s=60)
        self._judged_s = -math.inf

    def step(self, sightings: Sightings, tick: Tick) -> Findings:
        t_s, bank, subjects = tick.t_s, self._bank, self.subjects
        focused = not isinstance(sightings.walkers, Ranges)
        bank.predict(human_dynamics(round(tick.dt_s, 3), _AGILITY))
        walkers = self._walkers.see(bank, subjects, sightings.walkers, tick)
        breathers = self._breathers.see(bank, subjects, sightings.breathers, tick)
        self._note_progress(tick, focused)
        self._listen(sightings, tick, focused)
        if t_s - self._judged_s > _JUDGE_EVERY_S and tick.usable.any():
            self._hand_over(t_s)
            self.judge.review(subjects, t_s, min(t_s - self._judged_s, 1.0), focused)
            end_doubles(subjects, t_s)
            self._footprints.note(subjects, t_s)
            self._judged_s = t_s
        self._end(t_s)
        self._start(walkers, t_s, still=False)
        self._start(breathers, t_s, still=True)
        return self._findings(sightings)

    def _note_progress(self, tick: Tick, focused: bool) -> None:
        usable = sum(tick.usable.tolist())
        body_m, bearing_rad = _FOCUSED_ERRORS if focused else _UNFOCUSED_ERRORS
        fewer = (self._scene.modules / max(usable, 1)) ** 2
        estimates = describe(self._scene, self._bank, body_m * math.sqrt(fewer), bearing_rad * fewer)
        for subject, estimate in zip(self.subjects, estimates, strict=True):
            subject.estimate = estimate
            note_walking(subject, tick.t_s)
            note_absence(subject, tick.t_s, tick.dt_s, blind=not usable)

    def _listen(self, sightings: Sightings, tick: Tick, focused: bool) -> None:
        """A few tracks a frame, longest overdue first, to spread the cost."""
        t_s = tick.t_s
        due = [
            (due_s, index)
            for index, k in enumerate(self.subjects)
            if (due_s := k.listened_s + (0.45 if k.log_odds > -1.5 else 0.95)) < t_s
            and k.established
            and t_s - k.still_since_s > 1.5
        ]
        for _, index in sorted(due)[: math.ceil(_LISTENS_A_SECOND * tick.dt_s)]:
            subject, place = self.subjects[index], self._bank.mean[index]
            subject.listened_s = t_s
            span_s = t_s - subject.still_since_s
            if breath := self._stethoscope.listen(sightings.motion, place, span_s, focused, tick.usable):
                note_breath(subject, breath, t_s)

    def _hand_over(self, t_s: float) -> None:
        if (pair := find_handover(self.subjects, t_s)) is None:
            return
        order = list(range(len(self.subjects)))
        order[pair[0]], order[pair[1]] = pair[1], pair[0]
        self._bank.keep(order)
        first, second = (self.subjects[index] for index in pair)
        for name in ("estimate", "anchor", "fast", "doubt"):
            own = getattr(first, name)
            setattr(first, name, getattr(second, name))
            setattr(second, name, own)

    def _end(self, t_s: float) -> None:
        kept = []
        for index, subject in enumerate(self.subjects):
            if subject.doubt >= 1 or is_outside(self._scene, subject.estimate):
                subject.life.score = _ENDED
            else:
                subject.life.score = _TENTATIVE if subject.role is Role.UNDECIDED else _REPORTED
            if self._cycle.review(subject.life, t_s):
                kept.append(index)
        if len(kept) < len(self.subjects):
            self._bank.keep(kept)
            self.subjects = [self.subjects[index] for index in kept]

    def _start(self, births: Births, t_s: float, still: bool) -> None:
        for mean, covariance in births:
            x_m, y_m = mean[:2].tolist()
            place = x_m, y_m
            estimate = Estimate(x_m, y_m, 0.0, 0.0, 0.0, 0.0, 0.0)
            if len(self.subjects) >= _MOST_TRACKS or is_outside(self._scene, estimate):
                continue
            rivals = (k for k in self.subjects if k.established or not still)
            if any(math.dist(place, rival.estimate[:2]) < _OWN_SPACE_M for rival in rivals):
                continue
            left_s, passed_s = self._footprints.left_s(place) if still else (-math.inf, -math.inf)
            if t_s - left_s < _RINGING_S:
                continue
            self._bank.add(mean, covariance, np.array([0.98, 0.01, 0.01] if still else [0.1, 0.6, 0.3]))
            subject = Subject(Life(t_s, t_s), estimate, place, max(t_s - _LOOK_BACK_S, left_s + 1))
            subject.passed_s = passed_s
            channel = subject.slow if still else subject.fast
            channel.share, channel.total_s = 0.4, 0.01
            self.subjects.append(subject)

    def _findings(self, sightings: Sightings) -> Findings:
        findings = Findings([])
        for subject in self.subjects:
            if subject.life.id is None:
                continue
            track = subject.estimate.track(
                self._scene, subject.life.id, subject.moving, subject.breaths_per_min, _REASONS[subject.role]
            )
            if isinstance(track, Echo):
                findings.echoes.append(track)
            else:
                findings.tracks.append(track)
        history = sightings.motion.history
        findings.ready = bool(findings.tracks) or history.held * history.period_s >= _SETTLING_S
        return findings
