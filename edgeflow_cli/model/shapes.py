"""The lines that links follow on a map."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from edgeflow_cli.model.arrays import Floats, Ints, Mask, ReadOnly, ranges


@dataclass(frozen=True)
class Shapes(ReadOnly):
    """A line for each link, from tail to head. A link with no points has no shape."""

    points: Floats  # every line's (x, y), one line after another
    sizes: Ints  # points in each line

    @classmethod
    def of(cls, lines: Sequence[ArrayLike]) -> "Shapes":
        arrays = [np.reshape(np.asarray(line, dtype=float), (-1, 2)) for line in lines]
        return cls(np.concatenate(arrays), np.array([len(line) for line in arrays]))

    @classmethod
    def straight(cls, starts: Floats, ends: Floats) -> "Shapes":
        """Chords, for the links whose ends both have a position."""
        chords = np.stack([starts, ends], axis=1)
        placed = np.isfinite(chords).all(axis=(1, 2))
        return cls(chords[placed].reshape(-1, 2), 2 * placed)

    @property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    def lines(self) -> list[Floats]:
        return np.split(self.points, self.starts[1:])

    def take(self, links: Ints, flipped: Mask | None = None) -> "Shapes":
        starts, sizes = self.starts[links], self.sizes[links]
        index = ranges(starts, sizes)
        if flipped is not None:
            mirrored = np.repeat(2 * starts + sizes - 1, sizes) - index
            index = np.where(np.repeat(flipped, sizes), mirrored, index)
        return Shapes(self.points[index], sizes)

    def or_else(self, others: "Shapes") -> "Shapes":
        """These lines, with the gaps filled from `others`."""
        both = Shapes(np.vstack([self.points, others.points]), np.append(self.sizes, others.sizes))
        return both.take(np.arange(len(self.sizes)) + len(self.sizes) * (self.sizes == 0))
