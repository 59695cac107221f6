"""The self-describing `.npz` scan file."""

import logging
import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hal.errors import InputError
from hal.files.archive import Archive
from hal.files.slips import warn_of_misspelt
from hal.files.stored import read_at
from hal.files.take import MAX_FRAME_VALUES, Take, check_size, rate_of, warn_cut
from hal.sensor import MAX_SAMPLES, Area, Chirp, Sensor, Wall
from hal.settings import check_version, convert

FORMAT_VERSION = 1

_MAX_WALL_SEGMENTS = 256
_WALL_KEYS = {f"wall_{field}": field for field in Wall.__struct_fields__}
_CHIRP_KEYS = {
    "chirp_carrier_hz": "carrier_hz",
    "chirp_bandwidth_hz": "bandwidth_hz",
    "chirp_samples": "samples",
    "chirp_count": "chirps",
    "chirp_interval_s": "interval_s",
}
_KEYS = (
    *("format_version", "scans", "time_s", "tx_xy", "rx_xy", "scan_rate_hz", "sample_rate_hz"),
    *("range_offset_m", "carrier_hz", "area_m", "wall_segments_m", "free_space", "plate", "plate_range_m"),
    *_WALL_KEYS,
    *_CHIRP_KEYS,
)

log = logging.getLogger(__name__)


def read_scan_file(path: Path, files: ExitStack) -> Take:
    archive = Archive(path, files, "scans")
    keys = _Keys(path, archive)
    check_version(path, "format_version", keys.get("format_version", ()), FORMAT_VERSION)
    warn_of_misspelt(path, archive.members, _KEYS)
    if "scans" not in archive.members:
        held = ", ".join(repr(key) for key in list(archive.members)[:8]) or "nothing"
        raise InputError(
            f"{path}: the key 'scans' is missing; this {'cut ' * archive.is_cut}archive holds {held}. "
            "Unpack a zip, and save a spreadsheet as CSV"
        )
    scans = archive.array("scans")
    if len(scans.shape) != 3:
        raise InputError(f"{path}: scans has the shape {scans.shape}; give frames x modules x samples")
    frames, modules, samples = scans.shape
    chirp = keys.group(_CHIRP_KEYS, Chirp)
    check_size(f"{path}: scans", frames, modules, samples, MAX_FRAME_VALUES if chirp else MAX_SAMPLES)
    if chirp and (not scans.is_complex or chirp.chirps * chirp.samples != samples):
        raise InputError(f"{path}: scans must hold chirp_count x chirp_samples complex samples a module")
    if archive.is_cut:
        warn_cut(path, scans.count(0))
        log.warning("%s: only these keys are left: %s", path, ", ".join(map(repr, archive.members)))
    time_s = keys.array("time_s", (frames,))
    says = {
        "tx_xy": keys.get("tx_xy", (modules, 2)),
        "rx_xy": keys.get("rx_xy", (modules, 2)),
        "scan_rate_hz": keys.get("scan_rate_hz", ()),
        "sample_rate_hz": keys.get("sample_rate_hz", ()),
        "range_offset_m": keys.get("range_offset_m", (), (modules,)),
        "carrier_hz": keys.get("carrier_hz", ()),
    }
    if says["scan_rate_hz"] is None and time_s is not None:
        says["scan_rate_hz"] = rate_of(time_s)
    if not scans.is_complex and says.pop("carrier_hz"):
        log.warning("%s: carrier_hz is passed over, since the scans are real RF", path)
    surroundings = _surroundings(keys, modules, samples) | ({"chirp": chirp} if chirp else {})
    if scans.fortran:
        scans = archive.seekable("scans", scans)
    return Take(
        str(path),
        "Wallsight scan file",
        scans.count(0),
        modules,
        samples,
        scans.slices(0),
        scans.is_complex,
        says,
        surroundings,
        time_s,
    )


