"""Distances in edges."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from edgeflow_cli.model.arrays import Floats, Ints


def hops(adjacency: sparse.csr_array, starts: Ints | int) -> Floats:
    """From each node to the nearest of `starts`; infinite where there is no way.

    One breadth-first search, from an added node, is several times quicker than SciPy's Dijkstra.

    >>> hops(sparse.csr_array(np.diag([1, 1, 0], 1)), 0).tolist()
    [0.0, 1.0, 2.0, inf]
    """
    n, targets = adjacency.shape[0], np.append(adjacency.indices, np.int32(starts))
    rows = np.append(adjacency.indptr, np.int32(len(targets)))
    graph = sparse.csr_array((np.ones(len(targets)), targets, rows), (n + 1, n + 1))
    order, parent = csgraph.breadth_first_order(graph, n)
    found = 1 + np.bincount(parent[order[1:]], minlength=n + 1)[order].cumsum()
    levels = [1]  # where each ends in `order`
    while levels[-1] < len(order):
        levels.append(found[levels[-1] - 1])
    distances = np.full(n, np.inf)
    distances[order[1:]] = np.repeat(np.arange(len(levels) - 1), np.diff(levels))
    return distances


def nearest_start(adjacency: sparse.csr_array, starts: Ints) -> Ints:
    """For each node, one of the `starts` that are fewest hops away; -1 where there is no way.

    SciPy's releases settle ties differently. Here a node follows its last neighbour that is nearer.

    >>> path = sparse.csr_array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    >>> nearest_start(path, np.array([0, 2])).tolist()
    [0, 2, 2]
    """
    distances, edges = hops(adjacency, starts), adjacency.tocoo()
    outward = distances[edges.row] + 1 == distances[edges.col]
    leader = np.where(distances == 0, np.arange(len(distances)), -1)
    np.maximum.at(leader, edges.col[outward], edges.row[outward])
    reached = np.isfinite(distances)
    while distances[leader[reached]].any():
        leader[reached] = leader[leader[reached]]
    return np.where(reached, leader, -1)
