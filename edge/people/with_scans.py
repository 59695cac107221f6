"""The default tracker for a sensor that gives scans: walkers and those who stay, in one set of tracks."""

import logging
import math

import numpy as np

from edge.filters.kalman import FilterBank
from edge.filters.lifecycle import Life, LifeCycle
from edge.people import stays, wake_stays
from edge.people.announce import announce
from edge.people.bodies import Sightings
from edge.people.comings_and_goings import ComingsAndGoings
from edge.people.departures import may_be_anothers, whose_walk
from edge.people.describe import Estimate, describe, is_outside
from edge.people.doubles import end_doubles
from edge.people.finds import Find, Hearing
from edge.people.footprints import Footprints
from edge.people.handover import find_handover, note_meetings
from edge.people.motion_models import MODES, human_dynamics
from edge.people.observers import WalkerObserver
from edge.people.passes import slowness_of
from edge.people.presence import note_absence, note_walking
from edge.people.roles import Role
from edge.people.subject import NEWBORN_SCORE, Glimpses, Subject, Walk
from edge.people.walk_judge import WalkJudge
from edge.scene.geometry import Scene
from edge.scene.signals import Findings, Tick
from hal.jit import F64x1, F64x2

_MOST_TRACKS = 40
_AGILITY = 5.0
_JUDGE_EVERY_S = 0.24
_OWN_SPACE_M, _AWAY_M = 0.5, 0.3
_AFTER_WALKER_S = 3.5  # Something must move this long after a walker has passed, to be somebody else.
_FAINT_MARGIN = 6.0  # The usual window would show anything louder, if it were still there.
_CHANCE_STEP_S = 10.0  # Over any shorter time, two people often sway or breathe in step.
_HOLLOW_DEPTH = 0.5
_STRAYED = 0.6  # A misfit.
_MOST_REST_SIGMA_M = 0.3
# Errors that no averaging removes: the body's extent (m), and the bearing's (rad).
_FOCUSED_ERRORS, _UNFOCUSED_ERRORS, _AROUND_ERRORS = (0.03, 0.003), (0.1, 0.1), (0.06, 0.02)
_ENDED, _TENTATIVE, _REPORTED = range(3)
_STILL_MODES, _WALKING_MODES = np.array([0.98, 0.01, 0.01]), np.array([0.1, 0.6, 0.3])

log = logging.getLogger(__name__)


