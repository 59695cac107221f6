"""Streams the frames of a recording, even one that was cut or damaged."""

import logging
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from itertools import groupby, islice, pairwise
from pathlib import Path
from typing import Any

import msgspec
from mcap.records import Channel, Chunk, McapRecord, Message, Metadata
from mcap.stream_reader import StreamReader, breakup_chunk

from hal.errors import InputError
from hal.files.mcap_format import (
    FORMAT_VERSION,
    FRAMES_TOPIC,
    MAGIC,
    MAX_RECORD_BYTES,
    NAME,
    RunHeader,
    decode_frame,
)
from hal.files.mcap_series import following
from hal.files.slips import TimeWatch
from hal.frame import Frame
from hal.sensor import ArraySettings, Sensor
from hal.settings import convert
from hal.text import read_head

_MAX_GAP_WARNINGS = 10
_LIVE_TABLES = ("output", "record", "hardware", "pulson", "stream", "search")
log = logging.getLogger(__name__)


class _CutError(Exception):
    """The file ends early, or its structure is lost from here on."""


def is_mcap(path: Path) -> bool:
    """True also of a file cut within its first bytes. Never reads from a pipe, which would consume it."""
    head = read_head(path, len(MAGIC)) if path.is_file() else b""
    return MAGIC.startswith(head) if head else path.suffix == ".mcap"


def recorded_config(paths: Sequence[Path]) -> dict[str, Any]:
    """What an MCAP recording ran with, less its outputs and hardware; empty for any other format."""
    header = next(filter(None, map(_read_header, filter(is_mcap, paths))), None)
    recorded = header.config if header else {}
    return {key: value for key, value in recorded.items() if key not in _LIVE_TABLES}


class McapRecording:
    """`paths` are files of one run, in any order."""

    def __init__(self, paths: Sequence[Path], array: ArraySettings) -> None:
        parts = _parts_of_one_run(paths)
        header = parts[0][1]
        self.run = header.run
        self.config = header.config
        self.calibration = header.calibration
        self.sensor = _rearranged(header, array, parts[0][0])
        self.frame_count: int | None = None
        self.seq = -1
        """What the live run called the frame last read."""
        self._frames = self._stream([path for path, _ in parts])

    def read(self, t_s: float) -> Frame | None:
        return next(self._frames, None)

    def close(self) -> None:
        self._frames.close()

    def _stream(self, paths: list[Path]) -> Generator[Frame, None, None]:
        gaps, times = 0, TimeWatch()
        for path in paths:
            try:
                for seq, frame in _stored_frames(path):
                    if seq > self.seq + 1 and (gaps := gaps + 1) <= _MAX_GAP_WARNINGS:
                        log.warning(
                            "%s: frames %d to %d of the run are missing; seq is kept, "
                            "but tracks from here on may differ from the live ones",
                            *(path, self.seq + 1, seq - 1),
                        )
                    self.seq = seq
                    times.see(path, frame.t_s)
                    yield frame
            except _CutError:
                log.warning("%s: the file was cut; read up to there, %s", path, _last_frame(self.seq))
        if gaps > _MAX_GAP_WARNINGS:
            log.warning("frames are missing in %d places in all", gaps)
        with suppress(InputError):
            if (header := _read_header(following(paths[-1]))) and header.run == self.run:
                log.warning(
                    "the run goes on in %s; give all its files to replay it all", following(paths[-1])
                )


def _last_frame(seq: int) -> str:
    return f"frame {seq}" if seq >= 0 else "before the first frame"


def _records(path: Path) -> Generator[McapRecord, None, None]:
    """In file order, since the index is the first thing a cut file lacks."""
    with path.open("rb") as file:
        try:
            yield from StreamReader(file, emit_chunks=True, record_size_limit=MAX_RECORD_BYTES).records
        except OSError:
            raise
        except Exception as error:  # The library raises whatever its parser trips over.
            raise _CutError from error


