"""How strongly the radar lights the space behind the wall: its own gain, less the wall's loss.

A flat metal plate at range R gives an echo of gain / (2 R). Losses are there and back, as amplitudes.
"""

import math
from collections.abc import Generator
from contextlib import suppress
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from edge.scene.geometry import RangeAxis, Scene
from edge.wall.estimate import MAX_STANDOFF_M
from edge.wall.layers import METAL_REFLECTION, USUAL_REFLECTION, Layers, is_like_metal
from edge.wall.materials import MATERIALS, UNNAMED, Material
from edge.wall.peaks import Peak, Profiler, level
from edge.wall.response import Unmeasurable, check_references, static_echo
from hal.jit import F64x1
from hal.sensor import LIGHT_M_PER_S

Basis = Literal["measured", "assumed"]

METAL = "the wall reflects like metal or foil, which the radar cannot see through; try another spot"
OPAQUE = "no echo comes from beyond the wall's face: it is metal, foil, or too thick or wet; try another spot"
NO_SCALE = "the radar's gain is unknown, so its reach is too; record reference scans"

_LOSS_REFERENCE_HZ = 1.5e9
_ANTENNA_GAIN = 4.0  # 6 dBi: a modest horn or Vivaldi.
_WORST_CROSSTALK = 0.18  # One matched antenna that both sends and receives returns a thirtieth of the power.
_CROSSTALK_M = 0.15
_FAINTEST_FACE = 0.08  # A permittivity of 1.4.
_PANEL_M = 0.25
_FOILED_PANEL = 0.67  # In amplitude. Two bare boards return less, even when their echoes add.
_BRIGHTER_THAN_A_BOARD = 1.2
_FAR_FACE_SHARE = 0.6  # Of the stated depth. An echo from less deep is within the wall.
_DEEPEST = 2.5  # Times the stated depth.
_UNRESOLVED_CELLS = 2.5
_SKIRT_CELLS = 6.0
_SKIRT_MARGIN = 2.0
_ROUGH_FACE = 2.0  # How much of a far face's echo roughness or a tilt may scatter aside.
_UNLIKE_ITS_MATERIAL = 0.1  # Echoes this much too weak are ringing on our side of the wall.
_MOST_LOSS_TANGENT = 0.2  # Of wet concrete.
_SHARPER = 1.5  # A band this much taller parts the near face from the crosstalk.


class WallLoss(msgspec.Struct, frozen=True):
    loss_db: float | None
    """There and back. None if there is a `problem`."""
    basis: Basis
    calibrated: bool
    """The gain is from reference scans, not judged from the crosstalk."""
    problem: str | None = None

    @property
    def is_blocked(self) -> bool:
        return self.problem in (METAL, OPAQUE)

    def __str__(self) -> str:
        if self.loss_db is None:
            return "nothing gets through the wall" if self.is_blocked else "wall loss unknown"
        how = "measured from its echo" if self.basis == "measured" else "assumed from its material"
        return f"wall loss {self.loss_db:.0f} dB, {how}{'' if self.calibrated else '; radar not calibrated'}"


class Light(NamedTuple):
    gain: float
    through: float
    basis: Basis
    calibrated: bool
    excess_m: float = 0.0
    """How much too long the wall makes a range read."""
    problem: str | None = None
    most_through: float = 1.0
    """`through` errs low, for a safe reach. This errs high, and is 1 unless both faces were measured."""

    @property
    def loss(self) -> WallLoss:
        loss_db = None if self.problem else round(-20 * math.log10(self.through), 1) + 0.0
        return WallLoss(loss_db, self.basis, self.calibrated, self.problem)


Steps = Generator[None, None, Light]
"""Work that pauses now and then, so that it can be spread over frames."""


class _Plate(NamedTuple):
    gain: complex
    skirt: F64x1
    """Its envelope from the top onwards, over the top."""
    energy: float
    """The sum of its squared envelope, over the top's."""


