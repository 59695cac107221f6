"""Writes a run as MCAP files that survive a power cut."""

import logging
import os
import threading
import time
from collections.abc import Mapping
from contextlib import closing
from importlib.metadata import version
from typing import NamedTuple

from mcap.writer import LIBRARY_IDENTIFIER, Writer
from msgspec.structs import replace

from hal.files.mcap_format import FRAMES_TOPIC, NAME, REPORTS_TOPIC, RunHeader, encode_frame
from hal.files.mcap_series import Series, sync_folder
from hal.frame import Frame

_CHUNK_S = 0.3  # A cut loses the open chunk, and a power cut also the one being synced.
_MAX_CHUNKS = 4000  # The writer keeps each chunk's index in memory until the file ends.
_INDEX_BYTES_PER_CHUNK = 256
_INDEX_BYTES_PER_MESSAGE = 64
log = logging.getLogger(__name__)


class Views(NamedTuple):
    """JSON topics for other programs to show; replay does not read them. A message holds until the next."""

    schema_name: str
    schema: bytes
    topics: tuple[str, ...]


class RunWriter:
    """Every call may block on the disk and raise OSError. After `close_file`, `add` starts a new file."""

    def __init__(
        self, series: Series, header: RunHeader, report_schema: bytes, views: Views | None = None
    ) -> None:
        self._series = series
        self._header = header
        self._report_schema = report_schema
        self._views = views
        self._latest_views: dict[str, bytes] = {}
        self._library = f"{NAME}/{version('wallsight')}; {LIBRARY_IDENTIFIER}"
        self._file: _File | None = None
        # Read once: a step of the wall clock must not disorder the messages.
        self._epoch_ns = time.time_ns() - time.monotonic_ns()

    def now_ns(self) -> int:
        """The clock of the messages' `log_time`."""
        return self._epoch_ns + time.monotonic_ns()

    def add(self, seq: int, frame: Frame, report_json: bytes, views: Mapping[str, bytes] = {}) -> None:
        """`views` are by topic. Each file starts with the latest of each, so that it can be viewed alone."""
        self._latest_views.update(views)
        messages = {FRAMES_TOPIC: encode_frame(seq, frame), REPORTS_TOPIC: report_json, **views}
        if self._file and not self._file.fits(_stored_bytes(messages), self._series.file_bytes):
            self.close_file()
        starting = self._file is None
        if self._file is None:
            self._file = _File(self._series, 1 / self._header.sensor.scan_rate_hz)
            self._series.make_room(self._file.path)
            self._file.start(self._header, self._library, self._report_schema, self._views)
            messages |= self._latest_views
        self._file.add(seq, frame.t_s, self.now_ns(), messages)
        if starting:
            self._header = replace(self._header, part=self._header.part + 1)
            log.info("recording to %s", self._file.path)

    def close_file(self) -> None:
        opened, self._file = self._file, None
        if opened:
            opened.close()


class _File:
    def __init__(self, series: Series, period_s: float) -> None:
        self.path, self._stream = series.create()
        self._writer = Writer(self._stream, chunk_size=4 << 20)
        self._period_s = period_s
        self._chunk_start_s: float | None = None
        self._chunks = 0
        self._unflushed_bytes = 0
        self._summary_bytes = 0
        self._whole = False
        self._syncing: threading.Thread | None = None
        self._sync_error: OSError | None = None

    def start(self, header: RunHeader, library: str, report_schema: bytes, views: Views | None) -> None:
        self._writer.start(library=library)
        self._writer.add_metadata(NAME, header.to_metadata())
        schema = self._writer.register_schema("wallsight.Report", "jsonschema", report_schema)
        self._channels = {
            FRAMES_TOPIC: self._writer.register_channel(FRAMES_TOPIC, "msgpack", 0),
            REPORTS_TOPIC: self._writer.register_channel(REPORTS_TOPIC, "json", schema),
        }
        self._summary_bytes = len(report_schema) + 1024
        if views:
            schema = self._writer.register_schema(views.schema_name, "jsonschema", views.schema)
            for topic in views.topics:
                self._channels[topic] = self._writer.register_channel(topic, "json", schema)
            self._summary_bytes += len(views.schema) + 256

    def fits(self, more_bytes: int, limit_bytes: float) -> bool:
        """Counts the open chunk as if it would not compress."""
        ending_bytes = self._summary_bytes + (self._chunks + 2) * _INDEX_BYTES_PER_CHUNK
        size_bytes = self._stream.tell() + self._unflushed_bytes + more_bytes + ending_bytes
        return size_bytes <= limit_bytes and self._chunks < _MAX_CHUNKS

    def add(self, seq: int, t_s: float, time_ns: int, messages: Mapping[str, bytes]) -> None:
        self._whole = False
        if self._sync_error:
            raise self._sync_error
        for topic, data in messages.items():
            self._writer.add_message(self._channels[topic], time_ns, data, time_ns, seq % 2**32)
        self._unflushed_bytes += _stored_bytes(messages)
        if self._chunk_start_s is None:
            self._chunk_start_s = t_s
        # The first frame goes out at once, which shows whether the disk has room.
        if not self._chunks or not 0 <= t_s - self._chunk_start_s < _CHUNK_S - self._period_s:
            self._writer.flush()
            self._chunks += 1
            self._chunk_start_s, self._unflushed_bytes = None, 0
            self._sync_soon()
        self._whole = True

    def close(self) -> None:
        """A file that a failure cut is left as it is, unless it holds no frame."""
        try:
            with closing(self._stream):
                if self._syncing:
                    self._syncing.join()
                if self._whole:
                    self._writer.finish()
                    self._stream.flush()
                    os.fsync(self._stream.fileno())
        finally:
            if not self._chunks:
                self.path.unlink()

    def _sync_soon(self) -> None:
        # An SD card can take seconds over this, and the chunks behind must still reach the kernel.
        if not (self._syncing and self._syncing.is_alive()):
            self._syncing = threading.Thread(target=self._sync, args=(self._chunks == 1,), daemon=True)
            self._syncing.start()

    def _sync(self, is_new: bool) -> None:
        try:
            os.fsync(self._stream.fileno())
        except OSError as error:
            self._sync_error = error
        if is_new:
            sync_folder(self.path.parent)


def _stored_bytes(messages: Mapping[str, bytes]) -> int:
    return sum(len(data) + _INDEX_BYTES_PER_MESSAGE for data in messages.values())
