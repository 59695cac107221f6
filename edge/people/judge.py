"""Gives each track its role.

An echo comes later than its person, lies where a wall or an object would put it, and moves or breathes in
step. Trees grown on simulated rooms weigh those facts. Plain rules overrule them where a miss would be worst.
"""

import math
from collections.abc import Callable

import numpy as np

from edge.people.evidence import FACTS, Pair, breathing_facts, most_weaker_db, own_facts, walking_facts
from edge.people.forest import shipped_forest
from edge.people.mirrors import BACK_Y, BY_BACK, BY_SIDE, BY_WALLS, SIDE_X, fit_echoes
from edge.people.room import BACK, LEFT, RIGHT, RoomPlan
from edge.people.subject import Role, Subject
from edge.scene.geometry import Scene
from hal.jit import F64x1, F64x2

_COLUMN = {name: index for index, name in enumerate(FACTS)}
_M_PER_DB = 0.03  # A much weaker track may be a side lobe, which can lie a little nearer than its source.
_PERSON_ABOVE, _ECHO_BELOW = 0.7, -1.2
_MOST_LOG_ODDS = 4.0
_WAKE_S, _SHADOW_S = 5.0, 12.0
_ORPHAN_S = 7.0
_QUICK_S, _SLOW_S = 0.6, 5.0

Weigh = Callable[[list[Subject], F64x2], F64x1]


class Judge:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._room = RoomPlan(scene)
        self._layout = 2 if scene.is_spread_out else int(scene.modules > 1)
        self._images = np.zeros(6, np.complex128)
        forest = shipped_forest()
        self.weigh: Weigh = lambda _, facts: forest.log_odds(facts)
        """From tracks and their rows of facts to log odds. Training puts its own here."""

    def review(self, everyone: list[Subject], t_s: float, dt_s: float, focused: bool) -> None:
        subjects = [subject for subject in everyone if subject.established]
        if not subjects:
            return
        sources = self._sources(subjects)
        cast = dict.fromkeys(map(id, subjects), 0)
        for pairs in sources:
            for pair in pairs:
                cast[id(pair.source)] += pair.fit[BY_WALLS] < 3
        rows = [
            self._facts(subject, pairs, cast[id(subject)], t_s, focused)
            for subject, pairs in zip(subjects, sources, strict=True)
        ]
        weighed = self.weigh(subjects, np.array(rows, float)).tolist()
        nobody = not any(subject.role is Role.PERSON for subject in subjects)
        for subject, pairs, row, log_odds in zip(subjects, sources, rows, weighed, strict=True):
            if row[_COLUMN["in_step"]] > 0.85 and row[_COLUMN["step_span_s"]] > 6:
                subject.in_step_s = t_s
            if _orphaned(subject, row, t_s):
                log_odds = min(log_odds, 0.0)
            elif _plainly_a_person(subject, row):
                log_odds = max(log_odds, 2.5)
            elif subject.role is Role.PERSON and subject.tenure_s > 2 and _nothing_nearer(row):
                # Someone who fidgets loses their rhythm, but cannot become an echo of nobody.
                log_odds = max(log_odds, 0.0)
            elif subject.role is not Role.PERSON and _must_wait(subject, row, t_s, nobody):
                log_odds = min(log_odds, 0.0)
            self._settle(subject, row, log_odds, dt_s)
            if focused and subject.role is not Role.PERSON:
                self._learn_walls(subject, pairs, dt_s)

    def _sources(self, subjects: list[Subject]) -> list[list[Pair]]:
        """For each track, those it could be an echo of."""
        rows = np.array([subject.estimate for subject in subjects])
        ranges_m = self._scene.paths.trace(rows)[:, :, 0]
        gaps_m = ranges_m[:, None] - ranges_m
        later_m = gaps_m.min(axis=2) + 0.3 if self._scene.is_spread_out else gaps_m.mean(axis=2)
        power = np.array(
            [(k.fast if k.fast.share > 0.4 or not k.slow.power else k.slow).power for k in subjects]
        )
        level_db = 10 * np.log10(power + 1e-60)
        weaker_db = (level_db - level_db[:, None]) * np.outer(power > 0, power > 0)
        rows[:, :2] -= self._scene.centre_xy
        fits = np.empty((len(rows), len(rows), 6))
        fit_echoes(rows[:, :4].copy(), rows[:, 4:6].min(axis=1), self._room.walls_m, self._images, fits)
        x_m, y_m = rows[:, 0], rows[:, 1]
        aside_m = np.abs(np.outer(x_m, y_m) - np.outer(y_m, x_m)) / np.maximum(rows[:, 6], 0.1)
        # At much the same range, the track that has been a person for longer is the likelier source.
        tenure_s = np.array([subject.tenure_s for subject in subjects])
        least_m = np.where(tenure_s > tenure_s[:, None] + 2, -0.2, 0.1)
        possible = (later_m + _M_PER_DB * weaker_db > least_m) & (later_m > -0.7)
        np.fill_diagonal(possible, False)
        where = np.nonzero(possible)
        sources: list[list[Pair]] = [[] for _ in subjects]
        columns = (*where, fits[where], later_m[where], weaker_db[where], aside_m[where])
        for index, other, *measures in zip(*(column.tolist() for column in columns), strict=True):
            sources[index].append(Pair(subjects[other], *measures))
        return sources

    def _facts(
        self, subject: Subject, pairs: list[Pair], cast: int, t_s: float, focused: bool
    ) -> list[float]:
        people = [pair for pair in pairs if pair.source.log_odds > -0.5]
        others = [pair for pair in pairs if pair.source.log_odds <= -0.5]
        walkers = [pair for pair in people if pair.source.fast.share > 0.3 and pair.source.breath is None]
        if not people:  # At first nobody is trusted, and the nearest walker is the likeliest source.
            walkers = sorted((k for k in others if k.source.fast.share > 0.6), key=lambda k: -k.later_m)[:1]
        place = subject.estimate
        return [
            focused,
            self._layout,
            place.range_m,
            self._room.inside_m(place.x, place.y) if self._layout else 2.0,
            *own_facts(subject, t_s),
            len(walkers),
            sum(pair.source.breath is not None for pair in people),
            len(pairs),
            min((pair.later_m for pair in people), default=9.0),
            most_weaker_db(subject, people),
            cast,
            *walking_facts(subject, walkers),
            *breathing_facts(subject, people, [k for k in others if k.source.slow.total_s > 2][:4]),
        ]

    def _settle(self, subject: Subject, row: list[float], log_odds: float, dt_s: float) -> None:
        """A proven person is given up slowly."""
        log_odds = min(max(log_odds, -_MOST_LOG_ODDS), _MOST_LOG_ODDS)
        memory_s = (
            _QUICK_S if log_odds > subject.log_odds else min(_QUICK_S + 0.6 * subject.tenure_s, _SLOW_S)
        )
        subject.log_odds += (1 - math.exp(-dt_s / memory_s)) * (log_odds - subject.log_odds)
        if subject.log_odds > (_ECHO_BELOW if subject.role is Role.PERSON else _PERSON_ABOVE):
            x0, y0, x1, y1 = self._scene.area_m
            inside = x0 <= subject.estimate.x <= x1 and y0 <= subject.estimate.y <= y1
            if inside or not self._layout or subject.role is Role.PERSON:
                subject.role = Role.PERSON
                subject.tenure_s += dt_s * (log_odds > 2)
            return
        if _spins(subject):
            subject.role = Role.MACHINERY
        elif subject.role is not Role.MACHINERY:
            behind_someone = row[_COLUMN["least_later_m"]] < 9
            lasting = subject.fast.total_s > 1 or subject.slow.total_s > 6 or subject.breathed_s > 0
            if subject.role is Role.PERSON or (behind_someone and lasting):
                subject.role = Role.MULTIPATH

    def _learn_walls(self, subject: Subject, pairs: list[Pair], dt_s: float) -> None:
        for source, fit, *_ in pairs:
            if source.role is not Role.PERSON or min(fit[BY_SIDE], fit[BY_BACK]) > 3:
                continue
            if subject.moving and source.moving:
                weight = 4 * dt_s
            elif subject.breath and source.breath and subject.breath.step_with(source.breath)[0] > 0.88:
                weight = dt_s
            else:
                continue
            if fit[BY_SIDE] < fit[BY_BACK]:
                self._room.vote(LEFT if fit[SIDE_X] < 0 else RIGHT, fit[SIDE_X], weight)
            else:
                self._room.vote(BACK, fit[BACK_Y], weight)


