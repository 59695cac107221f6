"""What the static echo says of a track: whether a walker has stopped there, or someone who stayed has gone.

The listeners need seconds to tell either. An imprint takes under one, but modules that stand together give
only its range. There, each person's signature tells whose echo it is. That is never enough by itself to end
their track: a shift of pose, or a walker who passes, can take it too.
"""

from edge.people.footprints import Footprints
from edge.people.history import LONGEST_WINDOW_S, History
from edge.people.imprints import imprint_at
from edge.people.subject import Stay, Subject
from edge.people.two_speed import TwoSpeedMotion
from edge.scene.geometry import Scene
from edge.scene.signals import Tick

_LOOK_EVERY_S = 0.24
_UNSEEN_S = 0.6
_APPROACH_S = 2.0  # Any earlier, and a walker was at another range.
# Of a walker's own echo. Of those who stop in simulated rooms, 95% leave more than the first.
_NO_BODY, _A_BODY = 0.1, 0.2
_ARRIVED = 0.3  # A growth.
_LEAVING_S = 4.0
# A growth, and the share of the echo that changed.
_VACATED, _PLAINLY_VACATED = (-0.6, 0.4), (-0.75, 0.5)
_FADED = -0.3  # A growth.
_DOUBT_A_LOOK = 0.5


class ComingsAndGoings:
    def __init__(self, scene: Scene, footprints: Footprints) -> None:
        self._scene, self._footprints = scene, footprints
        self._looked_s = 0.0

    def note(self, subjects: list[Subject], motion: TwoSpeedMotion, tick: Tick) -> None:
        """Not where a breath turns the phase too far for a body's echo to hold still."""
        if tick.t_s - self._looked_s < _LOOK_EVERY_S or not motion.noise.outruns_a_chest:
            return
        dt_s, history = min(tick.t_s - self._looked_s, 2 * _LOOK_EVERY_S), motion.history
        self._looked_s = tick.t_s
        people = [one for one in subjects if one.is_person]
        another_walks = any(one.walk.moving for one in people)
        for one in subjects:
            one.walk.has_stopped = None
        for person in people:
            if person.stay:
                self._note_going(person, person.stay, history, tick, dt_s)
            elif not person.walk.moving and tick.t_s - person.fast.last_s > _UNSEEN_S:
                # With nobody else to report, a walker's last place is better than an empty room.
                has_stopped = self._has_stopped(person, history, tick)
                person.walk.has_stopped = has_stopped if has_stopped or another_walks else None

    def _has_stopped(self, walker: Subject, history: History, tick: Tick) -> bool | None:
        since_s = min(tick.t_s - walker.walk.walked_s + _APPROACH_S, LONGEST_WINDOW_S)
        imprint = imprint_at(walker.place, since_s, history, tick.usable, self._scene)
        if imprint and imprint.power < _NO_BODY * walker.fast.power:
            return False
        if imprint and imprint.power > _A_BODY * walker.fast.power and imprint.growth > _ARRIVED:
            return True
        return None

    def _note_going(self, person: Subject, stay: Stay, history: History, tick: Tick, dt_s: float) -> None:
        imprint = imprint_at(stay.fix, _LEAVING_S, history, tick.usable, self._scene)
        stay.is_vacated = imprint is not None and imprint.has_lost(*_VACATED)
        if self._scene.has_bearings:
            remains = stay.signature.remains(stay.fix, _LEAVING_S, history, tick.usable, self._scene)
            stay.is_there = remains is not None and remains.is_there
            is_gone = remains and remains.is_gone and imprint and imprint.growth < _FADED
            stay.gone_s = stay.gone_s + dt_s if is_gone else 0.0
        else:
            stay.is_there, stay.gone_s = False, 0.0
        is_walked = history.walked_within(_LEAVING_S)
        if imprint and imprint.has_lost(*_PLAINLY_VACATED) and is_walked and self._scene.is_spread_out:
            person.doubt += _DOUBT_A_LOOK
            self._footprints.note_vanishing(stay.fix, tick.t_s)
