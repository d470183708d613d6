"""An immutable network: node names, oriented edges, incidence matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from edgeflow_cli.errors import InputError, plural
from edgeflow_cli.model.arrays import Floats, Ints, Mask, Objects, ReadOnly


@dataclass(frozen=True, eq=False)
class Network(ReadOnly):
    """A network of n nodes and m oriented edges. Parallel edges and loops are allowed.

    A flow is an array of m numbers, positive where it runs from an edge's tail to its head.

    Attributes:
        names: The n nodes' names.
        tail: Shape (m,). The index of the node at which each edge starts.
        head: Shape (m,). The index of the node at which it ends.
        incidence: B, the sparse n × m matrix of the paper's equation 3. Column r has +1 at
            `tail[r]` and −1 at `head[r]`, so Bf is each node's net outflow.
        n: The number of nodes.
        m: The number of edges.

    >>> Network.from_edges([0, 1], [1, 2]).incidence.toarray()
    array([[ 1.,  0.],
           [-1.,  1.],
           [ 0., -1.]])
    """

    names: Sequence[Any]
    tail: Ints
    head: Ints

    @classmethod
    def from_edges(cls, tail: ArrayLike, head: ArrayLike) -> "Network":
        """The network in which edge r runs from `tail[r]` to `head[r]`.

        Args:
            tail: Shape (m,). Whole numbers are node indices, from 0. Anything else is a name,
                and names are numbered as they appear, down `tail` and then down `head`.
            head: Shape (m,).

        >>> Network.from_edges(["a", "b"], ["b", "c"]).head.tolist()
        [1, 2]
        """
        if np.ndim(tail) != 1 or np.shape(tail) != np.shape(head) or not np.size(tail):
            raise InputError(
                f"tail has shape {np.shape(tail)} and head has {np.shape(head)}. Give each one "
                "node for every edge, and at least one edge."
            )
        ends = np.array([tail, head])
        if ends.dtype.kind not in "iuf":
            index: dict[Any, int] = {}
            numbers = [index.setdefault(name, len(index)) for name in ends.ravel().tolist()]
            return cls(list(index), *np.reshape(numbers, (2, -1)))
        if not (np.isfinite(ends) & (ends >= 0) & (ends == np.floor(ends))).all():
            raise InputError("tail and head must be names, or whole numbers from 0.")
        return cls(range(int(ends.max()) + 1), *ends.astype(np.intp))

    def __repr__(self) -> str:
        return f"<Network of {plural(self.n, 'node')} and {plural(self.m, 'edge')}>"

    @property
    def n(self) -> int:
        return len(self.names)

    @property
    def m(self) -> int:
        return len(self.tail)

    @cached_property
    def incidence(self) -> sparse.csc_array:
        """B, n × m: +1 where an edge leaves a node and −1 where it arrives."""
        rows = np.column_stack([self.tail, self.head]).ravel().astype(np.int32)
        starts = np.arange(0, 2 * self.m + 1, 2, dtype=np.int32)
        matrix = sparse.csc_array((np.tile([1.0, -1.0], self.m), rows, starts), (self.n, self.m))
        matrix.sum_duplicates()
        return matrix

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The number of edges between each two nodes, in either direction."""
        ends = self.tail.astype(np.int32), self.head.astype(np.int32)
        one_way = sparse.csr_array((np.ones(self.m), ends), (self.n, self.n))
        return one_way + one_way.T

    @cached_property
    def degree(self) -> Floats:
        return self.sum_at_nodes(np.ones(self.m))

    @cached_property
    def component(self) -> Ints:
        """The number of each node's connected component."""
        return csgraph.connected_components(self.adjacency, connection="strong")[1]

    @cached_property
    def roots(self) -> Ints:
        """The first node of each component."""
        return np.unique(self.component, return_index=True)[1]

    @cached_property
    def pair(self) -> Ints:
        """A number for each edge, shared by all those between the same two nodes."""
        low, high = np.sort([self.tail, self.head], axis=0)
        return np.unique(low * np.int64(self.n) + high, return_inverse=True)[1]

    @cached_property
    def reverse(self) -> Ints:
        """Each edge's opposite, or −1. Of parallel edges, the nth is paired with the nth."""
        return self.reverse_within(np.zeros(self.m, dtype=int))

    def reverse_within(self, groups: Ints) -> Ints:
        """The same, where only edges of one group can be paired."""
        kin = np.unique(self.pair * (groups.max() + np.int64(1)) + groups, return_inverse=True)[1]
        key, opposite = 2 * kin + (self.tail > self.head), 2 * kin + (self.tail < self.head)
        order = np.argsort(key, kind="stable")
        nth = np.argsort(order) - np.searchsorted(key[order], key)
        at = np.searchsorted(key[order], opposite) + nth
        found = order[np.minimum(at, self.m - 1)]
        return np.where((at < self.m) & (key[found] == opposite), found, -1)

    def other_way(self, roads: Ints) -> Ints:
        """The same, where edges of one road are paired first."""
        own = self.reverse_within(roads)
        return np.where(own >= 0, own, self.reverse_within(1 * (own >= 0)))

    @cached_property
    def has_reverse(self) -> Mask:
        """The edges that another runs against."""
        up, down = (
            np.bincount(self.pair, way) for way in (self.tail < self.head, self.tail > self.head)
        )
        return ((up > 0) & (down > 0))[self.pair]

    @property
    def cycles(self) -> int:
        """The dimension of the cycle space, m − n + components."""
        return self.m - self.n + len(self.roots)

    def divergence(self, flow: Floats) -> Floats:
        """Bf: each node's net outflow."""
        return self.incidence @ flow

    def gradient(self, potential: Floats) -> Floats:
        """Bᵀy: the drop in potential along each edge."""
        return potential.take(self.tail) - potential.take(self.head)

    def sum_at_nodes(self, values: Floats) -> Floats:
        """|B|v: at each node, the sum over its edges."""
        total = np.bincount(self.tail, values, self.n) + np.bincount(self.head, values, self.n)
        return total.astype(float, copy=False)

    def mean_at_nodes(self, values: Floats) -> Floats:
        return self.sum_at_nodes(values) / np.maximum(self.degree, 1)

    def reached_by(self, edges: Mask) -> Mask:
        """The nodes that share a component with one of `edges`."""
        touched = np.zeros(len(self.roots), dtype=bool)
        touched[self.component[self.tail[edges]]] = True
        return touched[self.component]

    def ends(self) -> tuple[Objects, Objects]:
        """The names of each edge's tail and head."""
        names = np.fromiter(self.names, dtype=object, count=self.n)
        return names[self.tail], names[self.head]

    def only(self, edges: Ints | Mask) -> "Network":
        """The same nodes, with some of the edges."""
        return Network(self.names, self.tail[edges], self.head[edges])

    def merged(self) -> tuple["Network", sparse.csr_array]:
        """The paper's simple network, and the signed matrix that sums flows onto it.

        Loops go. Edges between the same two nodes become one, from the lower index to the
        higher, in order of (higher, lower): ρ depends on orientation and label draws on order.
        """
        kept = np.flatnonzero(self.tail != self.head)
        tail, head = self.tail[kept], self.head[kept]
        pairs, slot = np.unique(
            np.maximum(tail, head) * np.int64(self.n) + np.minimum(tail, head), return_inverse=True
        )
        sign = np.where(tail < head, 1.0, -1.0)
        summing = sparse.csr_array((sign, (slot, kept)), (len(pairs), self.m))
        return Network(self.names, pairs % self.n, pairs // self.n), summing
