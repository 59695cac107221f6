"""How far out a reference casualty would by now have been found."""

import math

import numpy as np

from edge.scene.geometry import Scene
from edge.scene.signals import Scans, Tick
from edge.wall.loss import NO_SCALE, Light, LossGauge, Steps
from hal.jit import F64x1
from hal.plausible import farthest_m

CHEST_M2 = 2.0
"""The reference casualty lies still, and only this radar cross-section moves."""
BREATH_M = 0.0025
"""Either way from its middle."""

_MARGIN_DB = 9.0  # From even odds straight ahead to 19 in 20 across the field of view.
_OBLIQUE = 1.05  # The path within the wall at the edge of the field of view.
_WIDEST_SWING_RAD = 1.0  # A phase that turns further gives no more power.
_BODY_M = 0.3  # Nobody's chest is nearer to the wall than this.
_MAX_DEAF_ZONE_M = 0.6
_FIRST_LOOK_S, _LONGEST_AVERAGE_S = 1.0, 16.0
_REFRESH_S = 0.25
_MODULE_STEPS_PER_S = 6.0  # One step a frame for four modules at 24 Hz.


class Reach:
    """Averages the static echo, and looks at the wall in it: often at first, then now and again."""

    def __init__(self, scene: Scene, material: str | None, in_the_open: bool = False) -> None:
        self._gauge = LossGauge(scene, material, in_the_open)
        self.light: Light | None = None
        axis, wall, (x_m, y_m) = scene.axis, scene.sensor.wall, scene.centre_xy.tolist()
        self._read_m = float(axis.start_m.mean()) + np.arange(axis.bins) * axis.step_m
        self._farthest_m = farthest_m((x_m, y_m), scene.area_m)
        self._nearest_m = (
            max(wall.y_m + wall.thickness_m - y_m if wall else 0.0, scene.area_m[1] - y_m) + _BODY_M
        )
        # Refraction in a slab brings whatever is behind it nearer.
        self._focus_m = (
            wall.thickness_m * (1 - wall.permittivity**-0.5) if wall and material != "rubble" else 0
        )
        swing_rad = min(axis.phase_rad_per_m * BREATH_M / math.sqrt(2), _WIDEST_SWING_RAD)
        self._power_at_1_m = CHEST_M2 / (4 * math.pi) * swing_rad**2 / 10 ** (_MARGIN_DB / 10)
        self._sum: np.ndarray | None = None
        self._look: Steps | None = None
        self._frames = np.zeros(scene.modules)
        self._averaged_s = self._refresh_at_s = 0.0
        self._look_at_s = _FIRST_LOOK_S
        self._heard_m = 0.0

    def step(
        self, scans: Scans, tick: Tick, hearing: F64x1 | None, sees_to_m: float = math.inf
    ) -> float | None:
        """`hearing` is the weakest motion power that the tracker would have reported, by range bin.

        The scans are of no use beyond `sees_to_m`.
        """
        if tick.relearn.all():
            self._sum = self.light = self._look = None
            self._look_at_s, self._refresh_at_s = _FIRST_LOOK_S, 0.0
        self._average(scans, tick)
        if self._look:
            self._go_on_looking(self._look, tick)
        if hearing is None or self.light is None or self.light.problem == NO_SCALE:
            return None if sees_to_m else 0.0
        if tick.t_s >= self._refresh_at_s:
            self._refresh_at_s = tick.t_s + _REFRESH_S
            self._heard_m = self._farthest_heard_m(self.light, hearing)
        # A body at the very end of what is seen is partly outside it.
        last_m = min(sees_to_m, self._read_m[-1]) - self.light.excess_m - _BODY_M
        reach_m = min(self._heard_m, last_m, self._farthest_m)
        return math.floor(10 * reach_m) / 10 if reach_m > self._nearest_m + _BODY_M else 0.0

    def _average(self, scans: Scans, tick: Tick) -> None:
        if self._sum is None:
            self._sum = np.zeros(scans.samples.shape, np.result_type(scans.samples, np.float64))
            self._frames[:] = self._averaged_s = 0.0
        self._sum += scans.samples
        self._frames += tick.usable
        self._averaged_s += tick.dt_s
        if self._look is None and self._averaged_s >= self._look_at_s and self._frames.any():
            seen = np.flatnonzero(self._frames > self._frames.max() / 2).tolist()
            self._look = self._gauge.look(
                {module: self._sum[module] / self._frames[module] for module in seen}
            )
            if self._look_at_s < _LONGEST_AVERAGE_S:
                self._look_at_s *= 2
            else:
                self._sum = None

    def _go_on_looking(self, look: Steps, tick: Tick) -> None:
        try:
            for _ in range(max(1, round(_MODULE_STEPS_PER_S * len(tick.usable) * tick.dt_s))):
                next(look)
        except StopIteration as end:
            self.light, self._look = end.value, None

    def _farthest_heard_m(self, light: Light, hearing: F64x1) -> float:
        """The first range at which the casualty would be missed, so that there is no gap inside it."""
        range_m = self._read_m - light.excess_m
        deaf_zone = (range_m < self._nearest_m + _MAX_DEAF_ZONE_M) & np.logical_and.accumulate(
            np.isinf(hearing)
        )
        judged = (range_m >= self._nearest_m) & ~deaf_zone
        range_m = range_m[judged]
        spread_m = range_m - self._focus_m * (light.calibrated and light.basis == "measured")
        power = self._power_at_1_m * (light.gain * light.through**_OBLIQUE) ** 2 / spread_m**4
        heard = np.logical_and.accumulate(power > hearing[judged])
        return float(range_m[heard].max(initial=0))
