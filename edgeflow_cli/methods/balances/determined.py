"""The flows that the readings and the stated injections fix."""

import numpy as np
from scipy.sparse import csgraph

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.compiled import compiled
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.network import Network


def determined_flows(network: Network, evidence: Evidence) -> Floats:
    """The flow on each unmeasured edge that the stated balances fix; NaN on every other edge.

    Merge the nodes of unknown injection into one. An unmeasured edge is then fixed just if it is a
    bridge of the unmeasured edges, and carries whatever its far side has to shed.
    """
    flows, stated = np.full(network.m, np.nan), evidence.stated(network.n)
    if not stated.any():
        return flows
    n, edges = network.n, np.flatnonzero(~evidence.measured)
    node = np.where(stated, np.arange(n), n)
    merged = Network(range(n + 1), node[network.tail[edges]], node[network.head[edges]])
    # One search serves every part, if each hangs from the merged node by an imagined edge.
    loose = merged.roots[merged.component[merged.roots] != merged.component[n]]
    hung = Network(
        merged.names, np.append(merged.tail, loose), np.append(merged.head, 0 * loose + n)
    )
    order, parent = csgraph.breadth_first_order(hung.adjacency, n)
    downward = parent[merged.head] == merged.tail
    child = np.where(downward, merged.head, merged.tail)
    in_tree = np.flatnonzero(downward | (parent[merged.tail] == merged.head))
    in_tree = in_tree[np.unique(child[in_tree], return_index=True)[1]]  # one of any parallel edges

    # Random whole numbers on the other edges cancel over a subtree only if none of them leaves it.
    marks = np.random.default_rng(0).integers(1, 2**62, len(edges))
    marks[in_tree] = 0
    leaving = np.zeros(n + 1, dtype=np.int64)
    np.add.at(leaving, merged.tail, marks)
    np.subtract.at(leaving, merged.head, marks)
    surplus = np.append(evidence.unmet(network.divergence(evidence.zero_filled)), 0)
    for values in leaving, surplus:
        _sum_subtrees(order, parent, values)
    bridges = in_tree[leaving[child[in_tree]] == 0]
    flows[edges[bridges]] = np.where(downward[bridges], -1, 1) * surplus[child[bridges]]
    return flows


@compiled
def _sum_subtrees(order: Ints, parent: Ints, values: np.ndarray) -> None:
    """Add to each node's value those of its descendants. `order` starts at the root."""
    for node in order[:0:-1]:
        values[parent[node]] += values[node]
