"""How large a sparse factor of the Laplacian would be, judged before any is started."""

import numpy as np

from edgeflow_cli.methods.linalg.hops import hops
from edgeflow_cli.model.arrays import Mask
from edgeflow_cli.model.network import Network

_PRUNING_ROUNDS = 8


def estimate_fill(network: Network) -> float:
    """A cautious estimate of the entries in the factor, in time linear in the edges.

    Breadth-first levels are separators, and the widest sets the size of the dense block that
    elimination ends in. Trees and chains cause no fill, so only branching nodes count.
    """
    branching = _branching_nodes(network)
    depth = hops(network.adjacency, network.roots)
    far_ends = np.lexsort((depth, network.component))[np.cumsum(np.bincount(network.component)) - 1]
    depth = hops(network.adjacency, far_ends)
    levels = network.component[branching] * np.int64(network.n) + depth[branching].astype(np.int64)
    levels, widths = np.unique(levels, return_counts=True)
    widest = np.zeros(len(network.roots))
    np.maximum.at(widest, levels // network.n, widths)
    size = np.bincount(network.component[branching], minlength=len(widest)).astype(float)
    # Minimum degree leaves about n·log w entries on flat networks and 20 w² on solid ones.
    dissection = 5 * size * np.log2(widest + 2) + 20 * widest**2
    return float(np.minimum(dissection, size**2 / 2).sum() + 2 * network.m)


def _branching_nodes(network: Network) -> Mask:
    """Nodes that keep three or more neighbours once hanging trees are pruned."""
    neighbours = network.adjacency.sign()
    alive = np.ones(network.n)
    for _ in range(_PRUNING_ROUNDS):
        alive *= neighbours @ alive >= 2
    return alive * (neighbours @ alive) >= 3