class ScanTracker:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._bank = FilterBank(MODES, 4)
        self.subjects: list[Subject] = []
        self._walkers, self._judge, self._footprints = (
            WalkerObserver(scene),
            WalkJudge(scene),
            Footprints(scene),
        )
        self._comings_and_goings = ComingsAndGoings(scene, self._footprints)
        self._cycle = LifeCycle(_REPORTED, _ENDED, coast_s=60)
        self._judged_s = -math.inf
        self._restarted_s = 0.0
        self._slowness = 1.0
        """Of the listener's latest pass. It has more to do in a busy room."""
        self._faintest: dict[bool, F64x1] = {}
        """By the latest pass of each window."""
        self._hearing: F64x1 | None = None

    def step(self, sightings: Sightings, tick: Tick) -> Findings:
        t_s, bank, subjects, history = tick.t_s, self._bank, self.subjects, sightings.motion.history
        bank.predict(human_dynamics(round(tick.dt_s, 3), _AGILITY))
        births = self._walkers.see(bank, subjects, sightings, tick)
        self._note_progress(sightings, tick)
        self._comings_and_goings.note(subjects, sightings.motion, tick)
        if sightings.hearings:
            self._footprints.note(subjects, history, t_s)
            for hearing in sightings.hearings:
                self._hear(hearing, t_s)
        elif t_s - self._judged_s > _JUDGE_EVERY_S and tick.usable.any():
            self._hand_over(t_s, sightings.focused)
            self._judge.review(subjects, sightings, t_s, min(t_s - self._judged_s, 1.0))
            self._hand_over(t_s, sightings.focused)  # Again, before a rival just judged a person gets an id.
            end_doubles(subjects, t_s)
            self._footprints.note(subjects, history, t_s)
            self._judged_s = t_s
        self._end(t_s)
        for mean, covariance in births:
            self._start_walker(mean, covariance, t_s)
        if not history.held:
            self._restarted_s, self._faintest, self._hearing = t_s, {}, None
        findings = announce(self.subjects, self._scene)
        findings.ready, findings.hearing = bool(findings.tracks or self._faintest), self._hearing
        findings.listened_s = round(t_s - max(self._restarted_s, self._footprints.walked_s), 3)
        return findings

    def _note_progress(self, sightings: Sightings, tick: Tick) -> None:
        usable, scene, focused = sum(tick.usable.tolist()), self._scene, sightings.focused
        body_m, bearing_rad = (
            _FOCUSED_ERRORS if focused else _UNFOCUSED_ERRORS if scene.has_bearings else _AROUND_ERRORS
        )
        fewer = scene.modules / max(usable, 1)
        estimates = describe(scene, self._bank, body_m * fewer, bearing_rad * fewer)
        setting_off = []
        for index, (subject, estimate) in enumerate(zip(self.subjects, estimates, strict=True)):
            subject.estimate = estimate
            note_walking(subject, tick.t_s, sightings.motion.noise, scene, focused, self._stirring(subject))
            if subject.stay and subject.walk.walked_s == tick.t_s:
                setting_off.append(index)
            note_absence(subject, tick.t_s, tick.dt_s, self._restarted_s, self._slowness)
        for index in setting_off:
            self._set_off(index, tick.t_s)

    def _stirring(self, subject: Subject) -> list[Subject]:
        """Whose stirs could pass for its walk. With no bearing, a walker often shares another's range."""
        if self._scene.has_bearings:
            return self.subjects
        return [] if self._scene.is_spread_out else [subject]

    def _set_off(self, index: int, t_s: float) -> None:
        """A walker, their echo or a neighbour who sets off can carry off the filter of someone who stays.

        If it might have, the walk goes on as a new track, and is handed back once it is judged a person's.
        """
        subject, subjects = self.subjects[index], self.subjects
        if not (stay := subject.stay) or math.dist(subject.estimate[:2], stay.fix[:2]) < _AWAY_M:
            return
        if subject.role is Role.MACHINERY:  # Whoever passes it has a track of their own.
            self._put_back(index)
            return
        leaver = whose_walk(subject, stay, subjects, self._scene)
        is_doubtful = subject.is_person and (
            leaver is not subject or may_be_anothers(subject, stay, subjects)
        )
        if not is_doubtful or len(self.subjects) >= _MOST_TRACKS:
            # A find that was never confirmed is no credit to the walk that takes its filter.
            subject.score = max(subject.score, NEWBORN_SCORE) if subject.is_person else NEWBORN_SCORE
            subject.stay = None
            return
        bank = self._bank
        rival = self._start(bank.mean[index].copy(), bank.covariance[index].copy(), _WALKING_MODES, t_s)
        rival.estimate, rival.walk, rival.fast = subject.estimate, subject.walk, subject.fast
        if leaver:
            rival.walk.start = leaver.place
        self._put_back(index)

    def _put_back(self, index: int) -> None:
        subject = self.subjects[index]
        fix = subject.place
        subject.estimate, subject.walk, subject.fast = fix, Walk(fix, fix), Glimpses()
        self._bank.reset(index, *_at_rest(fix))

    def _hear(self, hearing: Hearing, t_s: float) -> None:
        scene = self._scene
        fixes = [stays.estimate_of(find.place, scene) for find in hearing.finds]
        if hearing.is_sieved:
            wake_stays.discount_walkers(hearing, fixes, self._footprints, scene)
            for find, fix in zip(hearing.finds, fixes, strict=True):
                if find.is_gone:
                    self._footprints.note_empty(fix, hearing.ended_s)
        else:
            self._slowness = slowness_of(t_s - hearing.ended_s)
            stays.doubt_the_first(hearing.finds, self.subjects, scene)
            self._faintest[hearing.is_long] = hearing.faintest
            self._hearing = np.min(list(self._faintest.values()), axis=0)
        matched = stays.match(hearing.finds, fixes, self.subjects, scene)
        owners: dict[int, Subject] = {}
        for find, fix, subject in zip(hearing.finds, fixes, matched, strict=True):
            if subject is None or not (subject.is_person and (subject.stay or find.shows_a_stop)):
                if find.verdict.role is Role.UNDECIDED or not self._is_newcomer(find, fix, hearing):
                    continue
                subject = subject or self._start(*_at_rest(fix), _STILL_MODES, t_s)
            elif find.is_in_step and scene.has_bearings and hearing.span_s < _CHANCE_STEP_S:
                subject.doubt = 0.0
                continue
            owners[id(find)] = subject
            stays.note_find(subject, find, fix, hearing, scene)
            assert subject.stay is not None
            if hearing.is_sieved:
                wake_stays.note_sound(subject, subject.stay, hearing.ended_s)
            stays.settle_role(
                subject, subject.stay, owners.get(id(find.source)), hearing.is_sieved, self._slowness
            )
        for index, subject in enumerate(self.subjects):
            if subject.stay and subject.stay.heard_s == hearing.ended_s:
                self._settle_filter(index, subject, subject.stay.fix)
            elif subject.stay and hearing.is_sieved:
                wake_stays.note_silence(subject, subject.stay, hearing, scene)

    def _is_newcomer(self, find: Find, fix: Estimate, hearing: Hearing) -> bool:
        if not find.is_fresh or (hearing.is_long and find.margin > _FAINT_MARGIN):
            return False
        if find.depth > _HOLLOW_DEPTH and self._footprints.was_left(fix, hearing.ended_s):
            return False
        if hearing.is_sieved:
            return not self._footprints.just_set_off(fix, hearing.ended_s)
        if find.in_wake and self._footprints.is_empty(fix, hearing.ended_s):
            return False
        moved_s = hearing.ended_s - find.quiet_s
        # A long window is slow to show that something has stopped.
        after_s = _AFTER_WALKER_S + hearing.span_s * hearing.is_long / 3
        return moved_s - self._footprints.passed_s(fix, hearing.ended_s) > after_s

    def _settle_filter(self, index: int, subject: Subject, fix: Estimate) -> None:
        """The filter waits where they are, for when they walk; unless they may be setting off now."""
        off = stays.misfit(subject.estimate, fix, self._scene)
        if off > (_STRAYED if subject.fast.share > 0.05 else _STRAYED / 4) and not (
            subject.walk.strides and subject.fast.share > 0.3
        ):
            self._bank.reset(index, *_at_rest(fix))
            subject.estimate = subject.walk.anchor = subject.walk.start = fix

    def _hand_over(self, t_s: float, focused: bool) -> None:
        note_meetings(self.subjects, t_s, self._scene, focused)
        if (pair := find_handover(self.subjects, t_s, self._scene, focused)) is None:
            return
        order = list(range(len(self.subjects)))
        order[pair[0]], order[pair[1]] = pair[1], pair[0]
        self._bank.keep(order)
        person, rival = (self.subjects[index] for index in pair)
        for name in ("estimate", "walk", "fast", "doubt"):
            own = getattr(person, name)
            setattr(person, name, getattr(rival, name))
            setattr(rival, name, own)
        person.walk.met = rival.walk.met = None
        if person.stay:
            self._footprints.note_leaving(person.place, t_s)
        if person.stay or rival.is_person:
            person.stay, rival.doubt = None, 1.0

    def _end(self, t_s: float) -> None:
        kept = []
        for index, subject in enumerate(self.subjects):
            life, announced = subject.life, subject.announced
            if subject.doubt >= 1 or is_outside(self._scene, subject.place):
                life.score = _ENDED
            else:
                life.score = _TENTATIVE if subject.role is Role.UNDECIDED else _REPORTED
            if self._cycle.review(life, t_s):
                kept.append(index)
            else:
                subject.role = Role.UNDECIDED
                if subject.stay and subject.stay.gone_passes:
                    self._footprints.note_vanishing(subject.place, t_s)
            if life.id and subject.role is not announced:
                subject.announced = subject.role
                if life.score != _ENDED:
                    log.debug("%.1f s: track %d is %s: %s", t_s, life.id, subject.role.value, subject.verdict)
        if len(kept) < len(self.subjects):
            self._bank.keep(kept)
            self.subjects = [self.subjects[index] for index in kept]

    def _start_walker(self, mean: F64x1, covariance: F64x2, t_s: float) -> None:
        x_m, y_m = mean[:2].tolist()
        if len(self.subjects) >= _MOST_TRACKS or is_outside(self._scene, Estimate(x_m, y_m, 0, 0, 0, 0, 0)):
            return
        if all(math.dist((x_m, y_m), rival.estimate[:2]) >= _OWN_SPACE_M for rival in self.subjects):
            fast = self._start(mean, covariance, _WALKING_MODES, t_s).fast
            fast.share, fast.total_s = 0.4, 0.01

    def _start(self, mean: F64x1, covariance: F64x2, modes: F64x1, t_s: float) -> Subject:
        x_m, y_m = mean[:2].tolist()
        sigmas_m = np.sqrt(covariance.diagonal()[:2]).tolist()
        range_m = math.dist((x_m, y_m), self._scene.centre_xy)
        estimate = Estimate(x_m, y_m, 0.0, 0.0, sigmas_m[0], sigmas_m[1], range_m)
        self._bank.add(mean, covariance, modes)
        self.subjects.append(Subject(Life(t_s, t_s), estimate, Walk(estimate, estimate)))
        return self.subjects[-1]


def _at_rest(fix: Estimate) -> tuple[F64x1, F64x2]:
    variances = [min(sigma_m, _MOST_REST_SIGMA_M) ** 2 for sigma_m in fix[4:6]]
    return np.array([fix.x, fix.y, 0.0, 0.0]), np.diag([*variances, 1e-4, 1e-4])
