"""Finds the scans in a MATLAB file: a PulsON log's struct array, or a plain matrix."""

from contextlib import ExitStack
from pathlib import Path

from hal.errors import InputError
from hal.files import hdf5
from hal.files.mat5 import Mat5
from hal.files.mat73 import Mat73
from hal.files.matrix import matrix_take
from hal.files.pulson import STRUCT_FIELDS, read_pulson_records
from hal.files.take import MIN_SAMPLES, Take
from hal.sensor import ArraySettings
from hal.settings import nearest

_USER_BLOCK_BYTES = 512


def is_hdf5(head: bytes) -> bool:
    return head.startswith(hdf5.MAGIC)


def is_mat(head: bytes) -> bool:
    return _is_version_73(head) or head[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def read_mat(path: Path, head: bytes, array: ArraySettings, files: ExitStack) -> Take:
    mat = Mat73(path, files) if _is_version_73(head) else Mat5(path, files)
    name = array.variable
    if (name or "scn") in mat.structs:
        return read_pulson_records(path, mat.records(name or "scn", STRUCT_FIELDS), files)
    matrices = {
        key: shape
        for key, shape in mat.matrices.items()
        if len(shape) > 1 and sorted(shape)[-2] > 1 and min(shape) and max(shape) >= MIN_SAMPLES
    }
    if not matrices:
        raise InputError(
            f"{path}: holds no matrix of scans; save one as a variable, outside any struct or cell"
        )
    if name is None and len(matrices) > 1:
        listed = ", ".join(f"{key!r} ({' x '.join(map(str, shape))})" for key, shape in matrices.items())
        raise InputError(f"{path}: holds several matrices, {listed}; choose with --set array.variable=NAME")
    name = name or next(iter(matrices))
    if name not in matrices:
        raise InputError(f"{path}: array.variable: no matrix {name!r}; {nearest(name, matrices)}")
    return matrix_take(path, "MAT matrix", mat.matrix(name), array)


def _is_version_73(head: bytes) -> bool:
    return is_hdf5(head[_USER_BLOCK_BYTES:])
