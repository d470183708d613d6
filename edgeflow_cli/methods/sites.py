"""Which readings come from one count, and so have to be hidden together."""

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.model.arrays import Ints
from edgeflow_cli.model.network import Network

_MOST_COPIES = 4  # of one count: both carriageways, either side of a junction


def sites(network: Network, evidence: Evidence) -> Ints:
    """A number for each edge, shared by a road's directions, a junction's legs or copies.

    Agencies split a two-way count equally, so a rare volume that recurs is taken for a copy.
    """
    pair, twin = network.pair, network.has_reverse
    groups = [np.where(twin, pair, pair.max() + 1 + np.arange(network.m))]
    if evidence.totals is not None:
        total, entries = np.arange(network.m), evidence.totals.terms.tocoo()
        total[entries.col] = evidence.totals.link[entries.row]
        groups.append(total)
    if turns := evidence.turns:  # a road between two counted junctions goes with the first
        junction = network.n + np.arange(network.m)
        for links in turns.arriving, turns.leaving:
            np.minimum.at(junction, pair[links], network.head[turns.arriving])
        groups.append(
            np.where(junction[pair] < network.n, junction[pair], network.n + np.arange(network.m))
        )
    if evidence.nonnegative:
        _, value, copies = np.unique(evidence.readings, False, True, True, equal_nan=False)
        rare = (copies[value] <= _MOST_COPIES) & (evidence.readings != 0)
        groups.append(np.where(rare, value, len(copies) + np.arange(network.m)))
    starts = np.cumsum([network.m, *(group.max() + 1 for group in groups)])
    members = np.tile(np.arange(network.m), len(groups))
    heads = np.concatenate([start + group for start, group in zip(starts, groups, strict=False)])
    return Network(range(starts[-1]), members, heads).component[: network.m]
