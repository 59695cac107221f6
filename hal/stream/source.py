"""A sender's frames as a source. They are a period apart, however they arrive, unless it falls silent."""

import logging
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from hal.errors import HardwareError, InputError
from hal.files.matrix import join_iq
from hal.files.take import Take
from hal.files.take_source import MEANINGS, TakeSource
from hal.frame import Frame
from hal.sensor import ArraySettings, Sensor
from hal.stream.arrays import ArrayReader
from hal.stream.settings import StreamSettings

SILENT = "the sender is silent"
_SILENT_PERIODS = 3
_START_UP_PATIENCES = 3
_FIRST_FRAME_S = 30.0
_PACE_WINDOW_S = 10.0
_SLOWEST_PACE = 0.9
log = logging.getLogger(__name__)


def check_stream(array: ArraySettings) -> None:
    """What can be refused before the first frame comes."""
    keys = "scan_rate_hz", "sample_rate_hz", "range_offset_m"
    if missing := [key for key in keys if getattr(array, key) is None]:
        wanted = "; ".join(f"array.{key} ({MEANINGS[key]})" for key in missing)
        raise InputError(f"a stream holds only samples, so the site file or --set must give: {wanted}")


def _patience_s(settings: StreamSettings, period_s: float) -> float:
    return max(settings.silence_s, _SILENT_PERIODS * period_s)


class AwaitedStream:
    """Stands in until the first frame says what the radar is: it gives only faults, and then ends."""

    paces_itself = True

    def __init__(self, reader: ArrayReader, settings: StreamSettings, array: ArraySettings) -> None:
        assert array.scan_rate_hz is not None
        self.sensor = Sensor(((0.0, 0.0),), ((0.0, 0.0),), array.scan_rate_hz)
        self.frame_count: int | None = None
        self._reader = reader
        self._period_s = 1 / array.scan_rate_hz
        self._wait_s = _START_UP_PATIENCES * _patience_s(settings, self._period_s)
        self._periods = -1
        self.arrived = False

    def read(self, t_s: float) -> Frame | None:
        wait_s, self._wait_s = self._wait_s, self._period_s
        self._periods += 1
        self.arrived = self._reader.wait(wait_s)
        return None if self.arrived else Frame(self._periods * self._period_s, faults={0: SILENT})

    def close(self) -> None:
        """The reader goes on to the stream itself."""


class Stream:
    """Waits for the first frame, and closes the reader."""

    paces_itself = True

    def __init__(self, reader: ArrayReader, settings: StreamSettings, array: ArraySettings) -> None:
        check_stream(array)
        if not reader.wait(_FIRST_FRAME_S):
            raise HardwareError(f"{reader.name}: no frame in {_FIRST_FRAME_S:g} s; check the sender")
        first = reader.take()
        assert first is not None
        self._reader = reader
        self._in_hand = deque([first])
        modules, samples = first.shape
        take = Take(reader.name, "stream", 1, modules, samples, self._scans(), first.dtype.kind == "c")
        self._converter = TakeSource(join_iq(take, array), array, ExitStack())
        self.sensor = self._converter.sensor
        self.frame_count: int | None = None
        self._period_s = 1 / self.sensor.scan_rate_hz
        self._patience_s = _patience_s(settings, self._period_s)
        self._periods = 0
        self._silent = False
        self._window: tuple[float, int] | None = None
        self._warned = False

    def read(self, t_s: float) -> Frame | None:
        if self._periods:
            wait_s = self._period_s if self._silent else self._patience_s
            if not self._reader.wait(wait_s):
                self._silent, self._window = True, None
                self._periods += round(wait_s / self._period_s)
                return Frame(self._time_s, faults=dict.fromkeys(range(self.sensor.modules), SILENT))
            if (scans := self._reader.take()) is None:
                return None
            self._in_hand.append(scans)
        self._silent = False
        self._periods += 1
        self._watch_pace()
        frame = self._converter.read(t_s)
        return frame and replace(frame, t_s=self._time_s)

    def close(self) -> None:
        self._reader.close()

    @property
    def _time_s(self) -> float:
        return (self._periods - 1) / self.sensor.scan_rate_hz

    def _scans(self) -> Iterator[NDArray[Any]]:
        while True:
            yield self._in_hand.popleft()

    def _watch_pace(self) -> None:
        """Speeds and breathing rates rest on the stated rate. A quicker sender may be playing a file."""
        now_s = time.monotonic()
        began_s, periods = self._window = self._window or (now_s, self._periods)
        if now_s - began_s >= _PACE_WINDOW_S:
            rate_hz, self._window = (self._periods - periods) / (now_s - began_s), None
            if rate_hz < _SLOWEST_PACE * self.sensor.scan_rate_hz and not self._warned:
                self._warned = True
                log.warning(
                    "%s: frames come at %.1f Hz, but are timed by array.scan_rate_hz = %g",
                    *(self._reader.name, rate_hz, self.sensor.scan_rate_hz),
                )
