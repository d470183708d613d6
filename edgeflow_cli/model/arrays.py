"""The kinds of array that the model holds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Objects = NDArray[np.object_]


def constant(value: Any, *shape: int) -> np.ndarray:
    """An array of one value that takes no memory."""
    return np.broadcast_to(np.array(value, dtype=object if isinstance(value, str) else None), shape)


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """Several runs of consecutive numbers, joined.

    >>> ranges(np.array([5, 0]), np.array([2, 3])).tolist()
    [5, 6, 0, 1, 2]
    """
    return np.arange(sizes.sum()) + np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)


class ReadOnly:
    """A frozen dataclass whose arrays cannot be written to either."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
