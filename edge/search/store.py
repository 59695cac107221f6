"""Past searches: a numbered folder each, which holds its record and its recording."""

import logging
import os
import threading
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec.structs import replace

from edge.search.breathing import Breathing
from edge.search.record import FORMAT_VERSION, Record
from edge.search.settings import SearchSettings
from hal.files.mcap_series import sync_folder

_RECORD = "search.json"
_RECORDING = "recording.mcap"
_MAX_RECORD_BYTES = 4 << 20
_CUT_SHORT = "it was cut short, as by a loss of power"
log = logging.getLogger(__name__)


class _Versioned(msgspec.Struct):
    format_version: int


class _Traced(msgspec.Struct):
    breathing: list[Breathing] = []


def searches_folder(settings: SearchSettings) -> Path:
    if settings.folder:
        return Path(settings.folder).expanduser()
    if state := os.environ.get("STATE_DIRECTORY"):
        return Path(state.split(":")[0], "searches")
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return Path(home, "wallsight", "searches")


class Store:
    """Any method may wait for the disk. A record that cannot be written is still kept in memory."""

    def __init__(self, folder: Path, quota_bytes: float) -> None:
        self.warning: str | None = None
        self._folder = folder
        self._quota_bytes = quota_bytes
        self._lock = threading.RLock()
        self._records: dict[int, Record] = {}
        """Less their breathing traces, which are read from the disk when they are wanted."""
        self._unsaved_traces: dict[int, list[Breathing]] = {}
        self._unsaved: set[int] = set()
        self._last_number = 0
        with suppress(OSError):
            for name in os.listdir(folder):
                if name.isascii() and name.isdigit():
                    self._last_number = max(self._last_number, int(name))
                    self._load(int(name))

    def records(self) -> list[Record]:
        """Less their breathing traces. Newest first, by number, since the dates may be wrong."""
        return [record for _, record in sorted(self._records.copy().items(), reverse=True)]

    def summary(self, number: int) -> Record | None:
        """Less its breathing traces, so that it need not wait."""
        return self._records.get(number)

    def get(self, number: int) -> Record | None:
        """With its breathing traces, unless the disk fails."""
        record = self._records.get(number)
        with suppress(OSError):
            return record and self._whole(record)
        return record

    def reserve(self) -> int:
        """The next number, which no other process has."""
        with self._lock:
            while True:
                self._last_number += 1
                try:
                    self._home(self._last_number).mkdir(parents=True)
                    sync_folder(self._folder)
                except FileExistsError:
                    if os.path.lexists(self._home(self._last_number)):
                        continue
                except OSError:
                    pass  # Saving will say why.
                return self._last_number

    def save(self, record: Record) -> None:
        with self._lock:
            self._unsaved_traces[record.number] = record.breathing
            self._commit(record)

    def change(self, number: int, **fields: object) -> None:
        with self._lock:
            keep = self.save if "breathing" in fields else self._commit
            keep(replace(self._records[number], **fields))

    def discard(self, number: int) -> None:
        """For a search that never began to listen."""
        with self._lock, suppress(OSError):
            self._records.pop(number, None)
            self._unsaved.discard(number)
            self._unsaved_traces.pop(number, None)
            (self._home(number) / _RECORD).unlink(missing_ok=True)
            self._home(number).rmdir()

    def recording_path(self, number: int) -> Path:
        return self._home(number) / _RECORDING

    def recordings(self, number: int) -> list[Path]:
        """More than one if a disk failure broke it."""
        first = self.recording_path(number)
        return sorted(first.parent.glob(f"{first.stem}*{first.suffix}"), key=lambda p: (p != first, p.name))

    def delete_recording(self, number: int, why: str) -> None:
        with self._lock:
            for path in self.recordings(number):
                path.unlink(missing_ok=True)
            self.change(number, recording_problem=why)
            log.info("search %d: recording %s", number, why)

    def make_room(self, needed_bytes: float) -> str | None:
        """Delete the oldest recordings that are known to hold nobody. Warns if that is too few."""
        with self._lock, suppress(OSError):
            sizes = {n: sum(path.stat().st_size for path in self.recordings(n)) for n in self._records}
            for number, record in sorted(self._records.items()):
                spare = record.finished and record.result.verdict != "found" and sizes[number]
                if spare and sum(sizes.values()) + needed_bytes > self._quota_bytes:
                    self.delete_recording(number, "deleted to stay under search.quota_mb")
                    sizes[number] = 0
            if any(sizes.values()) and sum(sizes.values()) + needed_bytes > self._quota_bytes:
                return (
                    "recordings of finds fill search.quota_mb and are kept; download some, then delete them"
                )
        return None

    def _commit(self, record: Record) -> None:
        self._hold(record)
        self._unsaved.add(record.number)
        try:
            for number in sorted(self._unsaved, reverse=True):
                self._write(self._whole(self._records[number]))
                self._unsaved.remove(number)
                self._unsaved_traces.pop(number, None)
        except OSError as error:
            self._warn(f"searches are not being saved in {self._folder}: {error.strerror}")
        else:
            self._warn(None)

    def _hold(self, record: Record) -> None:
        self._records[record.number] = replace(record, breathing=[])

    def _whole(self, record: Record) -> Record:
        """Raises OSError if its traces may be on a disk that cannot be read now."""
        if (traces := self._unsaved_traces.get(record.number)) is not None:
            return replace(record, breathing=traces)
        with suppress(FileNotFoundError, msgspec.DecodeError):
            stored = msgspec.json.decode(self._read(record.number), type=_Traced)
            return replace(record, breathing=stored.breathing)
        return record

    def _read(self, number: int) -> bytes:
        with (self._home(number) / _RECORD).open("rb") as file:
            return file.read(_MAX_RECORD_BYTES)

    def _home(self, number: int) -> Path:
        return self._folder / f"{number:04d}"

    def _warn(self, warning: str | None) -> None:
        if warning and warning != self.warning:
            log.warning("%s", warning)
        self.warning = warning

    def _write(self, record: Record) -> None:
        """A power cut leaves the old record or the new, never part of one."""
        home = self._home(record.number)
        home.mkdir(parents=True, exist_ok=True)
        draft = home / f".{_RECORD}.new"
        with draft.open("wb") as file:
            file.write(msgspec.json.encode(record))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(home / _RECORD)
        sync_folder(home)

    def _load(self, number: int) -> None:
        path = self._home(number) / _RECORD
        try:
            text = self._read(number)
            if (version := msgspec.json.decode(text, type=_Versioned).format_version) != FORMAT_VERSION:
                raise ValueError(f"format_version is {version} and this reads {FORMAT_VERSION}")
            record = replace(msgspec.json.decode(text, type=Record), number=number)
        except FileNotFoundError:
            return
        except (OSError, ValueError, msgspec.DecodeError) as error:
            log.warning("%s: left as it is, and not listed: %s", path, error)
            return
        self._hold(record if record.finished else _cut_short(record))


def _cut_short(record: Record) -> Record:
    """A find stands. Silence so far does not, since the last seconds were never judged."""
    result = record.result
    if result.verdict == "found":
        if _CUT_SHORT in result.cautions:
            return record
        return replace(record, result=replace(result, cautions=[*result.cautions, _CUT_SHORT]))
    return replace(record, result=replace(result, verdict="inconclusive", reasons=[_CUT_SHORT]))
