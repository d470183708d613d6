"""Sparse LDLᵀ factors of B W Bᵀ + diag(shift)."""

from collections.abc import Callable

import numpy as np
import qdldl
from scipy import sparse

from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network

_LEAST_LIVE = 0.7  # of a narrow factor's edges; set on the sweeps of docs/performance.md


class Factor:
    """A factor on the network's pattern: ordered once, refactored for any weights."""

    def __init__(self, network: Network) -> None:
        n = np.int64(network.n)
        low, high = np.minimum(network.tail, network.head), np.maximum(network.tail, network.head)
        cells = np.concatenate([high * n + low, np.arange(n) * (n + 1)])
        order = np.argsort(cells, kind="stable")  # quick, since edges mostly come in order
        fresh = np.diff(cells[order], prepend=-1) > 0
        cells, slot = cells[order[fresh]], np.empty_like(order)
        slot[order] = fresh.cumsum() - 1
        self._diagonal = slot[network.m :]
        # An edge's weight goes to three cells of the upper triangle; a loop's goes nowhere.
        slots = np.column_stack([slot[: network.m], self._diagonal[low], self._diagonal[high]])
        signs = np.outer(low != high, [-1.0, 1.0, 1.0])
        self._assemble = sparse.csc_array(
            (signs.ravel(), slots.ravel(), np.arange(0, slots.size + 1, 3)), (len(cells), network.m)
        )
        rows, starts = cells % n, np.concatenate([[0], self._diagonal + 1])
        self._upper = sparse.csc_matrix((np.ones(len(cells)), rows, starts), (n, n))
        self._upper.indices, self._upper.indptr = rows, starts  # 64 bits, which qdldl need not copy
        self._ldl: qdldl.Solver | None = None

    def update(self, weights: Floats, shift: Floats | float) -> "Factor":
        """Refactor in place. The system must be positive definite."""
        self._upper.data = self._assemble @ weights
        self._upper.data[self._diagonal] += shift
        if self._ldl is None:
            self._ldl = qdldl.Solver(self._upper, upper=True)
        else:
            self._ldl.update(self._upper, upper=True)
        return self

    def solve(self, rhs: Floats) -> Floats:
        assert self._ldl is not None
        return self._ldl.solve(rhs)


class NarrowFactor:
    """A factor of only the `live` edges and their nodes, which is far sparser than the whole."""

    def __init__(self, network: Network, live: Mask) -> None:
        self._absent, self._edges = ~live, np.flatnonzero(live)
        tail, head = network.tail[self._edges], network.head[self._edges]
        used = np.zeros(network.n, dtype=bool)
        used[0] = used[tail] = used[head] = True  # qdldl refuses an empty matrix
        self._used = used.astype(float)
        self._nodes, number = np.flatnonzero(used), np.cumsum(used) - 1
        self._factor = Factor(Network(range(len(self._nodes)), number[tail], number[head]))

    def suits(self, live: Mask) -> bool:
        """Whether it holds every live edge, and too few dead ones to repay a new ordering."""
        enough = np.count_nonzero(live) >= _LEAST_LIVE * len(self._edges)
        return bool(enough and not (live & self._absent).any())

    def solver(self, weights: Floats, shift: Floats) -> Callable[[Floats], Floats]:
        self._factor.update(weights.take(self._edges), shift.take(self._nodes))

        def solve(rhs: Floats) -> Floats:
            solution = rhs / (shift + self._used)  # right for a node on its own
            solution[self._nodes] = self._factor.solve(rhs.take(self._nodes))
            return solution

        return solve
