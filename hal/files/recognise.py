"""Picks a recording's reader by content."""

import importlib
import logging
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import msgspec

from hal.errors import InputError
from hal.files import archive, npy, xethru
from hal.files.acconeer import read_acconeer
from hal.files.align import join_modules
from hal.files.csv_matrix import read_csv
from hal.files.easysense import is_easysense, read_easysense
from hal.files.mat import is_hdf5, is_mat, read_mat
from hal.files.matrix import read_npy
from hal.files.npz import read_scan_file
from hal.files.pulson import is_pulson, read_pulson_csv
from hal.files.ranges import RangeFile
from hal.files.salsa import is_salsa, read_salsa
from hal.files.slips import examined
from hal.files.stored import reading
from hal.files.take import Take
from hal.files.take_source import TakeSource, missing_keys, settle
from hal.sensor import MAX_MODULES, ArraySettings, Sensor
from hal.source import Source, frames
from hal.text import encoding_of, read_head

_HEAD_BYTES = 1 << 16
_MCAP_MAGIC = b"\x89MCAP"
_PACKED_MAGICS = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf")

log = logging.getLogger(__name__)


class Summary(msgspec.Struct, frozen=True):
    """None stands for what neither the recording nor the site file says."""

    format: str
    modules: int
    frames: int
    samples: int | None
    scan_rate_hz: float | None
    sample_rate_hz: float | None
    missing: list[str] = []
    """The settings a replay still needs."""


def open_recording(paths: Sequence[Path], array: ArraySettings) -> Source:
    """Several files are the modules of one take, or the parts of one MCAP or XeThru recording."""
    heads = _heads(paths)
    if source := _open_stream(heads, array):
        return source
    with ExitStack() as files:
        source = TakeSource(_read_take(heads, array, files), array, kept := ExitStack())
        kept.push(files.pop_all())
        return source


def summarise(paths: Sequence[Path], array: ArraySettings) -> Summary:
    """Works without the settings that `open_recording` insists on."""
    return describe(paths, array)[0]


def describe(paths: Sequence[Path], array: ArraySettings) -> tuple[Summary, Sensor | None]:
    """The summary, and the sensor if no setting is missing."""
    heads = _heads(paths)
    if source := _open_stream(heads, array):
        with closing(source):
            count = sum(1 for _ in frames(source))
        sensor = source.sensor
        samples, rate_hz = None, None
        if sensor.sampling:
            samples, rate_hz = sensor.sampling.samples, sensor.sampling.rate_hz
        elif sensor.chirp:
            samples = sensor.chirp.chirps * sensor.chirp.samples
        kind = "range file" if isinstance(source, RangeFile) else "Wallsight MCAP recording"
        return Summary(kind, sensor.modules, count, samples, sensor.scan_rate_hz, rate_hz), sensor
    with ExitStack() as files:
        take = _read_take(heads, array, files)
        known = settle(take, array)
        missing = [f"array.{key}" for key in missing_keys(take, known)]
        described = None
        if not missing:
            try:
                described = TakeSource(take, array, files).sensor
            except InputError as error:
                log.warning("a replay would be refused: %s", error)
    rates_hz = known.scan_rate_hz, known.sample_rate_hz
    return Summary(take.format, take.modules, take.frames, take.samples, *rates_hz, missing), described


def _heads(paths: Sequence[Path]) -> dict[Path, bytes]:
    heads: dict[Path, bytes] = {}
    seen: set[Path] = set()
    for path in paths:
        with reading(path):
            if path.exists() and not path.is_file():
                raise InputError(f"{path}: is a folder, pipe or device; give the recording's file or files")
        heads[path] = read_head(path, _HEAD_BYTES)
        if not heads[path]:
            raise InputError(f"{path}: the file is empty")
        if path.resolve() in seen:
            raise InputError(f"{path}: is given twice; give each module's file once")
        seen.add(path.resolve())
    data = {path: head for path, head in heads.items() if not head.startswith(xethru.META_MAGIC)}
    if not data:
        raise InputError(f"{paths[0]}: holds only a XeThru recording's times; give the data file beside it")
    return data


def _text(head: bytes) -> str | None:
    """None if it is binary."""
    text = head.decode(encoding_of(head), errors="replace").rstrip("\0")
    return None if "\0" in text or not text else text


def _is_json_lines(head: bytes) -> bool:
    lines = (_text(head) or "").strip().splitlines()[:5]
    return any(line.lstrip("\ufeff \t[").startswith("{") for line in lines)


def _open_stream(heads: dict[Path, bytes], array: ArraySettings) -> Source | None:
    """The formats that always describe themselves, and are sources in their own right."""
    paths = list(heads)
    if all(head.startswith(_MCAP_MAGIC) for head in heads.values()):
        source: Source = importlib.import_module("hal.files.mcap").McapRecording(paths, array)
        return source
    for path, head in heads.items():
        if head.startswith(_MCAP_MAGIC) or _is_json_lines(head):
            if len(paths) > 1:
                raise InputError(f"{path}: cannot be one module among other files; give it alone")
            with reading(path):
                return RangeFile(path, array)
    return None


def _read_take(heads: dict[Path, bytes], array: ArraySettings, files: ExitStack) -> Take:
    if all(xethru.is_xethru(head) and not _has_magic(head) for head in heads.values()):
        with reading(", ".join(map(str, heads))):
            return join_modules([examined(take) for take in xethru.read_xethru(list(heads), array, files)])
    if len(heads) > MAX_MODULES:
        raise InputError(f"{len(heads)} files are more than the limit of {MAX_MODULES} modules")
    takes = []
    for path, head in heads.items():
        with reading(path):
            takes.append(examined(_read_file(path, head, array, files)))
    return join_modules(takes)


def _has_magic(head: bytes) -> bool:
    return head.startswith((archive.MAGIC, npy.MAGIC)) or is_mat(head) or is_hdf5(head) or is_salsa(head)


def _read_file(path: Path, head: bytes, array: ArraySettings, files: ExitStack) -> Take:
    if head.startswith(archive.MAGIC):
        return read_scan_file(path, files)
    if head.startswith(npy.MAGIC):
        return read_npy(path, array, files)
    if is_mat(head):
        return read_mat(path, head, array, files)
    if is_hdf5(head):
        return read_acconeer(path, files)
    if is_salsa(head):
        return read_salsa(path, head, files)
    if xethru.is_xethru(head):
        raise InputError(f"{path}: a XeThru file cannot be one module among files of other kinds")
    if head.startswith(_PACKED_MAGICS):
        raise InputError(f"{path}: is compressed; unpack it first")
    if is_easysense(path, head):
        return read_easysense(path, array, files)
    if text := _text(head):
        return read_pulson_csv(path, files) if is_pulson(text) else read_csv(path, array, files)
    raise InputError(f"{path}: not a recording of a known kind; docs/formats.md lists what can be read")
