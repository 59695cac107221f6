"""The files behind one recording name: take.mcap, take.0001.mcap and so on, under a quota."""

import logging
import math
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from hal.errors import InputError
from hal.files.mcap_format import MAGIC, NAME

_HEAD_BYTES = 64
log = logging.getLogger(__name__)


def check_writable(path: Path) -> None:
    if not os.path.isdir(path.parent) or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: cannot write there; give a file in a folder that exists and is writable")
    _check_name(path)


def following(path: Path) -> Path:
    """The name that comes after `path` in its series."""
    numbered = re.fullmatch(r"(.*)\.([0-9]{4,})(\.[^.]*)?", path.name)
    stem, number, suffix = numbered.groups("") if numbered else (path.stem, "0", path.suffix)
    return path.with_name(f"{stem}.{int(number) + 1:04d}{suffix}")


def sync_folder(folder: Path) -> None:
    """So that a new name in it survives a power cut."""
    with suppress(OSError):  # Not every file system can.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _check_name(path: Path) -> None:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: a folder or a device; give the recording a file name, such as take.mcap")


class Series:
    """Numbers only ever rise, so that their order is the order of recording whatever the date says."""

    def __init__(self, path: Path, file_bytes: float, quota_bytes: float) -> None:
        _check_name(path)
        self.path = path
        self._quota_bytes = quota_bytes
        self._pattern = re.compile(rf"{re.escape(path.stem)}(?:\.([0-9]{{4,}}))?{re.escape(path.suffix)}")
        self._short_of_space = False
        self.file_bytes = min(file_bytes, quota_bytes / 4)
        """Small enough that deleting one file leaves most of the quota's worth."""

    def create(self) -> tuple[Path, BinaryIO]:
        """A file that did not exist before."""
        number = max(self._numbered(), default=(-1, None))[0] + 1
        stem, suffix = self.path.stem, self.path.suffix
        path = self.path.with_name(f"{stem}.{number:04d}{suffix}") if number else self.path
        return path, path.open("xb")

    def make_room(self, current: Path) -> None:
        """Delete the oldest recordings until `current` can grow to full size within the quota."""
        ours = [path for _, path in sorted(self._numbered()) if path != current and _is_recording(path)]
        sizes = [path.stat().st_size for path in ours]
        while ours and sum(sizes) + self.file_bytes > self._quota_bytes:
            oldest = ours.pop(0)
            sizes.pop(0)
            oldest.unlink(missing_ok=True)
            log.info("deleted %s to stay under record.quota_mb", oldest)
        free_bytes = shutil.disk_usage(current.parent).free
        if sum(sizes) + free_bytes < self._quota_bytes < math.inf and not self._short_of_space:
            self._short_of_space = True
            log.warning("%s: only %.0f MB free; lower record.quota_mb", current.parent, free_bytes / 1e6)

    def _numbered(self) -> list[tuple[int, Path]]:
        matches = (self._pattern.fullmatch(name) for name in os.listdir(self.path.parent))
        return [(int(match[1] or 0), self.path.with_name(match[0])) for match in matches if match]


def _is_recording(path: Path) -> bool:
    """Anything else that happens to have such a name is never counted or deleted."""
    with suppress(OSError):
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES)
            return head.startswith(MAGIC) and NAME.encode() in head
    return False
