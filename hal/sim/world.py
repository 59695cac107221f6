"""A scenario's noise-free RF echo, for any module, time and sampling."""

import math

import numpy as np

from hal.jit import C64x1, C128x1, F64x1, F64x2, F64x3
from hal.sensor import Point, Wall
from hal.sim.clutter import clutter_scatterers
from hal.sim.movers import Body, fan_scatterers
from hal.sim.propagation import pair_legs, shadowed, trace_legs
from hal.sim.pulse import Pulse
from hal.sim.scenario import Scenario
from hal.sim.walls import WallModel
from hal.truth import TruePerson, Truth

_PULSE_REACH_M = 1.0
_ANTENNA_RINGING = ((0.0, 1.0), (0.07, -0.2), (0.16, 0.04))  # Range after the crosstalk, and strength.
_NO_BOUNCES = np.empty((0, 5)), np.empty((0, 3))

_Antenna = tuple[F64x1, F64x2]
"""Its row for `trace_legs`, and its detours through the wall."""


class World:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        radar, seed = scenario.radar, scenario.seed
        rng = np.random.default_rng([seed, 1])
        self.bodies = [
            Body(person, rng, np.random.default_rng([seed, 5, index]))
            for index, person in enumerate(scenario.people)
        ]
        self._wall = WallModel(scenario.wall, np.random.default_rng([seed, 6]))
        boresights_deg = radar.boresight_deg or (0.0,) * len(radar.tx_xy)
        self._tx, self._rx = (
            [self._antenna(xy, deg) for xy, deg in zip(places, boresights_deg, strict=True)]
            for places in (radar.tx_xy, radar.rx_xy or radar.tx_xy)
        )
        self._pulses = [Pulse(radar.band_hz, loss) for loss in self._wall.db_per_hz]
        furniture = np.array([(*k.xy, k.amplitude) for k in scenario.furniture], float).reshape(-1, 3)
        self._bounces = self._room_mirrors(), furniture
        self._fixtures = [self._fixtures_seen_from(xy) for xy in radar.tx_xy]
        self._clutter = clutter_scatterers(scenario, np.random.default_rng([seed, 8]))
        self._static = [self._static_echoes(module) for module in range(len(self._tx))]

    @property
    def equivalent_wall(self) -> Wall | None:
        """The slab that the sensor is told of."""
        return self._wall.told

    def truth(self, t_s: float) -> Truth:
        people = []
        for index, body in enumerate(self.bodies):
            if (visit := body.route.visit(t_s)) is not None and not body.person.bystander:
                pose = body.route.pose(t_s)
                identity = index + visit * len(self.bodies)
                people.append(
                    TruePerson(identity, round(pose.x_m, 4), round(pose.y_m, 4), body.breathing.per_min(t_s))
                )
        return Truth(round(t_s, 6), people)

    def scatterers(self, t_s: float) -> F64x2:
        present = [body.scatterers(t_s) for body in self.bodies if body.route.visit(t_s) is not None]
        fans = [fan_scatterers(fan, t_s) for fan in self.scenario.fans]
        return np.concatenate([np.empty((0, 5)), *present, *fans])

    def echo(
        self,
        module: int,
        scatterers: F64x2,
        first_m: float,
        step_m: float,
        samples: int,
        forward_m: float = 0.0,
    ) -> C64x1:
        """The analytic signal at ranges `first_m + i step_m`. Its real part is the RF voltage.

        A module shaken `forward_m` along y takes its crosstalk with it, and finds all else nearer.
        """
        out = np.zeros(samples, np.complex64)
        for index, (pulse, range_m, gain) in enumerate(self._static[module]):
            pulse.add(range_m, gain, first_m + forward_m if index else first_m, step_m, out)
        tx, rx = self._tx[module], self._rx[module]
        if forward_m:
            tx, rx = _moved(tx, forward_m), _moved(rx, forward_m)
        farthest_m = first_m + samples * step_m + _PULSE_REACH_M
        fixtures = shadowed(tx[0], self._fixtures[module], scatterers, self.scenario.shadow)
        for rows, bounces in ((scatterers, self._bounces), (fixtures, _NO_BOUNCES)):
            for pulse, some in self._by_side(rows):
                if len(some):
                    pulse.add_many(*self._echoes(tx, rx, some, bounces, farthest_m), first_m, step_m, out)
        return out

    def _by_side(self, rows: F64x2) -> list[tuple[Pulse, F64x2]]:
        """What is on the rig's side is mirrored mostly by the near face, and so keeps the pulse's shape."""
        wall = self.scenario.wall
        if not (wall and wall.focuses) or not (near := rows[:, 1] <= wall.y_m).any():
            return [(self._pulses[-1], rows)]
        return [(self._pulses[0], rows[near]), (self._pulses[-1], rows[~near])]

    def _echoes(
        self, tx: _Antenna, rx: _Antenna, rows: F64x2, bounces: tuple[F64x2, F64x2], farthest_m: float
    ) -> tuple[F64x1, C128x1]:
        radar = self.scenario.radar
        out = self._legs(tx, rows, bounces)
        back = out if radar.rx_xy is None else self._legs(rx, rows, bounces)
        return pair_legs(rows, out, back, back is out, radar.noise_rms / 100, farthest_m)

    def _legs(self, antenna: _Antenna, rows: F64x2, bounces: tuple[F64x2, F64x2]) -> F64x3:
        (row, detours), (mirrors, furniture), wall = antenna, bounces, self._wall
        spreading = self.scenario.spreading
        return trace_legs(
            row, detours, rows, wall.layers, wall.y_m, wall.faces, wall.rings, mirrors, furniture, spreading
        )

    def _antenna(self, xy: Point, boresight_deg: float) -> _Antenna:
        radar = self.scenario.radar
        least_gain = 0.0 if radar.back_lobe_db is None else 10 ** (radar.back_lobe_db / 20)
        straight, detours = self._wall.ways_through((xy[0], xy[1]))
        beam_rad = math.radians(boresight_deg), math.radians(radar.beamwidth_deg)
        return np.array([*xy, *beam_rad, least_gain, straight, self._wall.focused_m[-1]]), detours

    def _fixtures_seen_from(self, xy: Point) -> F64x2:
        """The furniture, and the specular point of each wall ahead or behind, as scatterers."""
        rows = [(*piece.xy, 0, piece.amplitude, 0) for piece in self.scenario.furniture]
        if room := self.scenario.room:
            for y_m, side in ((room.back_y_m, 1), (room.behind_y_m, -1)):
                if y_m is not None:
                    plane = (
                        room.reflectivity * (max(side * (y_m - xy[1]), 0.0) / 2) ** self.scenario.spreading
                    )
                    rows.append((xy[0], y_m, 0, -plane, 0))
        return np.array(rows, float).reshape(-1, 5)

    def _static_echoes(self, module: int) -> list[tuple[Pulse, F64x1, C128x1]]:
        """Crosstalk, then each face of the wall with the loss of the layers before it, then any clutter."""
        tx, rx = self._tx[module][0][:2], self._rx[module][0][:2]
        ringing = np.array(_ANTENNA_RINGING)
        crosstalk = np.array(self.scenario.radar.crosstalk * ringing[:, 1], np.complex128)
        echoes = [(self._pulses[0], math.dist(tx, rx) / 2 + ringing[:, 0], crosstalk)]
        standoff_m = self._wall.y_m - (tx[1] + rx[1]) / 2
        for pulse, (depth_m, reflection, focused_m) in zip(self._pulses, self._wall.faces, strict=False):
            range_m = math.hypot(standoff_m + depth_m, (tx[0] - rx[0]) / 2)
            gain = reflection / max(2 * (range_m - focused_m), 0.3) ** self.scenario.spreading
            echoes.append((pulse, np.array([range_m]), np.array([gain], complex)))
        if len(self._clutter):
            heard = self._echoes(self._tx[module], self._rx[module], self._clutter, _NO_BOUNCES, math.inf)
            echoes.append((self._pulses[-1], *heard))
        return echoes

    def _room_mirrors(self) -> F64x2:
        room = self.scenario.room
        if room is None:
            return np.empty((0, 5))
        sides = [(-1, 2 * x_m, 1, 0, room.reflectivity) for x_m in (room.left_x_m, room.right_x_m)]
        return np.array([*sides, (1, 0, -1, 2 * room.back_y_m, room.reflectivity)], float)


def _moved(antenna: _Antenna, forward_m: float) -> _Antenna:
    row, detours = antenna[0].copy(), antenna[1].copy()
    row[1] += forward_m
    detours[:, 2] -= forward_m
    return row, detours
