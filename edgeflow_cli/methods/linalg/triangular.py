"""A finished factor of B K Bᵀ + diag(shift), with its solves and the entries of its inverse.

Each node has one unknown, or two. With two, K and the shift are made of 2 × 2 blocks.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edgeflow_cli.methods.linalg import kernels
from edgeflow_cli.methods.linalg.workspace import Workspace, grounding
from edgeflow_cli.model.arrays import Floats, Ints, ranges


class Pattern:
    """Where the factor of a network's Laplacian has entries, and which belong to its edges."""

    def __init__(self, workspace: Workspace) -> None:
        self.network = network = workspace.network
        lower, _, self.order = workspace.factor.update(np.ones(network.m), 1.0).parts()
        self.starts, self.rows = lower.indptr.astype(np.int64), lower.indices.astype(np.int32)
        self.position = np.argsort(self.order)
        self.edges = np.flatnonzero(network.tail != network.head)  # a loop has no entry
        ends = self.position[[network.tail[self.edges], network.head[self.edges]]]
        self.first, self.last = np.sort(ends, axis=0)
        cells = (
            np.repeat(np.arange(network.n) * np.int64(network.n), np.diff(self.starts)) + self.rows
        )
        self.entry = cells.searchsorted(self.first * np.int64(network.n) + self.last)

    @cached_property
    def paired(self) -> tuple[Ints, Ints, Ints]:
        """With two unknowns a node: the starts, the rows, and the places of each block's cells."""
        heights = np.diff(self.starts)
        sizes = np.column_stack([2 * heights + 1, 2 * heights]).ravel()
        starts = np.concatenate([[0], np.cumsum(sizes)])
        tops = [starts[0:-1:2] + 1, starts[1::2]]
        places = np.stack([ranges(top, 2 * heights).reshape(-1, 2) for top in tops], axis=2)
        rows = np.empty(starts[-1], dtype=np.int32)
        rows[starts[0:-1:2]] = np.arange(1, len(sizes), 2)
        rows[places] = 2 * self.rows[:, None, None] + np.array([[0], [1]])
        return starts, rows, places


@dataclass(frozen=True)
class Triangular:
    """Unlike the workspace's own factor, it stays valid when another is made."""

    pattern: Pattern
    parts: tuple[Ints, Ints, Floats, Floats, Floats]  # as the kernels take them
    log_determinant: float  # of its absolute value

    @classmethod
    def of(cls, workspace: Workspace, weights: Floats, shift: Floats) -> "Triangular":
        """`weights` is m × d × d and `shift` n × d × d, or they are vectors if d is 1."""
        pattern = workspace.cached(Pattern)
        if weights.size > len(weights):
            return cls._of_pairs(pattern, weights, shift)
        lower, pivots, _ = workspace.factor.update(weights.ravel(), shift.ravel()).parts()
        parts = pattern.starts, pattern.rows, lower.data, 1 / pivots, np.zeros(len(pivots))
        return cls(pattern, parts, float(np.log(np.abs(pivots)).sum()))

    @classmethod
    def _of_pairs(cls, pattern: Pattern, weights: Floats, shift: Floats) -> "Triangular":
        """Zero blocks on the diagonal rule out 1 × 1 pivots; a node's two together are safe."""
        weights, pivots = weights[pattern.edges], shift[pattern.order]
        blocks = np.zeros((len(pattern.rows), 2, 2))
        np.subtract.at(blocks, pattern.entry, weights)
        np.add.at(pivots, pattern.first, weights)
        np.add.at(pivots, pattern.last, weights)
        kernels.factor_pairs(pattern.starts, pattern.rows, blocks, pivots)
        starts, rows, places = pattern.paired
        values, coupling = np.zeros(len(rows)), np.zeros(2 * len(pivots))
        values[places], coupling[::2] = blocks, pivots[:, 0, 1]
        diagonal = pivots[:, [0, 1], [0, 1]].ravel()
        sizes = np.abs(diagonal[::2] * diagonal[1::2] - coupling[::2] ** 2)
        return cls(pattern, (starts, rows, values, diagonal, coupling), -float(np.log(sizes).sum()))

    def solve(self, rhs: Floats) -> Floats:
        """The first axis of `rhs` is the nodes', then comes d if it is 2, then any columns."""
        ordered = np.ascontiguousarray(rhs[self.pattern.order], dtype=float)
        if ordered.size:
            kernels.solve_in_place(*self.parts, ordered.reshape(len(self.parts[3]), -1))
        return ordered[self.pattern.position]

    def resistances(self) -> Floats:
        """bᵀS⁻¹b for each edge's column b of B, as m × d × d."""
        pattern, (middle, below) = self.pattern, kernels.selected_inverse(*self.parts)
        if len(middle) == pattern.network.n:
            own, between = middle[:, None, None], below[pattern.entry, None, None]
        else:
            starts, _, places = pattern.paired
            across = below[starts[0:-1:2]]
            own = np.column_stack([middle[::2], across, across, middle[1::2]]).reshape(-1, 2, 2)
            between = below[places[pattern.entry]]
        result = np.zeros((pattern.network.m, *own.shape[1:]))
        result[pattern.edges] = own[pattern.first] + own[pattern.last] - between - between.mT
        return result


def resistances(workspace: Workspace, weights: Floats, shift: Floats | None = None) -> Floats:
    """Each edge's effective resistance, in a network of these conductances."""
    shift = grounding(workspace.network) if shift is None else shift
    return Triangular.of(workspace, weights, shift).resistances().ravel()
