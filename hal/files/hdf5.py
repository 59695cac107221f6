"""An HDF5 file, read with suspicion: no other file is opened for it, and no claimed size is believed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from hal.errors import InputError
from hal.files.stored import BLOCK_BYTES
from hal.optional import require

MAGIC = b"\x89HDF\r\n\x1a\n"
MAX_BLOCK_BYTES = 256 << 20
_MAX_DEFLATE_RATIO = 1100


class Hdf5:
    def __init__(self, path: Path, files: ExitStack) -> None:
        self.h5py = require("h5py")
        self.path = path
        with self.reading():
            self.root = files.enter_context(self.h5py.File(path, "r"))

    def member(self, group: Any, name: str) -> Any:
        """None if there is none. Links, which can lead to other files, are not followed."""
        for part in name.split("/"):
            if not isinstance(group.get(part, getlink=True), self.h5py.HardLink):
                return None
            group = group[part]
        return group

    def checked(self, dataset: Any, most_bytes: int | None = None) -> Any:
        """By default it may be as large as the file could unpack to."""
        if dataset.external or dataset.is_virtual:
            raise InputError(f"{self.path}: keeps its data in other files; save it again as one")
        if dataset.nbytes > (most_bytes or self.path.stat().st_size * _MAX_DEFLATE_RATIO):
            raise InputError(f"{self.path}: damaged: {dataset.name} claims the shape {dataset.shape}")
        return dataset

    def blocks(self, dataset: Any) -> Iterator[NDArray[Any]]:
        """Runs of rows."""
        row_bytes = dataset.nbytes // len(dataset)
        if row_bytes > MAX_BLOCK_BYTES:
            raise InputError(
                f"{self.path}: a row of {dataset.name} is over {MAX_BLOCK_BYTES} bytes, the limit"
            )
        # Whole chunks at a time, or each would be inflated again for every row in it.
        chunk_rows = min((dataset.chunks or (1,))[0], MAX_BLOCK_BYTES // row_bytes)
        step = chunk_rows * max(1, BLOCK_BYTES // (chunk_rows * row_bytes))
        for first in range(0, len(dataset), step):
            with self.reading():
                block = dataset[first : first + step]
            yield block

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # h5py maps the library's errors to most of the built-in kinds.
            raise InputError(f"{self.path}: damaged or cut short ({error}); copy the file again") from error
