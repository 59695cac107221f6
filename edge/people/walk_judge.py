"""Tells a walker from the echo of another: finds its possible sources, and adds up its points over time."""

import math

import numpy as np

from edge.people.bodies import Sightings
from edge.people.mirrors import BACK_Y, BY_BACK, BY_OBJECT, BY_SIDE, BY_WALLS, SIDE_X, fit_echoes
from edge.people.missing import Missing
from edge.people.outlines import Outline
from edge.people.roles import Role, Verdict, decades
from edge.people.room import BACK, LEFT, RIGHT, RoomPlan
from edge.people.subject import Mimicry, Shape, Subject, Walk
from edge.people.walk_points import STEADY_SHARE, Look, Pair, points_alone, points_behind
from edge.scene.geometry import Scene

_M_PER_DB = 0.03  # A much weaker track may be a side lobe, which can lie a little nearer than its source.
_SEEN_SHARE = 0.15
_LIKELY_PERSON = -0.5
_PERSON_ABOVE, _ECHO_BELOW, _PLAINLY = 0.7, -0.6, 1.5
_QUICK_S, _SLOW_S = 0.6, 2.5
_ANNOUNCED_AFTER_S, _SURE_S = 1.0, 1.0
_MIMICRY_LOOKS, _SHAPE_LOOKS = 8, 5
_MASKED_M = 1.3
_HALF_FIT = 5.0  # A squared misfit, in sigmas.
_TAIL_ASIDE_M, _TAIL_M = 0.2, 0.8


class WalkJudge:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._room = RoomPlan(scene)
        self._missing = Missing()
        self._images = np.zeros(6, np.complex128)

    def review(self, everyone: list[Subject], sightings: Sightings, t_s: float, dt_s: float) -> None:
        focused = sightings.focused
        self._missing.note(everyone, t_s)
        seen = [
            one
            for one in everyone
            if one.fast.total_s > 0.3 and (one.fast.share > _SEEN_SHARE or (one.is_person and not one.stay))
        ]
        if not any(one.stay is None for one in seen):
            return
        for subject, pairs in zip(seen, self._sources(seen), strict=True):
            if subject.stay is None and subject.fast.share > _SEEN_SHARE:
                subject.verdict = self._weigh(subject, pairs, everyone, sightings, t_s)
                _settle(subject, pairs, dt_s)
                if focused and not subject.is_person:
                    self._learn_walls(subject, pairs, dt_s)
                elif focused and subject.tenure_s > _SURE_S and subject.walk.moving:
                    self._room.note_walker(subject.estimate.x, subject.estimate.y, dt_s)

    def _weigh(
        self, subject: Subject, pairs: list[Pair], everyone: list[Subject], sightings: Sightings, t_s: float
    ) -> Verdict:
        place, scene = subject.estimate, self._scene
        # At first nobody is trusted, and any steady track may be the source.
        sources = [pair for pair in pairs if pair.source.is_person or pair.source.score > _LIKELY_PERSON]
        sources = sources or [pair for pair in pairs if pair.source.fast.share > STEADY_SHARE]
        outline = sightings.placer.viewpoint(place).outline(sightings.motion.samples)
        _note_mimicry(subject.walk, sources)
        _note_shape(subject.walk, outline)
        inside_m = self._room.inside_m(place.x, place.y)
        look = Look(t_s - subject.life.born_s, inside_m, outline.focused_lead, sightings.focused)
        return Verdict.on_points(
            (points_behind(subject, sources, look, scene) if sources else points_alone(subject, look, scene))
            | {"someone was lost near here": 1.8 * self._missing.is_likeliest(subject)}
            | {"is the stirring of someone still there": -3.0 * _is_a_stir(subject, everyone)}
        )

    def _sources(self, subjects: list[Subject]) -> list[list[Pair]]:
        """For each track, those it could be an echo of."""
        rows = np.array([subject.estimate for subject in subjects])
        ranges_m = self._scene.paths.trace(rows)[:, :, 0]
        gaps_m = ranges_m[:, None] - ranges_m
        later_m = np.median(gaps_m, axis=2) + 0.3 if self._scene.is_spread_out else gaps_m.mean(axis=2)
        level_db = 10 * np.log10([subject.fast.power + 1e-60 for subject in subjects])
        # At much the same range, the track that has been a person for longer is the likelier source.
        tenure_s = np.array([subject.tenure_s for subject in subjects])
        least_m = np.where(tenure_s > tenure_s[:, None] + 2, -0.2, 0.1)
        possible = (later_m + _M_PER_DB * (level_db - level_db[:, None]) > least_m) & (later_m > -0.7)
        np.fill_diagonal(possible, False)
        level_db += 20 * np.log10(np.maximum(rows[:, 6], 0.5))
        rows[:, :2] -= self._scene.centre_xy
        fits = np.empty((len(rows), len(rows), 6))
        fit_echoes(rows[:, :4].copy(), rows[:, 4:6].min(axis=1), self._room.walls_m, self._images, fits)
        x_m, y_m = rows[:, 0], rows[:, 1]
        aside_m = np.abs(np.outer(x_m, y_m) - np.outer(y_m, x_m)) / np.maximum(rows[:, 6], 0.1)
        where = np.nonzero(possible)
        sources: list[list[Pair]] = [[] for _ in subjects]
        columns = (*where, fits[where], later_m[where], (level_db - level_db[:, None])[where], aside_m[where])
        for index, other, *measures in zip(*(column.tolist() for column in columns), strict=True):
            sources[index].append(Pair(subjects[other], *measures))
        return sources

    def _learn_walls(self, subject: Subject, pairs: list[Pair], dt_s: float) -> None:
        for source, fit, *_ in pairs if subject.walk.moving else ():
            if not (source.is_person and source.walk.moving) or min(fit[BY_SIDE], fit[BY_BACK]) > 3:
                continue
            if fit[BY_SIDE] < fit[BY_BACK]:
                self._room.vote(LEFT if fit[SIDE_X] < 0 else RIGHT, fit[SIDE_X], 4 * dt_s)
            else:
                self._room.vote(BACK, fit[BACK_Y], 4 * dt_s)


