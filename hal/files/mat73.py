"""MATLAB's version 7.3 files, which are HDF5. Offers the same as Mat5."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hal.files.hdf5 import MAX_BLOCK_BYTES, Hdf5
from hal.files.stored import BLOCK_BYTES, StoredArray, as_complex, spool


class Mat73(Hdf5):
    def __init__(self, path: Path, files: ExitStack) -> None:
        super().__init__(path, files)
        self._files = files
        with self.reading():
            members = {name: self.member(self.root, name) for name in self.root if name[0] != "#"}
            self.structs = [name for name, member in members.items() if isinstance(member, self.h5py.Group)]
            # HDF5 lists the axes in the order opposite to MATLAB's.
            self.matrices = {name: found.shape[::-1] for name, found in members.items() if _is_numeric(found)}

    def matrix(self, name: str) -> StoredArray:
        with self.reading():
            dataset = self.checked(self.root[name])
            dtype = np.dtype(complex) if dataset.dtype.names else dataset.dtype
            blocks = (
                (as_complex(block["real"], block["imag"]) if block.dtype.names else block).tobytes()
                for block in self.blocks(dataset)
            )
            file, size = spool(blocks, self.path, self._files)
        return StoredArray(file, 0, dtype, self.matrices[name], size, fortran=True)

    def records(self, name: str, wanted: Sequence[str]) -> Iterator[dict[str, NDArray[Any]]]:
        with self.reading():
            group = self.root[name]
            fields = [field for field in wanted if field in group]
            columns = [self.checked(self.member(group, field), MAX_BLOCK_BYTES)[()] for field in fields]
            for references in zip(*map(np.ravel, columns), strict=True):
                values = (self.checked(self.root[reference], BLOCK_BYTES)[()] for reference in references)
                yield {
                    field: np.ravel(value).astype(float) for field, value in zip(fields, values, strict=True)
                }


def _is_numeric(member: Any) -> bool:
    dtype = getattr(member, "dtype", None)
    if dtype is None or not getattr(member, "shape", None):
        return False
    text = member.attrs.get("MATLAB_class") in (b"char", b"logical")
    return not text and (dtype.kind in "iufc" or dtype.names == ("real", "imag"))
