"""How strongly the radar lights the space behind the wall: its own gain, less the wall's loss.

A flat metal plate at range R gives an echo of gain / (2 R). Losses are there and back, as amplitudes.
"""

import math
from contextlib import suppress
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from edge.scene.geometry import Scene
from edge.wall.estimate import MAX_STANDOFF_M
from edge.wall.materials import MATERIALS, UNNAMED, Material
from edge.wall.peaks import Peak, Profiler
from edge.wall.physical import MAX_THICKNESS_M, index_of
from edge.wall.response import Unmeasurable, check_references, static_echo
from hal.jit import F64x1
from hal.sensor import LIGHT_M_PER_S

Basis = Literal["measured", "assumed"]

METAL = "the wall reflects like metal or foil, which the radar cannot see through; try another spot"
OPAQUE = "no echo comes from beyond the wall's face: it is metal, foil, or too thick or wet; try another spot"
NO_SCALE = "the radar's gain is unknown, so its reach is too; record reference scans"

_LOSS_REFERENCE_HZ = 1.5e9
_ANTENNA_GAIN = 4.0  # 6 dBi: a modest horn or Vivaldi.
_WORST_CROSSTALK = 0.32  # One antenna that both sends and receives returns about a tenth of the power.
_CROSSTALK_M = 0.15
_FAINTEST_FACE = 0.08  # A permittivity of 1.4.
_METAL_REFLECTION = 0.75  # Sodden concrete gives 0.6.
_USUAL_REFLECTION = 0.35
_SAME_SIGN = 0.5  # Cosine of the phase from a plate's.
_FAR_FACE_SHARE = 0.65  # Of the stated depth. An echo from less deep is within the wall.
_UNRESOLVED_CELLS = 2.5
_SKIRT_CELLS = 6.0
_SKIRT_MARGIN = 2.0
_ROUGH_FACE = 2.0  # How much of a far face's echo roughness or a tilt may scatter aside.


class WallLoss(msgspec.Struct, frozen=True):
    loss_db: float | None
    """There and back. None if there is a `problem`."""
    basis: Basis
    calibrated: bool
    """The gain is from reference scans, not judged from the crosstalk."""
    problem: str | None = None

    def __str__(self) -> str:
        if self.loss_db is None:
            return "wall loss unknown" if self.problem == NO_SCALE else "nothing gets through the wall"
        how = "measured from its echo" if self.basis == "measured" else "assumed from its material"
        return f"wall loss {self.loss_db:.0f} dB, {how}{'' if self.calibrated else '; radar not calibrated'}"


class Light(NamedTuple):
    """One module's view."""

    gain: float
    through: float
    basis: Basis
    calibrated: bool
    excess_m: float = 0.0
    """How much too long the wall makes a range read."""
    problem: str | None = None

    @property
    def loss(self) -> WallLoss:
        loss_db = None if self.problem else round(-20 * math.log10(self.through), 1) + 0.0
        return WallLoss(loss_db, self.basis, self.calibrated, self.problem)


class _Plate(NamedTuple):
    gain: complex
    skirt: F64x1
    """Its envelope from the top onwards, over the top."""


