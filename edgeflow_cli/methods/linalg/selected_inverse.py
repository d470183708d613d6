"""The entries of a sparse matrix's inverse that lie on its own pattern."""

import numpy as np

from edgeflow_cli.methods.linalg.factor import Factor
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network


def resistances(network: Network, factor: Factor) -> Floats:
    """bᵀS⁻¹b for each edge's column b of B: its effective resistance, if S is the Laplacian.

    Takahashi's recurrence runs from the root of the elimination tree down. A column needs the
    inverse only on its own rows, which lie within its parent's, so dense blocks are handed down
    the tree and dropped after their last child. The arithmetic is that of one factorisation.
    """
    lower, pivots, order = factor.parts()
    rows, starts, n = lower.indices, lower.indptr, network.n
    has_parent = np.diff(starts) > 0
    children = np.bincount(rows[starts[:-1][has_parent]], minlength=n).tolist()
    diagonal, below = 1 / pivots, np.empty(len(rows))
    blocks: dict[int, Floats] = {}
    bounds = starts.tolist()
    for column in range(n - 1, -1, -1):
        start, stop = bounds[column], bounds[column + 1]
        if start == stop:
            blocks[column] = diagonal[column].reshape(1, 1)
            continue
        parent = int(rows[start])
        children[parent] -= 1
        inherited = blocks[parent] if children[parent] else blocks.pop(parent)
        if stop - start < len(inherited):
            parent_rows = rows[bounds[parent] : bounds[parent + 1]]
            kept = parent_rows.searchsorted(rows[start:stop], side="right")  # the parent gives 0
            inherited = inherited.take(kept, axis=0).take(kept, axis=1)
        multipliers = lower.data[start:stop]
        below[start:stop] = entries = -(inherited @ multipliers)
        diagonal[column] -= multipliers @ entries
        if children[column]:
            block = blocks[column] = np.empty((stop - start + 1, stop - start + 1))
            block[0, 0], block[1:, 1:] = diagonal[column], inherited
            block[0, 1:] = block[1:, 0] = entries

    position = np.argsort(order)
    links = network.tail != network.head
    first, last = np.sort([position[network.tail[links]], position[network.head[links]]], axis=0)
    cells = np.repeat(np.arange(n, dtype=np.int64), np.diff(starts)) * n + rows
    result = np.zeros(network.m)
    result[links] = (
        diagonal[first] + diagonal[last] - 2 * below[cells.searchsorted(first * n + last)]
    )
    return result
