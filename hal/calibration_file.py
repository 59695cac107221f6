"""Reads and writes a calibration of any radar: versioned JSON, replaced atomically."""

import json
import os
import tempfile
from pathlib import Path
from typing import TypeVar

import msgspec

from hal.errors import InputError
from hal.settings import check_version, convert
from hal.text import encoding_of, read_head

MAX_FILE_BYTES = 8 << 20

_Calibration = TypeVar("_Calibration")


def read_calibration(path: Path, kind: type[_Calibration], version: int) -> _Calibration:
    raw = read_head(path, MAX_FILE_BYTES + 1)
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES} bytes for a calibration")
    try:
        table = json.loads(raw.decode(encoding_of(raw)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a calibration ({error}); run wallsight calibrate") from error
    if isinstance(table, dict):
        check_version(path, "version", table.get("version"), version)
    return convert(table, kind, str(path))


def check_writable(path: Path) -> None:
    """Find out before the plate has been carried about."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a regular file; name the calibration file to write")
        path.resolve().parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); run as the service's user, or give --out"
        ) from error


def save_calibration(calibration: msgspec.Struct, path: Path) -> None:
    """After a power cut the file is the old calibration or the new one, never a part."""
    path = path.resolve()
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(msgspec.json.encode(calibration) + b"\n")
            file.flush()
            os.fchmod(handle, 0o644)  # The service may run as another user.
            os.fsync(handle)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