class LossGauge:
    """`material` is the wall's name, if it has one. With `in_the_open`, there is said to be no wall."""

    def __init__(self, scene: Scene, material: str | None, in_the_open: bool = False) -> None:
        self._sensor, self._cell_m = scene.sensor, scene.axis.resolution_m
        self._profiler = Profiler(scene)
        self._wavelength_m = LIGHT_M_PER_S / scene.axis.centre_hz
        self._in_the_open = in_the_open
        self._is_slab = material != "rubble"
        usual, wall = MATERIALS[material] if material else UNNAMED, scene.sensor.wall
        self._wall = Material(wall.thickness_m, wall.permittivity, usual.loss_db_per_m) if wall else usual
        self._index = math.sqrt(self._wall.permittivity)
        self._depth_m = self._wall.thickness_m * self._index
        self._excess_m = self._depth_m - self._wall.thickness_m
        self._reflection = (self._index - 1) / (self._index + 1)
        # Half of the loss is taken to grow in proportion to frequency.
        db_per_m = self._wall.loss_db_per_m * (1 + scene.axis.centre_hz / _LOSS_REFERENCE_HZ) / 2
        self._assumed = (1 - self._reflection**2) ** 2 * max(
            10 ** (-db_per_m * self._wall.thickness_m / 10), 1e-30
        )
        self._plates: dict[int, _Plate | None] = {}

    def light(self, scan: np.ndarray, module: int) -> Light:
        """`scan` is a mean over frames."""
        if module not in self._plates:
            self._plates[module] = self._plate(module)
        if plate := self._plates[module]:
            if self._in_the_open:
                return Light(abs(plate.gain), 1.0, "assumed", True)
            with suppress(Unmeasurable):  # As when the rig is against the wall.
                return self._by_faces(static_echo(scan, module, self._sensor), module, plate)
        profile = self._profiler.profile(scan)
        gain = abs(plate.gain) if plate else self._gain_by_crosstalk(profile, module)
        if not gain:
            return Light(0.0, 0.0, "assumed", False, problem=NO_SCALE)
        if self._in_the_open:
            return Light(gain, 1.0, "assumed", False)
        wall, antenna_y_m = self._sensor.wall, self._sensor.tx_xy[module][1]
        face_m = math.hypot(wall.y_m - antenna_y_m if wall else 0.0, self._half_baseline_m(module))
        return self._by_what_returns(self._profiler.peaks(profile, module), face_m, gain, plate is not None)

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
        return _Plate(2 * plate_m * top.amplitude, skirt)

    def _gain_by_crosstalk(self, profile: np.ndarray, module: int) -> float:
        """By Friis, taking the crosstalk to be as bad as it can be. 0 if the scan does not hold it."""
        near = np.abs(self._profiler.range_m(module) - self._half_baseline_m(module)) < _CROSSTALK_M
        height = np.abs(profile)
        if not near.any() or height[near].max() < 10 * np.median(height):
            return 0.0
        return float(
            height[near].max() / _WORST_CROSSTALK * _ANTENNA_GAIN * self._wavelength_m / (4 * math.pi)
        )

    def _by_what_returns(self, peaks: list[Peak], face_m: float, gain: float, calibrated: bool) -> Light:
        """The material's loss, unless all that returns from the far face and beyond is too weak for that."""
        nearest_m = face_m + max(_FAR_FACE_SHARE * self._depth_m, _UNRESOLVED_CELLS * self._cell_m)
        shown = [2 * peak.range_m * abs(peak.amplitude) for peak in peaks if peak.range_m > nearest_m]
        if not shown:
            return Light(gain, 0.0, "measured", calibrated, problem=OPAQUE)
        through = max(shown) / (gain * _USUAL_REFLECTION)
        basis: Basis = "assumed" if _ROUGH_FACE * through > self._assumed else "measured"
        return Light(gain, min(self._assumed, _ROUGH_FACE * through), basis, calibrated, self._excess_m)

    def _by_faces(self, echo: F64x1, module: int, plate: _Plate) -> Light:
        """The far face has the opposite sign to metal's, and its echo has crossed the wall twice."""
        gain, profile = abs(plate.gain), self._profiler.profile(echo) / plate.gain
        range_m = self._profiler.range_m(module)
        faces = [
            peak
            for peak in self._profiler.peaks(profile, module)
            if peak.range_m < MAX_STANDOFF_M and 2 * peak.range_m * abs(peak.amplitude) > _FAINTEST_FACE
        ]
        if not faces:
            stated = self._sensor.wall is not None
            return Light(gain, self._assumed if stated else 1.0, "assumed" if stated else "measured", True)
        front = faces[0]
        reflection = 2 * front.range_m * abs(front.amplitude)
        if reflection > _METAL_REFLECTION:
            return Light(gain, 0.0, "measured", True, problem=METAL)
        skirt_m = front.range_m + np.arange(len(plate.skirt)) * (range_m[1] - range_m[0])
        skirt = _SKIRT_MARGIN * abs(front.amplitude) * np.interp(range_m, skirt_m, plate.skirt, 1, 0)
        later = [
            peak for peak in self._profiler.peaks(profile, module, skirt) if peak.range_m > front.range_m
        ]
        slab = _Slab(front, max(reflection, self._reflection), later, self._cell_m)
        thin = self._depth_m < _UNRESOLVED_CELLS * self._cell_m
        back = slab.far_face(_FAR_FACE_SHARE * self._depth_m if self._sensor.wall else 0.0, self._depth_m)
        if slab.has_a_sheet(back):
            return Light(gain, 0.0, "measured", True, problem=METAL)
        if back and self._is_slab and not thin:
            if slab.is_like_metal(back):
                return Light(gain, 0.0, "measured", True, problem=METAL)
            excess_m = (back.range_m - front.range_m) * (1 - 1 / slab.index)
            return Light(gain, slab.through(back), "measured", True, max(excess_m, self._excess_m))
        if thin:
            return Light(gain, min(self._assumed, 1 - reflection**2), "assumed", True, self._excess_m)
        scaled = [Peak(peak.range_m, peak.amplitude * gain) for peak in later]
        # A wall thinner than was said shows its far face early.
        early = slab.far_face(0.0, self._depth_m)
        if self._is_slab and early and not slab.is_like_metal(early):
            return Light(gain, min(self._assumed, slab.through(early)), "assumed", True, self._excess_m)
        return self._by_what_returns(scaled, front.range_m, gain, True)


