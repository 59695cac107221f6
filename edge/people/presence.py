"""Whether a track's subject is walking, breathing or gone."""

import math

from edge.people.breathing import Breath
from edge.people.subject import Channel, Role, Subject

_STRIDE_M = 0.25
_WALKING_M_PER_S = 0.18
_STRIDE_S = 2.5
_CLEAR_EVIDENCE = 9.0
_CLEAR_SNR = 25.0
_LEAST_BREATHS = 1.9
_LEAST_RATE_SPAN_S = 7.5
_RATE_KEPT_S = 10.0

# How long a track may go unseen.
_NEWBORN_S = 0.25
_UNDECIDED_S = 1.6
_STOPPING_S = 4.2  # A walker who stops needs this long to show their breathing.
_DEPARTED_S = 1.6
_MASKED_S = 12.0
_UNDISTURBED_S = 30.0  # Nobody leaves without moving: this is a pause in breathing, or a fade.


def note_walking(subject: Subject, t_s: float) -> None:
    place = subject.estimate
    if math.dist(subject.anchor, place[:2]) > _STRIDE_M + 1.5 * min(place.sigma_x, place.sigma_y):
        subject.anchor = place.x, place.y
        if subject.fast.share > 0.3:
            subject.strode_s = t_s
            subject.strides += 1
    if t_s - subject.strode_s < _STRIDE_S and math.hypot(place.vx, place.vy) > _WALKING_M_PER_S:
        subject.still_since_s = t_s
        subject.breath = subject.breaths_per_min = None
        subject.breathed_s = -math.inf
        if subject.slow.total_s:
            subject.slow = Channel()
    subject.moving = t_s - subject.still_since_s < 0.4


def note_breath(subject: Subject, breath: Breath, t_s: float) -> None:
    subject.breath = breath
    alive = breath.activity > 1.5 and breath.liveliness > 0.05
    if alive and t_s - subject.slow.last_s < 1.1:
        subject.doubt, subject.disturbed, subject.life.seen_s = 0.0, False, t_s
    subject.disturbed |= breath.disturbed
    if alive and _is_clear(breath):
        subject.breathed_s = t_s
        if _gives_a_rate(breath):
            _note_rate(subject, breath, t_s)
    if t_s - subject.rated_s > _RATE_KEPT_S:
        subject.breaths_per_min = None


def _note_rate(subject: Subject, breath: Breath, t_s: float) -> None:
    """A fidget suggests a new rate on weak evidence, so a jump must be better founded than the last."""
    known, rate = subject.breaths_per_min, 60 * breath.rhythm.rate_hz
    if known is None or abs(rate / known - 1) < 0.1 or breath.rhythm.evidence > subject.rate_evidence:
        subject.breaths_per_min, subject.rated_s = round(rate, 1), t_s
        subject.rate_evidence = breath.rhythm.evidence


def _gives_a_rate(breath: Breath) -> bool:
    """A strong wave that is still irregular is a fidget, not a breath in noise."""
    steady = breath.rhythm.regularity > 0.6 or breath.snr < 300
    return steady and breath.span_s > max(_LEAST_RATE_SPAN_S, _LEAST_BREATHS / breath.rhythm.rate_hz)


def _is_clear(breath: Breath) -> bool:
    # A deep breath spreads into overtones, but no drift moves so large a share of an echo.
    not_drift = breath.prominence > 0.9 or breath.depth > 0.01
    regular = breath.rhythm.evidence > _CLEAR_EVIDENCE and breath.snr > _CLEAR_SNR
    return regular and not_drift and breath.flicker < 2.5


def note_absence(subject: Subject, t_s: float, dt_s: float, blind: bool) -> None:
    """Doubt grows at a pace that depends on how a silence could be explained."""
    seen_moving = subject.fast.last_s == t_s and (subject.fast.share > 0.3 or not subject.established)
    if seen_moving or (subject.slow.last_s == t_s and subject.role is not Role.PERSON):
        subject.doubt, subject.life.seen_s = 0.0, t_s
        return
    breath, settled = subject.breath, subject.slow.total_s > 3
    if subject.role is not Role.PERSON and subject.tenure_s < 2:
        known = subject.established or subject.slow.total_s
        patience_s = _UNDECIDED_S if known else max(_NEWBORN_S, 1.5 * dt_s)
    elif breath is None or not settled:
        patience_s = _STOPPING_S
    elif not subject.disturbed and not blind:
        patience_s = _UNDISTURBED_S
    else:
        busy = blind or (breath.activity > 3 and breath.liveliness > 0.2)
        patience_s = _MASKED_S if busy else _DEPARTED_S
    subject.doubt += dt_s / patience_s
