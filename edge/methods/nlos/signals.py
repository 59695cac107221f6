"""What passes between the around-the-corner stages."""

from dataclasses import dataclass

from edge.methods.nlos.cells import Cells
from edge.scene.signals import Positions
from hal.jit import Boolx1, C64x2, F64x1


@dataclass(slots=True)
class Observation:
    """Pham's z: receivers x range bins of what moves, scaled so that the noise has unit power."""

    samples: C64x2


@dataclass(slots=True)
class Likelihoods(Positions):
    """The positions hold the likeliest cell, if it stands out from the noise."""

    cells: Cells
    log_likelihood: F64x1
    """Of each cell against nobody."""
    detected: Boolx1