class _Slab:
    """The echoes after a wall's near face, in units of the plate's gain."""

    def __init__(self, front: Peak, reflection: float, later: list[Peak], cell_m: float) -> None:
        self.index = index_of(reflection)
        self._front = front
        self._reflection = reflection
        self._later = later
        self._cell_m = cell_m

    @staticmethod
    def is_like_metal(peak: Peak) -> bool:
        """As is any step into something denser."""
        return peak.amplitude.real > _SAME_SIGN * abs(peak.amplitude)

    def through(self, back: Peak) -> float:
        far_face = max(self._reflection, _USUAL_REFLECTION)
        return min(self._strength(back) / far_face, 1 - self._reflection**2) * (1 - far_face**2)

    def far_face(self, least_m: float, stated_m: float) -> Peak | None:
        """The strongest echo at a likely depth, or what follows it if that was a step into a denser layer."""
        most_m = max(MAX_THICKNESS_M * self.index, 2 * stated_m)
        likely = [peak for peak in self._later if least_m <= self._depth_m(peak) <= most_m]
        strongest = max(likely, key=self._strength, default=None)
        if strongest is None or not self.is_like_metal(strongest):
            return strongest
        # Foil's second round trip has the sign of a far face.
        beyond = [
            peak
            for peak in likely
            if peak.range_m > strongest.range_m
            and not self.is_like_metal(peak)
            and abs(self._depth_m(peak) - 2 * self._depth_m(strongest)) > self._cell_m
        ]
        return max(beyond, key=self._strength, default=strongest)

    def has_a_sheet(self, back: Peak | None) -> bool:
        """Something in the wall, or lining it, sends back nearly all that reaches it."""
        last_m = (back or self._front).range_m + _SKIRT_CELLS * self._cell_m
        reaching = 1 - self._reflection**2
        for peak in (peak for peak in self._later if peak.range_m < last_m):
            if self.is_like_metal(peak) and self._strength(peak) > _METAL_REFLECTION * reaching:
                return True
            if peak is back:
                reaching = self._strength(peak) / self._reflection
        return False

    def _depth_m(self, peak: Peak) -> float:
        return peak.range_m - self._front.range_m

    def _strength(self, peak: Peak) -> float:
        """Refraction makes a wave spread as if the wall were thinner by its index."""
        return 2 * (self._front.range_m + self._depth_m(peak) / self.index**2) * abs(peak.amplitude)