class LossGauge:
    """`material` is the wall's name, if it has one. With `in_the_open`, there is said to be no wall."""

    def __init__(self, scene: Scene, material: str | None, in_the_open: bool = False) -> None:
        self._sensor, self._cell_m = scene.sensor, scene.axis.resolution_m
        sampling, (low_hz, high_hz) = scene.sensor.sampling, scene.axis.band_hz
        assert sampling is not None
        self._is_baseband = sampling.carrier_hz is not None
        self._profiler = Profiler(sampling, scene.axis)
        top_hz = max(high_hz, min(_SHARPER * high_hz, sampling.rate_hz / 2.7))
        self._sharp = Profiler(sampling, RangeAxis.of(sampling, (low_hz, top_hz)))
        self._wavelength_m = LIGHT_M_PER_S / scene.axis.centre_hz
        self._in_the_open = in_the_open
        self._is_slab = material != "rubble"
        usual, wall = MATERIALS[material] if material else UNNAMED, scene.sensor.wall
        self._wall = Material(wall.thickness_m, wall.permittivity, usual.loss_db_per_m) if wall else usual
        self._index = math.sqrt(self._wall.permittivity)
        self._depth_m = self._wall.thickness_m * self._index
        self._is_thin = self._depth_m < _UNRESOLVED_CELLS * self._cell_m or material == "plasterboard"
        self._excess_m = self._depth_m - self._wall.thickness_m
        self._reflection = (self._index - 1) / (self._index + 1)
        # Half of the loss is taken to grow in proportion to frequency.
        db_per_m = self._wall.loss_db_per_m * (1 + scene.axis.centre_hz / _LOSS_REFERENCE_HZ) / 2
        self._assumed = (1 - self._reflection**2) ** 2 * max(
            10 ** (-db_per_m * self._wall.thickness_m / 10), 1e-30
        )
        self._plates: dict[int, _Plate | None] = {}

    def look(self, scans: dict[int, np.ndarray]) -> Steps:
        """From some modules' means over frames. The lower median, so that one stud decides nothing."""
        lights = []
        for module, scan in scans.items():
            lights.append((yield from self._look_at(scan, module)))
            yield
        light = sorted(lights, key=lambda one: one.gain * one.through)[(len(lights) - 1) // 2]
        if light.calibrated or light.problem or self._in_the_open:
            return light._replace(most_through=max(one.most_through for one in lights))
        # Bars and webs can pass for foil, but not to every module alike.
        for module, scan in scans.items():
            profile = self._sharp.profile(scan)
            yield
            if not self._looks_like_metal(profile, module):
                return light
            yield
        return light._replace(through=0.0, basis="measured", problem=METAL)

    def _look_at(self, scan: np.ndarray, module: int) -> Steps:
        if module not in self._plates:
            self._plates[module] = self._plate(module)
            yield
        if plate := self._plates[module]:
            if self._in_the_open:
                return Light(abs(plate.gain), 1.0, "assumed", True)
            with suppress(Unmeasurable):  # As when the rig is against the wall.
                echo = static_echo(scan, module, self._sensor)
                yield
                return (yield from self._by_faces(echo, module, plate))
        profile = self._profiler.profile(scan)
        gain = abs(plate.gain) if plate else self._gain_by_crosstalk(profile, module)
        if not gain:
            return Light(0.0, 0.0, "assumed", False, problem=NO_SCALE)
        if self._in_the_open:
            return Light(gain, 1.0, "assumed", False)
        yield
        peaks = self._profiler.peaks(profile, module)
        return self._by_what_returns(peaks, self._face_m(module), gain, plate is not None)

    def _half_baseline_m(self, module: int) -> float:
        return math.dist(self._sensor.tx_xy[module], self._sensor.rx_xy[module]) / 2

    def _plate(self, module: int) -> _Plate | None:
        sensor, references = self._sensor, self._sensor.references
        try:
            check_references(sensor)
            assert references.plate and references.plate_range_m and sensor.sampling
            profile = self._profiler.profile(static_echo(np.array(references.plate[module]), module, sensor))
        except Unmeasurable:
            return None
        plate_m = math.hypot(references.plate_range_m, self._half_baseline_m(module))
        near = [peak for peak in self._profiler.peaks(profile, module) if abs(peak.range_m - plate_m) < 0.3]
        if not near:
            return None
        top = max(near, key=lambda peak: abs(peak.amplitude))
        after_m = self._profiler.range_m(module) - top.range_m
        skirt = np.abs(profile[(after_m >= 0) & (after_m < _SKIRT_CELLS * self._cell_m)] / top.amplitude)
        energy = np.sum(np.abs(profile[np.abs(after_m) < _PANEL_M] / top.amplitude) ** 2)
        return _Plate(2 * plate_m * top.amplitude, skirt, float(energy))

    def _gain_by_crosstalk(self, profile: np.ndarray, module: int) -> float:
        """By Friis, taking the crosstalk to be as bad as it can be. 0 if the scan does not hold it."""
        near = np.abs(self._profiler.range_m(module) - self._half_baseline_m(module)) < _CROSSTALK_M
        height = np.abs(profile)
        if not near.any() or height[near].max() < 10 * level(height, 0.5):
            return 0.0
        return float(
            height[near].max() / _WORST_CROSSTALK * _ANTENNA_GAIN * self._wavelength_m / (4 * math.pi)
        )

    def _looks_like_metal(self, profile: np.ndarray, module: int) -> bool:
        """With no plate to compare, the near face gives metal's sign, if it stands clear of the crosstalk."""
        face_m = self._face_m(module)
        if face_m < _CROSSTALK_M or self._is_baseband:
            return False
        peaks = self._sharp.peaks(profile, module)
        front = next((peak for peak in peaks if abs(peak.range_m - face_m) < self._cell_m / 2), None)
        later = [peak for peak in peaks if self._cell_m < peak.range_m - face_m < _DEEPEST * self._depth_m]
        if not front or not later:
            return bool(front) and not self._is_thin  # A face and nothing else.
        sheet = max(later, key=lambda peak: abs(peak.amplitude))
        ratio = sheet.range_m * sheet.amplitude / (front.range_m * front.amplitude)
        if self._is_thin:
            return abs(ratio) > _BRIGHTER_THAN_A_BOARD
        return sheet.range_m - face_m > _FAR_FACE_SHARE * self._depth_m and is_like_metal(ratio)

    def _face_m(self, module: int) -> float:
        wall, antenna_y_m = self._sensor.wall, self._sensor.tx_xy[module][1]
        return math.hypot(wall.y_m - antenna_y_m if wall else 0.0, self._half_baseline_m(module))

    def _by_what_returns(self, peaks: list[Peak], face_m: float, gain: float, calibrated: bool) -> Light:
        """The material's loss, unless all that returns from the far face and beyond is too weak for that."""
        nearest_m = face_m + max(_FAR_FACE_SHARE * self._depth_m, _UNRESOLVED_CELLS * self._cell_m)
        shown = []
        for peak in (peak for peak in peaks if peak.range_m > nearest_m):
            inside_m = min(peak.range_m - face_m, _DEEPEST * self._depth_m)
            focused_m = peak.range_m - inside_m * (1 - 1 / self._wall.permittivity)
            # An uneven wall focuses less than a slab does.
            shown.append(2 * min(peak.range_m, 2 * focused_m) * abs(peak.amplitude))
        at_most = _ROUGH_FACE * max(shown, default=0.0) / (gain * USUAL_REFLECTION)
        if at_most <= _UNLIKE_ITS_MATERIAL * self._assumed:
            return Light(gain, 0.0, "measured", calibrated, problem=OPAQUE)
        basis: Basis = "assumed" if at_most > self._assumed else "measured"
        return Light(gain, min(self._assumed, at_most), basis, calibrated, self._excess_m)

    def _by_faces(self, echo: F64x1, module: int, plate: _Plate) -> Steps:
        gain, profile = abs(plate.gain), self._profiler.profile(echo) / plate.gain
        range_m, stated = self._profiler.range_m(module), self._sensor.wall is not None
        yield
        near = (peak for peak in self._profiler.peaks(profile, module) if peak.range_m < MAX_STANDOFF_M)
        front = next((peak for peak in near if 2 * peak.range_m * abs(peak.amplitude) > _FAINTEST_FACE), None)
        if front is None:
            return Light(gain, self._assumed if stated else 1.0, "assumed" if stated else "measured", True)
        # The faces of a panel overlap, so it is their energy together that tells a foil among them.
        panel = np.abs(range_m - front.range_m) < _PANEL_M
        returned = math.sqrt(np.sum(np.abs(2 * range_m * profile)[panel] ** 2) / plate.energy)
        reflection, metal = (
            2 * front.range_m * abs(front.amplitude),
            Light(gain, 0.0, "measured", True, 0, METAL),
        )
        if reflection > METAL_REFLECTION:
            return metal
        if stated and self._is_thin:
            brightest = np.abs(2 * range_m * profile)[panel].max()
            if returned > _FOILED_PANEL or brightest > _BRIGHTER_THAN_A_BOARD * reflection:
                return metal
            return Light(gain, min(self._assumed, 1 - returned**2), "assumed", True, self._excess_m)
        yield
        skirt_m = front.range_m + np.arange(len(plate.skirt)) * (range_m[1] - range_m[0])
        skirt = _SKIRT_MARGIN * abs(front.amplitude) * np.interp(range_m, skirt_m, plate.skirt, 1, 0)
        later = [one for one in self._profiler.peaks(profile, module, skirt) if one.range_m > front.range_m]
        layers = Layers(front, max(reflection, self._reflection), later, self._cell_m)
        deep = layers.far_face(_FAR_FACE_SHARE * self._depth_m if stated else 0.0, self._depth_m)
        back = deep or layers.far_face(0.0, self._depth_m)  # The wall may be thinner than was said.
        if layers.has_a_sheet(back) or (self._is_slab and deep and is_like_metal(deep.amplitude)):
            return metal
        if self._is_slab and deep:
            excess_m = layers.depth_m(deep) * (1 - 1 / layers.index)
            # What lies much deeper than was said may be a body behind a light wall, and must not hide them.
            is_its_face = layers.depth_m(deep) < _DEEPEST * self._depth_m
            most = Layers(front, reflection, later, self._cell_m).most_through(deep) if is_its_face else 1.0
            most = max(most, self._least_through(layers.depth_m(deep)))
            excess_m = max(excess_m, self._excess_m)
            return Light(gain, layers.through(deep), "measured", True, excess_m, most_through=most)
        if self._is_slab and back and not is_like_metal(back.amplitude):
            return Light(gain, min(self._assumed, layers.through(back)), "assumed", True, self._excess_m)
        scaled = [Peak(peak.range_m, peak.amplitude * gain) for peak in later]
        return self._by_what_returns(scaled, front.range_m, gain, True)

    def _least_through(self, depth_m: float) -> float:
        """No wall that reads so deep absorbs more. A fainter echo is a stud or ringing, not a far face."""
        return math.exp(-2 * math.pi * _MOST_LOSS_TANGENT * depth_m / self._wavelength_m)
