"""The lines that links follow on a map."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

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
        return cls(
            np.concatenate([np.zeros((0, 2)), *arrays]),
            np.array([len(a) for a in arrays], dtype=int),
        )

    @classmethod
    def straight(cls, starts: Floats, ends: Floats) -> "Shapes":
        """Chords, for the links whose ends both have a position."""
        chords = np.stack([starts, ends], axis=1)
        placed = np.isfinite(chords).all(axis=(1, 2))
        return cls(chords[placed].reshape(-1, 2), 2 * placed)

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    @property
    def owner(self) -> Ints:
        """The link of each point."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def distances(self) -> Floats:
        """How far along its line each point is."""
        running = np.cumsum(self._steps)
        return running - running[self.starts[self.owner]]

    @property
    def lengths(self) -> Floats:
        return np.bincount(self.owner, self._steps, len(self.sizes)).astype(float)

    @cached_property
    def _steps(self) -> Floats:
        steps = np.hypot(*np.diff(self.points, axis=0, prepend=self.points[:1]).T)
        return steps * (np.diff(self.owner, prepend=-1) == 0)

    def middles(self) -> tuple[Floats, Floats]:
        """The point halfway along each line, and its direction there. Every link needs a shape."""
        running = np.cumsum(self._steps)
        halfway = running[self.starts] + self.lengths / 2
        after = np.clip(
            np.searchsorted(running, halfway), self.starts + 1, self.starts + self.sizes - 1
        )
        step = self.points[after] - self.points[after - 1]
        back = (running[after] - halfway) / np.maximum(self._steps[after], 1e-300)
        return self.points[after] - back[:, None] * step, step

    def shifted(self, distances: Floats) -> "Shapes":
        """Each line moved so far to its right."""
        owner, index = self.owner, np.arange(len(self.points))
        first, last = self.starts[owner], (self.starts + self.sizes - 1)[owner]
        ahead = self.points[np.minimum(index + 1, last)] - self.points[np.maximum(index - 1, first)]
        right = ahead[:, ::-1] * [1, -1] / np.maximum(np.hypot(*ahead.T), 1e-300)[:, None]
        return Shapes(self.points + right * distances[owner, None], self.sizes)

    def lines(self) -> list[Floats]:
        return [self.points[a:b] for a, b in pairwise([*self.starts.tolist(), None])]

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
