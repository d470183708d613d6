"""A finished factor of S = B K Bᵀ + diag(shift), with its solves and the entries of its inverse.

Each node has one unknown, or two. With two, K and the shift are made of 2 × 2 blocks. Zeros on
their diagonals rule out 1 × 1 pivots, but a node's two unknowns together are always safe.
"""

from dataclasses import dataclass

import numpy as np

from edgeflow_cli.methods.linalg import kernels
from edgeflow_cli.methods.linalg.factor import Factor
from edgeflow_cli.methods.linalg.workspace import Workspace, grounding
from edgeflow_cli.model.arrays import Floats, Ints

_WIDEST_PANEL = 32  # wider gained nothing on a million road-like links


class Pattern:
    """Where the factor of a network's Laplacian has entries, and which belong to its edges."""

    def __init__(self, workspace: Workspace) -> None:
        network, n = workspace.network, np.int64(workspace.network.n)
        lower, _, self.order = Factor(network).update(np.ones(network.m), 1.0).parts()
        self.starts, self.rows = lower.indptr.astype(np.int64), lower.indices.astype(np.int32)
        self.position = np.empty(n, dtype=np.int32)
        self.position[self.order] = np.arange(n)
        self.ends = np.column_stack([self.position[network.tail], self.position[network.head]])
        first, last = np.minimum(*self.ends.T), np.maximum(*self.ends.T)
        cells = np.repeat(np.arange(n) * n, np.diff(self.starts)) + self.rows
        self.entry = np.where(first < last, cells.searchsorted(first * n + last), -1)
        self.shape = self.starts, self.rows, self._panel_ends()

    def reached_from(self, ends: Ints) -> Ints:
        return np.flatnonzero(kernels.ancestors(self.starts, self.rows, ends))

    def _panel_ends(self) -> Ints:
        heights, each = np.diff(self.starts), np.arange(len(self.order))
        parents = np.append(self.rows, -1)[self.starts[:-2]]
        opens = np.append(True, (parents != each[1:]) | (heights[:-1] != heights[1:] + 1))
        opens = (each - np.maximum.accumulate(each * opens)) % _WIDEST_PANEL == 0
        return np.append(np.flatnonzero(opens), len(each))[opens.cumsum()]


@dataclass(frozen=True)
class Ports:
    """Some edges, each with the weights by which it meets its nodes' unknowns: V = B ⊗ along."""

    edges: Ints | slice
    along: Floats  # edges × d


@dataclass(frozen=True)
class Triangular:
    """Unlike the workspace's own factor, it stays valid when another is made."""

    pattern: Pattern
    blocks: Floats
    pivots: Floats
    log_determinant: float  # of its absolute value

    @classmethod
    def of(cls, workspace: Workspace, weights: Floats, shift: Floats) -> "Triangular":
        """`weights` is m × 2 × 2 and `shift` n × 2 × 2, or both are vectors."""
        pattern = workspace.cached(Pattern)
        blocks = np.zeros((len(pattern.rows), *weights.shape[1:]))
        pivots = shift.take(pattern.order, axis=0).astype(float, copy=False)
        kernels.assemble(_plain(weights), pattern.entry, pattern.ends, blocks, pivots)
        sizes = kernels.factor(*pattern.shape, blocks, pivots)
        return cls(pattern, blocks, pivots, float(np.log(np.abs(sizes)).sum()))

    def solve(self, rhs: Floats) -> Floats:
        """S⁻¹ times nodes × columns, where each node has one unknown."""
        ordered, each = _plain(rhs[self.pattern.order]), np.arange(len(rhs))
        self._substitute(each, each, ordered)
        return ordered[self.pattern.position]

    def transfer(self, inlet: Ports, values: Floats, outlet: Ports) -> Floats:
        """VᵀS⁻¹U times the columns of `values`, where U is the inlet and V the outlet."""
        pattern = self.pattern
        sources, targets = pattern.ends[inlet.edges], pattern.ends[outlet.edges]
        slot: Ints = np.arange(len(pattern.order))
        if isinstance(inlet.edges, slice) or isinstance(outlet.edges, slice):
            columns = slot
        else:  # a few edges need only a small part of the factor
            columns = pattern.reached_from(np.vstack([sources, targets]))
            slot[columns] = np.arange(len(columns))
        unknowns = np.zeros((len(columns) * inlet.along.shape[1], values.shape[1]))
        kernels.inject(sources, slot, _plain(inlet.along), _plain(values), unknowns)
        self._substitute(columns, slot, unknowns)
        return kernels.drops(targets, slot, _plain(outlet.along), unknowns)

    def resistances(self, ports: Ports | None = None) -> Floats:
        """The diagonal of VᵀS⁻¹V. By default V is B."""
        pattern = self.pattern
        ports = ports or Ports(slice(None), np.ones((len(pattern.entry), 1)))
        entry, ends = pattern.entry[ports.edges], pattern.ends[ports.edges]
        inverse = self.pivots.copy(), np.zeros(self.blocks.shape)
        kernels.invert(*pattern.shape, self.blocks, pattern.reached_from(ends), *inverse)
        return kernels.resistances(*inverse, entry, ends, _plain(ports.along))

    def _substitute(self, columns: Ints, slot: Ints, unknowns: Floats) -> None:
        starts, rows, _ = self.pattern.shape
        kernels.substitute(starts, rows, self.blocks, self.pivots, columns, slot, unknowns)


def resistances(workspace: Workspace, weights: Floats, shift: Floats | None = None) -> Floats:
    """Each edge's effective resistance, in a network of these conductances."""
    shift = grounding(workspace.network) if shift is None else shift
    return Triangular.of(workspace, weights, shift).resistances()


def _plain(array: Floats) -> Floats:
    """Any other layout would be compiled for again."""
    return np.require(array, float, ["C", "W"])
