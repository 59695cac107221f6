"""The default tracker. It uses the scans behind the detections when it is given them."""

from edge.people.bodies import Sightings
from edge.people.ranges_only import RangesOnlyTracker
from edge.people.with_scans import ScanTracker
from edge.scene.geometry import Scene
from edge.scene.signals import Findings, Ranges, Tick
from hal.settings import Settings


class PeopleTracker:
    options = Settings
    takes = Ranges
    gives = Findings

    def __init__(self, options: Settings, scene: Scene) -> None:
        self._ranges_only = RangesOnlyTracker(scene)
        self.with_scans = ScanTracker(scene) if scene.sensor.sampling else None

    def step(self, signal: Ranges, tick: Tick) -> Findings:
        if self.with_scans and isinstance(signal, Sightings):
            return self.with_scans.step(signal, tick)
        return self._ranges_only.step(signal, tick)
