"""Positions from a locator that looks for newcomers only now and then."""

from dataclasses import dataclass

from edge.scene.signals import Positions


@dataclass(slots=True)
class Sightings(Positions):
    searched: bool
    """Whether this frame was searched all over. Only then may a track start."""
