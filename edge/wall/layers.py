"""Reads the echoes after a wall's near face: which is its far face, and whether any is metal."""

from edge.wall.peaks import Peak
from edge.wall.physical import MAX_THICKNESS_M, index_of

METAL_REFLECTION = 0.75  # Sodden concrete gives 0.6.
USUAL_REFLECTION = 0.35

_MASONRY_REFLECTION = 0.25  # A permittivity of 2.8.
_SAME_SIGN = 0.5  # Cosine of the phase from a plate's.
_DEEPEST_LIKELY = 1.6  # Times the stated depth.
_LINING_M = 0.4
_RING_TOLERANCE = 2.5  # Loss that grows with frequency makes a second round trip stronger than its square.


def is_like_metal(amplitude: complex) -> bool:
    """Relative to a plate's echo. Any step into something denser has that sign too."""
    return amplitude.real > _SAME_SIGN * abs(amplitude)


class Layers:
    """Amplitudes are in units of the plate's gain. Depths are as the radar reads them."""

    def __init__(self, front: Peak, reflection: float, later: list[Peak], cell_m: float) -> None:
        self.index = index_of(reflection)
        self._front = front
        self._reflection = reflection
        self._later = later
        self._cell_m = cell_m

    def depth_m(self, peak: Peak) -> float:
        return peak.range_m - self._front.range_m

    def through(self, back: Peak) -> float:
        """The far face's echo has crossed the wall twice, as a casualty's would."""
        far_face = max(self._reflection, USUAL_REFLECTION)
        return min(self._strength(back) / far_face, 1 - self._reflection**2) * (1 - far_face**2)

    def most_through(self, back: Peak) -> float:
        """The same at its greatest. Loose rubble has faint faces, which say nothing of its loss."""
        is_dense = self._reflection > _MASONRY_REFLECTION
        return min(self._strength(back) / self._reflection, 1.0) if is_dense else 1.0

    def far_face(self, least_m: float, stated_m: float) -> Peak | None:
        """The strongest echo at a likely depth that is a step out into air; failing that, any at all."""
        for most_m in (_DEEPEST_LIKELY * stated_m, MAX_THICKNESS_M * self.index):
            likely = [peak for peak in self._later if least_m <= self.depth_m(peak) <= most_m]
            strongest = max(likely, key=self._strength, default=None)
            if strongest and is_like_metal(strongest.amplitude):
                out = [
                    one
                    for one in likely
                    if one.range_m > strongest.range_m and not is_like_metal(one.amplitude)
                ]
                return max(out, key=self._strength, default=strongest)
            if strongest:
                return strongest
        return None

    def has_a_sheet(self, back: Peak | None) -> bool:
        """Something in the wall, or lining it, sends back nearly all that reaches it."""
        last_m = (back or self._front).range_m + _LINING_M
        reaching = 1 - self._reflection**2
        for peak in (peak for peak in self._later if peak.range_m < last_m):
            if is_like_metal(peak.amplitude):
                if self._strength(peak) > METAL_REFLECTION * reaching or (back and self._rings(peak, back)):
                    return True
            elif peak is back:
                reaching = self._strength(peak) / self._reflection
        return False

    def _rings(self, sheet: Peak, back: Peak) -> bool:
        """A second round trip between foil and the near face has the sign of a far face, but is too weak."""
        expected = self._strength(sheet) ** 2 * self._reflection / (1 - self._reflection**2)
        twice_as_deep = abs(self.depth_m(back) - 2 * self.depth_m(sheet)) < self._cell_m
        return twice_as_deep and self._strength(back) < _RING_TOLERANCE * expected

    def _strength(self, peak: Peak) -> float:
        """Refraction makes a wave spread as if the wall were thinner by its index."""
        return 2 * (self._front.range_m + self.depth_m(peak) / self.index**2) * abs(peak.amplitude)
