"""The one protocol behind hardware, emulators, simulators and recordings."""

from collections.abc import Iterator
from typing import Protocol

from hal.frame import Frame
from hal.sensor import Sensor


class Source(Protocol):
    sensor: Sensor
    frame_count: int | None
    """None if it is endless, or unknown until read."""

    def read(self, t_s: float) -> Frame | None:
        """The next frame, or None at the end. A live source stamps it `t_s`; a recording has its own."""

    def close(self) -> None: ...


def paces_itself(source: Source) -> bool:
    """Such a source's `read` waits for its next frame, though never long, and keeps its own time."""
    return getattr(source, "paces_itself", False)


def needs_own_process(source: Source) -> bool:
    """Such a source keeps time only with an interpreter to itself. Both processes may close it."""
    return getattr(source, "needs_own_process", False)


def frames(source: Source, duration_s: float | None = None) -> Iterator[Frame]:
    """Read as fast as the source goes, on its nominal clock."""
    index = 0
    rate_hz = source.sensor.scan_rate_hz
    while duration_s is None or index < round(duration_s * rate_hz):
        frame = source.read(index / rate_hz)
        if frame is None:
            return
        yield frame
        index += 1