def write_scan_file(path: Path, sensor: Sensor, scans: NDArray[Any]) -> None:
    stored: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "scan_rate_hz": sensor.scan_rate_hz,
        "tx_xy": sensor.tx_xy,
        "rx_xy": sensor.rx_xy,
        "area_m": sensor.area_m,
        "wall_segments_m": sensor.wall_segments_m or None,
        "free_space": sensor.references.free_space,
        "plate": sensor.references.plate,
        "plate_range_m": sensor.references.plate_range_m,
    }
    if sampling := sensor.sampling:
        stored["sample_rate_hz"] = sampling.rate_hz
        stored["range_offset_m"] = sampling.range_offset_m
        stored["carrier_hz"] = sampling.carrier_hz
    for group, keys in ((sensor.wall, _WALL_KEYS), (sensor.chirp, _CHIRP_KEYS)):
        if group:
            stored |= {key: getattr(group, field) for key, field in keys.items()}
    stored["scans"] = scans  # Last, so that a cut file still describes itself.
    with path.open("wb") as file:
        np.savez(file, **{key: value for key, value in stored.items() if value is not None})


class _Keys:
    """The small arrays beside `scans`. Each one's size is checked before it is read."""

    def __init__(self, path: Path, archive: Archive) -> None:
        self.path = path
        self.archive = archive

    def array(self, key: str, *shapes: tuple[int, ...]) -> NDArray[np.float64] | None:
        """In the first of `shapes` that fits; axes of length 1 do not count."""
        if key not in self.archive.members:
            return None
        stored = self.archive.array(key)
        lengths = [length for length in stored.shape if length != 1]
        shape = next((shape for shape in shapes if [n for n in shape if n != 1] == lengths), None)
        if shape is None or stored.is_complex:
            wanted = " or ".join(" x ".join(map(str, shape)) or "one" for shape in shapes)
            raise InputError(
                f"{self.path}: {key} is {stored.dtype} of shape {stored.shape}; give {wanted} real number(s)"
            )
        values = np.frombuffer(read_at(stored.file, stored.offset, stored.nbytes), stored.dtype)
        with np.errstate(all="ignore"):
            return values.reshape(shape, order="F" if stored.fortran else "C").astype(float)

    def get(self, key: str, *shapes: tuple[int, ...]) -> Any:
        values = self.array(key, *shapes)
        if values is None:
            return None
        if not np.isfinite(values).all():
            raise InputError(
                f"{self.path}: {key} holds NaN or infinity; give finite numbers, or leave it out"
            )
        return int(values) if not values.ndim and values % 1 == 0 and abs(values) < 2**31 else values.tolist()

    def group(self, keys: dict[str, str], kind: type[Any]) -> Any:
        """Scalars that come all together or not at all."""
        values = {key: self.get(key, ()) for key in keys}
        absent = [key for key, value in values.items() if value is None]
        if len(absent) == len(keys):
            return None
        if absent:
            raise InputError(
                f"{self.path}: missing {', '.join(absent)}; give all of {', '.join(keys)} or none"
            )
        types = kind.__annotations__
        return kind(
            **{field: convert(values[key], types[field], str(self.path), key) for key, field in keys.items()}
        )


def _surroundings(keys: _Keys, modules: int, samples: int) -> dict[str, Any]:
    segments_m = None
    if "wall_segments_m" in keys.archive.members:
        count = math.prod(keys.archive.array("wall_segments_m").shape) // 4
        segments_m = keys.get("wall_segments_m", (min(count, _MAX_WALL_SEGMENTS), 4)) if count else None
    return {
        "area_m": keys.get("area_m", (4,)),
        "wall": keys.group(_WALL_KEYS, Wall),
        "wall_segments_m": convert(segments_m or (), tuple[Area, ...], str(keys.path), "wall_segments_m"),
        "references": {
            "free_space": keys.get("free_space", (modules, samples)),
            "plate": keys.get("plate", (modules, samples)),
            "plate_range_m": keys.get("plate_range_m", ()),
        },
    }
