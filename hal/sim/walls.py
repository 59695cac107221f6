"""A scenario's wall, as the tables that rays are traced through."""

import math

import numpy as np

from hal.jit import F64x2
from hal.sensor import Point, Wall
from hal.sim.scenario import LayeredWall

_LOSS_REFERENCE_HZ = 1.5e9
_NEPERS_PER_DB = math.log(10) / 20
_DETOURS = 5
_ENTRY_SWING = 0.15  # How much the delay through a grating depends on where in its period a wave enters.
_RUBBLE_FAN_RAD = 0.8  # How far to either side a way through rubble may come out.


class WallModel:
    """No wall is a wall of no layers."""

    def __init__(self, wall: LayeredWall | None, rng: np.random.Generator) -> None:
        self._wall, self._rng = wall, rng
        self._given = layers = wall.layers if wall else ()
        self.y_m = wall.y_m if wall else 0.0
        self.layers = np.array(
            [(k.thickness_m, math.sqrt(k.permittivity), k.loss_db_per_m / 2 * _NEPERS_PER_DB) for k in layers]
        ).reshape(-1, 3)
        """Thickness, index and nepers a metre."""
        self.db_per_hz = np.cumsum(
            [0.0, *(k.loss_db_per_m * k.thickness_m / _LOSS_REFERENCE_HZ for k in layers)]
        )
        """The part of the two-way loss that grows with frequency, as far as each face."""
        thickness_m, index, _ = self.layers.T
        focused_m = thickness_m * (index - 1 / index) * bool(wall and wall.focuses)
        self.focused_m = np.cumsum([0.0, *focused_m])
        """As far as each face, how much shorter a path is for spreading than for delay."""
        self.faces = self._faces()
        """Optical depth, echo at normal incidence and `focused_m` of each face, up to the first of metal."""
        self.rings = self._rings()
        """Extra length and amplitude of one more round trip between the outer faces."""
        self._grating_shift = rng.random()
        self._ways: dict[Point, tuple[float, F64x2]] = {}

    @property
    def told(self) -> Wall | None:
        """The scenario's guess, or else the one slab with the solid layers' thickness and delay."""
        if self._wall and (guess := self._wall.told):
            return Wall(self.y_m, guess.thickness_m, guess.permittivity)
        solid = self.layers[self.layers[:, 1] > 1]
        if not len(solid):
            return None
        index = float(np.average(solid[:, 1], weights=solid[:, 0]))
        return Wall(self.y_m, float(solid[:, 0].sum()), index**2)

    def ways_through(self, antenna_xy: Point) -> tuple[float, F64x2]:
        """The amplitude left to the straight ray, and the detours that take the rest.

        A detour is where it leaves the far face (x, y), its optical length so far, and its amplitude.
        Each radiates anew from there, so their sum changes with the antenna's place and the target's.
        """
        if antenna_xy not in self._ways:
            self._ways[antenna_xy] = self._draw_ways(*antenna_xy)
        return self._ways[antenna_xy]

    def _draw_ways(self, x_m: float, y_m: float) -> tuple[float, F64x2]:
        if any(layer.metal for layer in self._given):
            return 0.0, np.empty((0, 4))
        if self._wall is None or (scattering := self._wall.scattering) is None:
            return 1.0, np.empty((0, 4))
        rng, (thickness_m, index, _) = self._rng, self.layers.T
        far_y_m = self.y_m + thickness_m.sum()
        depth_m = far_y_m - y_m
        if pitch_m := scattering.pitch_m:
            nearest = round(x_m / pitch_m - self._grating_shift) + self._grating_shift
            exit_x_m = (nearest + np.arange(_DETOURS) - _DETOURS // 2) * pitch_m
            entry = 1 + _ENTRY_SWING * math.sin(math.tau * (x_m / pitch_m - self._grating_shift))
            delay_m, weight = np.full(_DETOURS, entry * scattering.delay_m), -np.ones(_DETOURS)
        else:
            exit_x_m = x_m + depth_m * np.tan(rng.uniform(-_RUBBLE_FAN_RAD, _RUBBLE_FAN_RAD, _DETOURS))
            delay_m, weight = rng.exponential(scattering.delay_m, _DETOURS), rng.standard_normal(_DETOURS)
        slant_m = np.hypot(exit_x_m - x_m, depth_m)
        weight *= depth_m / slant_m
        fade = 10 ** (rng.normal(0, scattering.fading_db) / 20)
        weight *= fade * math.sqrt(scattering.share / (weight @ weight))
        length_m = slant_m + thickness_m @ (index - 1) + delay_m
        detours = np.column_stack([exit_x_m, np.full(_DETOURS, far_y_m), length_m, weight])
        return fade * math.sqrt(1 - scattering.share), detours

    def _faces(self) -> F64x2:
        if not self._given:
            return np.empty((0, 3))
        faces: list[tuple[float, float, float]] = []
        depth_m, index, through = 0.0, 1.0, 1.0
        metal = [layer.metal for layer in self._given] + [False]
        for blocks, (thickness_m, next_index, nepers_per_m) in zip(
            metal, [*self.layers, (0.0, 1.0, 0.0)], strict=True
        ):
            reflection = -1.0 if blocks else (index - next_index) / (index + next_index)
            faces.append((depth_m, through * reflection, self.focused_m[len(faces)]))
            if blocks:
                break
            through *= (1 - reflection**2) * math.exp(-2 * nepers_per_m * thickness_m)
            depth_m, index = depth_m + thickness_m * next_index, next_index
        return np.array(faces)

    def _rings(self) -> F64x2:
        if not self._given:
            return np.empty((0, 2))
        thickness_m, index, nepers_per_m = self.layers.T
        faces = (index[0] - 1) / (index[0] + 1) * (index[-1] - 1) / (index[-1] + 1)
        return np.array([[2 * thickness_m @ index, faces * math.exp(-4 * nepers_per_m @ thickness_m)]])
