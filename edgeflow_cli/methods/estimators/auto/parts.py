"""A part of a network on its own, numbered in an order that owes nothing to its nodes' names."""

from dataclasses import dataclass

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network

_ROUNDS = 12  # nodes that look alike this far out keep the order that they had


@dataclass(frozen=True)
class Part:
    workspace: Workspace
    nodes: Ints  # their numbers in the whole
    edges: Ints

    @classmethod
    def of(cls, workspace: Workspace, evidence: Evidence, edges: Mask) -> "Part":
        """Routes and trees draw lots in order, so with those the order follows what links are."""
        network, model = workspace.network, evidence.model
        traits = model.conductance if model.conductance is not None else model.travel
        if traits is None and evidence.directed:
            traits = np.zeros(network.m)
        if traits is None and edges.all() and network.degree.all():
            return cls(workspace, np.arange(network.n), np.arange(network.m))
        if evidence.positions is not None and traits is not None:
            middles = evidence.positions[network.tail] + evidence.positions[network.head]
            traits = middles[:, 0] + np.pi * middles[:, 1]
        return workspace.cached(
            _part, edges, np.zeros(0) if traits is None else traits, np.array(evidence.directed)
        )


def _part(workspace: Workspace, kept: Mask, traits: Floats, directed: Mask) -> Part:
    network, edges = workspace.network, np.flatnonzero(kept)
    nodes = np.flatnonzero(network.sum_at_nodes(1.0 * kept))
    if len(traits):
        of_nodes, of_edges = _fingerprints(network, traits, bool(directed))
        nodes = nodes[np.argsort(of_nodes[nodes], kind="stable")]
        edges = edges[np.argsort(of_edges[edges], kind="stable")]
    number = np.zeros(network.n, dtype=np.intp)
    number[nodes] = np.arange(len(nodes))
    ends = number[network.tail[edges]], number[network.head[edges]]
    return Part(Workspace(Network(range(len(nodes)), *ends)), nodes, edges)


def _fingerprints(network: Network, traits: Floats, directed: bool) -> tuple[Ints, Ints]:
    """Weisfeiler and Leman's hash of the surroundings of each node, and of each edge."""

    def mixed(words: Ints) -> Ints:
        words = (words ^ (words >> 31)) * np.int64(0x2545F4914F6CDD1D)
        return words ^ (words >> 29)

    of_nodes: Ints
    own = of_edges = mixed(np.nan_to_num(traits).astype(np.float32).view(np.int32) + np.int64(1))
    for _ in range(_ROUNDS):
        of_nodes = np.zeros(network.n, dtype=np.int64)
        np.add.at(of_nodes, network.tail, of_edges)
        np.add.at(of_nodes, network.head, mixed(of_edges) if directed else of_edges)
        of_nodes = mixed(of_nodes)
        of_edges = mixed(own + of_nodes[network.tail] + (1 + directed) * of_nodes[network.head])
    return of_nodes, of_edges
