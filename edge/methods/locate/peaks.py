"""Positions from an image's bright spots: the brightest cell of each, or its centre of gravity."""

from edge.methods.locate.grid import Image
from edge.methods.locate.spots import Spots, find_spots
from edge.scene.geometry import Scene
from edge.scene.signals import Positions, Tick
from hal.settings import Positive, Probability, Settings


class PeakOptions(Settings, frozen=True):
    share: Probability = 0.6
    body_m: Positive = 0.3


class Peaks:
    options = PeakOptions
    takes = Image
    gives = Positions

    def __init__(self, options: PeakOptions, scene: Scene) -> None:
        self._options = options

    def step(self, signal: Image, tick: Tick) -> Positions:
        return Positions(signal.grid.xy_m[self._spots(signal, tick).peaks])

    def _spots(self, image: Image, tick: Tick) -> Spots:
        threshold = self._options.share * float(image.values.max())
        return find_spots(image.values, threshold, image.grid, tick.usable, self._options.body_m)


class CentreOfGravity(Peaks):
    def step(self, signal: Image, tick: Tick) -> Positions:
        return Positions(self._spots(signal, tick).centres_m)