def _stored_frames(path: Path) -> Iterator[tuple[int, Frame]]:
    channel = 1  # As we write it, should the chunk that declares it be lost.
    for outer in _records(path):
        try:
            frames = []
            for record in _unpacked(outer):
                if isinstance(record, Channel) and record.topic == FRAMES_TOPIC:
                    channel = record.id
                elif isinstance(record, Message) and record.channel_id == channel:
                    frames.append(decode_frame(record.data))
        except Exception:  # As above, and the decompressor's own.
            log.warning("%s: passed over a damaged or cut chunk", path)
        else:
            yield from frames


def _unpacked(record: McapRecord) -> list[McapRecord]:
    if not isinstance(record, Chunk):
        return [record]
    if record.uncompressed_size > MAX_RECORD_BYTES:
        raise ValueError("chunk too large")
    return breakup_chunk(record, validate_crc=True)


def _read_header(path: Path) -> RunHeader | None:
    """None if the file was cut before the header's end."""
    if not MAGIC.startswith(read_head(path, len(MAGIC))):
        raise InputError(f"{path}: not an MCAP file; give the files of one recording")
    try:
        with closing(_records(path)) as records:
            found = next((r for r in islice(records, 8) if isinstance(r, Metadata) and r.name == NAME), None)
            if found is None:
                raise InputError(f"{path}: an MCAP file, but not one that `wallsight run --record` wrote")
            next(records, None)  # The library does not notice a cut within the last string.
    except _CutError:
        return None
    version = found.metadata.get("format_version")
    if version != str(FORMAT_VERSION):
        raise InputError(
            f"{path}: format_version is {version!r} and this reads {FORMAT_VERSION}; upgrade Wallsight"
        )
    try:
        table = {key: msgspec.json.decode(value) for key, value in found.metadata.items()}
        return msgspec.convert(table, RunHeader)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path}: the recording's header is damaged: {error}") from error


def _parts_of_one_run(paths: Sequence[Path]) -> list[tuple[Path, RunHeader]]:
    headers = [(path, _read_header(path)) for path in paths]
    parts = [(path, header) for path, header in headers if header]
    if not parts:
        raise InputError(f"{paths[0]}: the file was cut before its first frame; there is nothing to replay")
    for path in (path for path, header in headers if header is None):
        log.warning("%s: the file was cut before its first frame; passed over", path)
    parts.sort(key=lambda part: (part[1].run, part[1].part))
    runs = [[path.name for path, _ in group] for _, group in groupby(parts, lambda part: part[1].run)]
    if len(runs) > 1:
        spans = sorted(names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}" for names in runs)
        raise InputError(f"these files are of {len(runs)} runs; replay one at a time: {'; '.join(spans)}")
    for (path, header), (other, later) in pairwise(parts):
        if header.part == later.part:
            raise InputError(f"{path} and {other} are the same part of the run; give it once")
    return parts


def _rearranged(header: RunHeader, array: ArraySettings, path: Path) -> Sensor:
    """The recorded sensor already reflects the recorded `[array]`: only what differs from that overrides."""
    recorded = convert(header.config.get("array", {}), ArraySettings, str(path), "array")
    given = msgspec.structs.asdict(array)
    changed = {key: value for key, value in given.items() if value not in (None, getattr(recorded, key))}
    table = msgspec.to_builtins(header.sensor)
    if "tx_xy" in changed or "rx_xy" in changed:
        if len(given["tx_xy"]) != header.sensor.modules:
            raise InputError(
                f"{path}: array.tx_xy needs a position for each of {header.sensor.modules} modules"
            )
        table |= {"tx_xy": array.tx_xy, "rx_xy": array.rx_xy or array.tx_xy}
    table["scan_rate_hz"] = changed.get("scan_rate_hz", table["scan_rate_hz"])
    if sampling := table["sampling"]:
        offset_m = changed.get("range_offset_m", sampling["range_offset_m"])
        sampling["range_offset_m"] = (
            [offset_m] * header.sensor.modules if isinstance(offset_m, int | float) else offset_m
        )
        sampling["rate_hz"] = changed.get("sample_rate_hz", sampling["rate_hz"])
        sampling["carrier_hz"] = changed.get("carrier_hz", sampling["carrier_hz"])
    return convert(table, Sensor, str(path))