def _orphaned(subject: Subject, row: list[float], t_s: float) -> bool:
    """When a still person walks off, their echoes' old breaths remain, with nobody to be in step with."""
    if subject.role is Role.PERSON or subject.moving:
        return False
    return t_s - subject.in_step_s < _ORPHAN_S and row[_COLUMN["walkers_nearer"]] > 0


def _must_wait(subject: Subject, row: list[float], t_s: float, nobody: bool) -> bool:
    """Where the trees' word is not enough to announce someone new."""
    focused = row[_COLUMN["focused"]]
    if subject.moving:
        # Unfocused, a radar's own flicker can look like anything the trees have not met.
        return subject.strides < 2 and t_s - subject.passed_s < 1 if focused else nobody
    breath = subject.breath
    if breath is None or max(subject.slow.share, subject.fast.share) < 0.4 or _spins(subject):
        return True
    clear = t_s - subject.breathed_s < 1.5
    if focused:
        # A walker stirs the breathing band for seconds, and their stride sways the shadow they cast.
        passed_s = t_s - subject.passed_s
        if clear and breath.rhythm.evidence > 15:
            return passed_s < _WAKE_S / 2
        return passed_s < _WAKE_S or (passed_s < _SHADOW_S and row[_COLUMN["walkers_nearer"]] > 0)
    return not (clear and breath.span_s > 6 and breath.rhythm.regularity > 0.75)


def _spins(subject: Subject) -> bool:
    """Stays in one place, and changes from one frame to the next far more than over a breath."""
    breath = subject.breath
    return bool(breath and breath.flicker > 1.5 and subject.fast.share > 0.6 and subject.strides < 2)


def _nothing_nearer(row: list[float]) -> bool:
    return row[_COLUMN["least_later_m"]] == 9 and not row[_COLUMN["walkers_nearer"]]


def _plainly_a_person(subject: Subject, row: list[float]) -> bool:
    """Walks or breathes with nothing nearer to blame, or has long breathed out of step with everything."""

    def fact(name: str) -> float:
        return row[_COLUMN[name]]

    first = _nothing_nearer(row)
    if subject.moving:
        return first and subject.fast.share > 0.6
    if fact("since_breath_s") > 1.5 or subject.slow.share < 0.5:
        return False
    if first:
        return fact("any_in_step") < 0.6 and fact("evidence") > 25
    return fact("evidence") > 35 and fact("any_in_step") < 0.4 and fact("least_rate_gap") > 0.7
