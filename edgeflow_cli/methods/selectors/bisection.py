"""The paper's recursive bisection: cut the largest cluster in two, and label the cut."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeflow_cli import progress
from edgeflow_cli.methods.linalg.modes import low_modes
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Ranking, Request
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network

Points = NDArray[np.complexfloating[Any, Any]]  # x + iy

_LLOYD_STEPS = 30
_BATCH = 16_384  # points; this many stay in the processor's cache
_SMALLEST_EMBEDDED = 0.01  # share of the nodes


def recursive_bisection(workspace: Workspace, request: Request) -> Ranking:
    """Rank edges by the size of the cluster in which they are cut.

    Clusters only shrink, so that is the order of always splitting the largest, and all the
    clusters of one generation can be split at once.
    """
    network, rng = workspace.network, request.rng()
    # Rounding makes points that coincide in exact arithmetic coincide here too.
    points: np.ndarray = embedding(workspace).round(10) @ [1, 1j]
    nodes = np.argsort(network.component, kind="stable")  # each cluster is a run of these
    sizes = np.bincount(network.component)
    edges = np.flatnonzero(network.tail != network.head)
    cut_size, cut_name = np.zeros(network.m, dtype=int), np.zeros(network.m, dtype=int)
    candidates, named = request.candidates, 0
    cluster, side = np.empty(network.n, dtype=int), np.empty(network.n, dtype=bool)
    with progress.task("Bisecting"):
        while len(edges) and (cut_size[candidates] > sizes.max()).sum() < request.budget:
            nodes, sizes = nodes[np.repeat(sizes > 1, sizes)], sizes[sizes > 1]
            owner = np.repeat(np.arange(len(sizes)), sizes)
            second = _split(points[nodes], sizes, rng)
            cluster[nodes], side[nodes] = owner, second
            crossing = side[network.tail[edges]] != side[network.head[edges]]
            cut, edges = edges[crossing], edges[~crossing]
            parents = cluster[network.tail[cut]]
            cut_size[cut], cut_name[cut] = sizes[parents], named + parents
            named += len(sizes)
            children = 2 * owner + second
            nodes, sizes = nodes[np.argsort(children, kind="stable")], np.bincount(children)
    order = np.lexsort((cut_name, -cut_size))
    order = order[candidates[order]]
    stops = np.flatnonzero(np.diff(cut_name[order]) | np.diff(cut_size[order])) + 1
    return Ranking(order, np.append(stops, len(order)))


def embedding(workspace: Workspace) -> Floats:
    """Each node's entries in the two smoothest eigenvectors of its own component."""
    network = workspace.network
    points, sizes = np.zeros((network.n, 2)), np.bincount(network.component)
    for component in np.flatnonzero(sizes >= _SMALLEST_EMBEDDED * network.n):
        inside = network.component == component
        part = workspace if inside.all() else Workspace(_induced(network, inside))
        vectors = low_modes(part, 2)[1]
        points[inside, : vectors.shape[1]] = vectors
    return points


def _induced(network: Network, nodes: Mask) -> Network:
    index, kept = np.cumsum(nodes) - 1, nodes[network.tail]
    return Network(range(nodes.sum()), index[network.tail[kept]], index[network.head[kept]])


def _split(points: Points, sizes: Ints, rng: np.random.Generator) -> Mask:
    """Split each run of `sizes` points in two; True marks the second part."""
    starts = np.cumsum(sizes) - sizes
    large = sizes > _BATCH
    cuts = np.flatnonzero((np.diff(starts // _BATCH) > 0) | large[1:]) + 1
    parts = []
    for batch, runs in zip(np.split(points, starts[cuts]), np.split(sizes, cuts), strict=True):
        if runs[0] > _BATCH:  # a sample places the two centres as well as every point would
            sample = rng.choice(batch, _BATCH)
            parts.append(_nearer_second(batch, runs, *_two_means(sample, np.array([_BATCH]), rng)))
        else:
            parts.append(_nearer_second(batch, runs, *_two_means(batch, runs, rng)))
    second = np.concatenate(parts)
    count = np.add.reduceat(second, starts, dtype=np.intp)
    halves = np.arange(len(points)) >= np.repeat(starts + sizes // 2, sizes)
    return np.where(np.repeat((count == 0) | (count == sizes), sizes), halves, second)


def _two_means(points: Points, sizes: Ints, rng: np.random.Generator) -> tuple[Points, Points]:
    """The two centres that k-means++ finds for each run."""
    starts = np.cumsum(sizes) - sizes
    first: np.ndarray = points[starts + rng.integers(sizes)]
    # The largest of d²/Exp(1) falls on a point with probability in proportion to d².
    lots = np.abs(points - np.repeat(first, sizes)) ** 2 / rng.exponential(size=len(points))
    winners = np.flatnonzero(lots == np.repeat(np.maximum.reduceat(lots, starts), sizes))
    second: np.ndarray = points[winners[winners.searchsorted(starts)]]
    total, chosen = np.add.reduceat(points, starts), np.zeros(len(points), dtype=bool)
    for _ in range(_LLOYD_STEPS):
        previous, chosen = chosen, _nearer_second(points, sizes, first, second)
        if np.array_equal(previous, chosen):
            break
        count = np.add.reduceat(chosen, starts, dtype=np.intp)
        part = np.add.reduceat(points * chosen, starts)
        first, second = (total - part) / np.maximum(sizes - count, 1), part / np.maximum(count, 1)
    return first, second


def _nearer_second(points: Points, sizes: Ints, first: Points, second: Points) -> Mask:
    middle, axis = np.repeat((first + second) / 2, sizes), np.repeat((second - first).conj(), sizes)
    return ((points - middle) * axis).real > 0
