"""The facts that tell a person from an echo, as one row of numbers a track."""

import math
from typing import NamedTuple

from edge.people.mirrors import BY_BACK, BY_OBJECT, BY_SIDE, BY_WALLS
from edge.people.subject import Subject

_MIMICRY_MEMORY = 8


class Pair(NamedTuple):
    """A track against one that could be its source."""

    source: Subject
    fit: list[float]
    later_m: float
    weaker_db: float
    """0 when strengths are not known."""
    aside_m: float
    """From the source's line of sight."""


# Each fact, with the only way it may sway the odds of a person: 1 up, -1 down, 0 either.
FACTS = {
    "focused": 0, "layout": 0, "range_m": 0, "inside_m": 1, "sigma_m": 0, "age_s": 0, "unseen_s": -1,
    "speed": 0, "strides": 0, "still_s": 0, "since_passed_s": 1,
    "fast_share": 0, "fast_total_s": 0, "fast_snr": 0, "fast_semblance": 1,
    "slow_share": 1, "slow_total_s": 0, "slow_snr": 0, "slow_semblance": 1,
    "span_s": 0, "evidence": 1, "regularity": 1, "purity": 0, "rate_hz": 0,
    "prominence": 1, "rhythm_snr": 0, "depth": 1, "activity": 0, "liveliness": 0,
    "flicker": 0, "since_breath_s": -1,
    "walkers_nearer": 0, "still_nearer": 0, "tracks_nearer": 0, "least_later_m": 0, "most_weaker_db": -1,
    "echoes_cast": 1,
    "walks_judged": 0, "mimics_walls": -1, "mimics_mirror": -1, "mimics_object": -1, "mimics_tail": -1,
    "walker_walls": 1, "walker_mirror": 1, "walker_object": 1, "walker_later_m": 0, "walker_weaker_db": -1,
    "walker_aside_m": 0, "walker_pace": 0,
    "in_step": -1, "step_span_s": 0, "step_walls": 1, "step_mirror": 1, "step_later_m": 0,
    "step_weaker_db": -1, "step_aside_m": 0, "step_rate_gap": 1, "step_source_evidence": 0,
    "second_in_step": -1, "placed_walls": 1, "placed_in_step": -1, "any_in_step": -1, "least_rate_gap": 1,
}  # fmt: skip


def own_facts(subject: Subject, t_s: float) -> list[float]:
    """From `sigma_m` to `since_breath_s`. Times are capped, so that hours look like half a minute."""
    place, fast, slow, breath = subject.estimate, subject.fast, subject.slow, subject.breath
    heard = [0.0] * 11
    if breath:
        heard = [
            breath.span_s, breath.rhythm.evidence, breath.rhythm.regularity, breath.rhythm.purity,
            breath.rhythm.rate_hz, breath.prominence, breath.snr, breath.depth,
            breath.activity, breath.liveliness, breath.flicker,
        ]  # fmt: skip
    return [
        min(place.sigma_x, place.sigma_y), min(t_s - subject.life.born_s, 12), t_s - subject.life.seen_s,
        math.hypot(place.vx, place.vy), min(subject.strides, 12), min(t_s - subject.still_since_s, 20),
        min(t_s - subject.passed_s, 12),
        fast.share, min(fast.total_s, 8), fast.snr, fast.semblance,
        slow.share, min(slow.total_s, 12), slow.snr, slow.semblance,
        *heard, min(t_s - subject.breathed_s, 15),
    ]  # fmt: skip


def walking_facts(subject: Subject, walkers: list[Pair]) -> list[float]:
    """From `walks_judged` to `walker_pace`. Also brings the subject's `mimicry` up to date."""
    fits = [[pair.fit[BY_WALLS], _mirror(pair), pair.fit[BY_OBJECT], _tail(pair)] for pair in walkers]
    best = [min(column) for column in zip(*fits, strict=True)] if fits else [1e3] * 4
    if subject.fast.share > 0.3:
        subject.walks_judged += 1
        gain = 1 / min(subject.walks_judged, _MIMICRY_MEMORY)
        subject.mimicry = [
            old + gain * (1 / (1 + (misfit / 5) ** 2) - old)
            for old, misfit in zip(subject.mimicry, best, strict=True)
        ]
    likeliest = [9.0, -20.0, 9.0, 9.0]
    if walkers:
        pair = min(zip(walkers, fits, strict=True), key=lambda both: min(both[1][:2]) + min(both[1]))[0]
        pace = math.hypot(*subject.estimate[2:4]) - math.hypot(*pair.source.estimate[2:4])
        likeliest = [pair.later_m, _excess_db(subject, pair), pair.aside_m, pace]
    return [min(subject.walks_judged, 16), *subject.mimicry, *best[:3], *likeliest]


def breathing_facts(subject: Subject, people: list[Pair], others: list[Pair]) -> list[float]:
    """From `in_step` on."""
    breath = subject.breath
    steps = []
    for pair in people if breath else ():
        if breath and (theirs := pair.source.breath):
            gap = abs(breath.rhythm.rate_hz - theirs.rhythm.rate_hz) * breath.span_s
            steps.append((*breath.step_with(theirs), gap, theirs.rhythm.evidence, pair))
    anyone = [breath.step_with(k.source.breath)[0] for k in others if breath and k.source.breath]
    if not steps:
        placed = min((pair.fit[BY_WALLS] for pair in people), default=1e3)
        return [0, 0, 1e3, 1e3, 9, -20, 9, 9, 0, 0, placed, 0, max(anyone, default=0), 9]
    steps.sort(key=lambda step: -step[0])
    together, span_s, gap, evidence, pair = steps[0]
    placed_step = min(steps, key=lambda step: step[4].fit[BY_WALLS])
    return [
        together, span_s, pair.fit[BY_WALLS], _mirror(pair), pair.later_m,
        _excess_db(subject, pair), pair.aside_m, gap, evidence,
        steps[1][0] if len(steps) > 1 else 0, placed_step[4].fit[BY_WALLS], placed_step[0],
        max([together, *anyone]), min(step[2] for step in steps),
    ]  # fmt: skip


def most_weaker_db(subject: Subject, people: list[Pair]) -> float:
    return max((_excess_db(subject, pair) for pair in people), default=-20.0)


def _excess_db(subject: Subject, pair: Pair) -> float:
    """How much weaker than its source, beyond what distance alone would do."""
    if not pair.weaker_db:
        return 0.0
    ratio = max(subject.estimate.range_m, 0.5) / max(pair.source.estimate.range_m, 0.5)
    return pair.weaker_db - 30 * math.log10(ratio)


def _mirror(pair: Pair) -> float:
    return min(pair.fit[BY_SIDE], pair.fit[BY_BACK])


def _tail(pair: Pair) -> float:
    """Misfit to the body's own tail, or its ring inside the wall."""
    return (pair.aside_m / 0.2) ** 2 + (pair.later_m / 0.8) ** 2
