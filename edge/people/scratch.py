"""Room for a listener's large arrays. Made anew for each pass, they would leave holes all over the heap."""

import math

import numpy as np
from numpy.typing import NDArray


class Scratch:
    """It holds one array at a time, of at most the shape that it was made for."""

    def __init__(self, *largest: int) -> None:
        self._room = np.empty(math.prod(largest), np.float32)
        self._room.fill(0)  # Resident from the start, so that a long search takes no more than a short one.

    def empty(self, *shape: int) -> NDArray[np.float32]:
        return self._room[: math.prod(shape)].reshape(shape)

    def zeros(self, *shape: int) -> NDArray[np.float32]:
        array = self.empty(*shape)
        array.fill(0)
        return array

    def copy_of(self, array: NDArray[np.float32]) -> NDArray[np.float32]:
        copy = self.empty(*array.shape)
        np.copyto(copy, array)
        return copy
