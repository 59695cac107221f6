"""A plain matrix of scans. It says nothing about itself, not even which axis is time."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from hal.errors import InputError
from hal.files.npy import stored_npy
from hal.files.stored import StoredArray, as_complex
from hal.files.take import MAX_FRAMES, MIN_SAMPLES, Take, check_size, warn_cut
from hal.sensor import ArraySettings

log = logging.getLogger(__name__)


def read_npy(path: Path, array: ArraySettings, files: ExitStack) -> Take:
    stored = stored_npy(files.enter_context(path.open("rb")), path.stat().st_size, path)
    return matrix_take(path, "NPY matrix", stored, array)


def matrix_take(path: Path, kind: str, stored: StoredArray, array: ArraySettings) -> Take:
    size = " x ".join(map(str, stored.shape)) or "one number"
    if len(stored.shape) not in (2, 3):
        raise InputError(f"{path}: holds {size}; a matrix of scans has 2 or 3 axes")
    assumed = ["frames", "samples"] if len(stored.shape) == 2 else ["frames", "modules", "samples"]
    axes = array.axis_names or assumed
    if len(axes) != len(stored.shape):
        raise InputError(f"{path}: the matrix is {size} but array.axes names {len(axes)} axes")
    lengths = {"modules": 1} | dict(zip(axes, stored.shape, strict=True))
    name = f"{path} ({size} read as {' x '.join(axes)}; see array.axes)"
    if array.axes:
        check_size(name, lengths["frames"], lengths["modules"], lengths["samples"])
    elif not (min(stored.shape) > 0 and MIN_SAMPLES <= max(stored.shape) <= MAX_FRAMES):
        raise InputError(f"{path}: claims {size}; the longest axis must be {MIN_SAMPLES} to {MAX_FRAMES}")
    elif problem := _beyond_limits(name, axes, stored.shape):
        fitting = [order for order in permutations(axes) if not _beyond_limits(name, order, stored.shape)]
        if not fitting:
            raise InputError(f"{problem}, and no other order of its axes fits")
        log.warning("%s. It would fit as array.axes=%s", problem, ",".join(fitting[0]))
    time_axis = axes.index("frames")
    frames = stored.count(time_axis)
    if frames < lengths["frames"]:
        warn_cut(path, frames)
    turned = "modules" in axes and axes.index("modules") > axes.index("samples")
    scans = (
        (scan.T if turned else scan).reshape(lengths["modules"], -1) for scan in stored.slices(time_axis)
    )
    take = Take(str(path), kind, frames, lengths["modules"], lengths["samples"], scans, stored.is_complex)
    return join_iq(take, array) if array.axes else replace(take, undecided=("axes",))


def _beyond_limits(name: str, axes: Sequence[str], shape: tuple[int, ...]) -> str | None:
    lengths = {"modules": 1} | dict(zip(axes, shape, strict=True))
    try:
        check_size(name, lengths["frames"], lengths["modules"], lengths["samples"])
    except InputError as error:
        return str(error)
    return None


def join_iq(take: Take, array: ArraySettings) -> Take:
    """Makes complex scans of real rows, if `array.signal` says that they hold I and Q."""
    if take.is_complex or array.signal in (None, "rf"):
        return take
    half, odd = divmod(take.samples, 2)
    if odd or half < MIN_SAMPLES:
        raise InputError(f"{take.name}: {take.samples} values a scan cannot be I and Q; check array.signal")

    def joined() -> Iterator[NDArray[Any]]:
        for scan in take.scans:
            if array.signal == "iq-halves":
                yield as_complex(scan[:, :half], scan[:, half:])
            else:
                yield as_complex(scan[:, ::2], scan[:, 1::2])

    return replace(take, samples=half, scans=joined(), is_complex=True)