def _is_a_stir(subject: Subject, everyone: list[Subject]) -> bool:
    """A wave or a jerk slides along a body's tail, and can pass for its first strides."""
    stayed = (one.stay for one in everyone if one.is_person and one.stay and one.stay.is_there)
    return not subject.is_person and any(
        math.dist(stay.fix[:2], subject.estimate[:2]) < _TAIL_M for stay in stayed
    )


def _note_mimicry(walk: Walk, sources: list[Pair]) -> None:
    misfits = [
        (
            min(pair.fit[BY_WALLS], pair.fit[BY_SIDE], pair.fit[BY_BACK]),
            pair.fit[BY_OBJECT],
            (pair.aside_m / _TAIL_ASIDE_M) ** 2 + (pair.later_m / _TAIL_M) ** 2,
        )
        for pair in sources
    ]
    now = [1 / (1 + (min(kind) / _HALF_FIT) ** 2) for kind in zip(*misfits, strict=True)] or [0.0] * 3
    walk.looks = min(walk.looks + 1, _MIMICRY_LOOKS)
    walk.mimicry = Mimicry._make(
        old + (new - old) / walk.looks for old, new in zip(walk.mimicry, now, strict=True)
    )


def _note_shape(walk: Walk, outline: Outline) -> None:
    ratios = outline.lead, outline.focused_lead, outline.trail, outline.focused_trail
    now, looks = (*map(decades, ratios), outline.focus), min(walk.looks, _SHAPE_LOOKS)
    walk.shape = Shape._make(old + (new - old) / looks for old, new in zip(walk.shape, now, strict=True))


def _settle(subject: Subject, pairs: list[Pair], dt_s: float) -> None:
    """A proven person is given up slowly. What does not walk is for the listener to prove."""
    score = subject.verdict.score
    if not subject.walk.moving:
        score = max(min(score, 0.0), subject.score) if subject.is_person else min(score, 0.0)
    memory_s = _QUICK_S if score > subject.score else min(_QUICK_S + 0.6 * subject.tenure_s, _SLOW_S)
    subject.score += (1 - math.exp(-dt_s / memory_s)) * (score - subject.score)
    people = [pair for pair in pairs if pair.source.is_person]
    subject.walk.is_masked = any(pair.source.walk.moving and pair.later_m < _MASKED_M for pair in people)
    if subject.score > (_ECHO_BELOW if subject.is_person else _PERSON_ABOVE) or (
        subject.is_person and not people
    ):
        subject.role, subject.source = Role.PERSON, None
        subject.tenure_s += dt_s * (score > _PLAINLY and subject.walk.moving)
    elif people and (subject.is_person or subject.fast.total_s > _ANNOUNCED_AFTER_S):
        subject.role, subject.source = Role.MULTIPATH, max(people, key=lambda pair: pair.weaker_db).source
