"""A pipeline with nothing to compile, and reports to show on it."""

from types import SimpleNamespace

from edge.config import Config
from edge.report import Echo, Report, Track
from hal.sensor import YOO_ARRAY_XY, Sampling, Sensor, Wall

SENSOR = Sensor(
    YOO_ARRAY_XY,
    YOO_ARRAY_XY,
    24.0,
    Sampling(512, 1e10, (0.0,) * 4),
    area_m=(-4, 0.2, 4, 8),
    wall=Wall(0, 0.2, 5),
)
STILL = Track(4, -1.0, 2.5, 0.0, 0.0, 0.5, 0.25, 2.9, "still", 14.2)
WALKER = Track(7, 2.0, 6.5, 0.5, 0.0, 0.1, 0.1, 7.0, "moving", None)
FAN = Echo(9, 3.0, 3.0, 0.0, 0.0, 0.1, 0.1, 4.4, "still", None, "machinery")
RANGE_ONLY = Track(2, None, None, None, None, None, None, 3.0, "still", None)


def idle_pipeline(sensor=SENSOR):
    """Just what a view reads."""
    health = SimpleNamespace(module_faults={})
    return SimpleNamespace(config=Config(), sensor=sensor, scene=None, signals={}, health=health)


def report(t_s=0.0, status="ok", tracks=(), echoes=(), faults=None, **more):
    return Report(1, round(24 * t_s), t_s, status, list(tracks), list(echoes), faults, **more)
