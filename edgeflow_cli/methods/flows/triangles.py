"""The triangles of a simple network, as the paper's curl matrix."""

import numpy as np
from scipy import sparse

from edgeflow_cli.errors import InputError
from edgeflow_cli.model.arrays import ranges
from edgeflow_cli.model.network import Network

MAX_TRIANGLES = 10_000_000
_WEDGES_AT_ONCE = 2_000_000


def curl_matrix(network: Network) -> sparse.csc_array:
    """C, edges × triangles: Cᵀf sums the flow round each triangle."""
    # Pointing edges from lower to higher degree keeps hubs from generating many wedges.
    n = np.int64(network.n)
    rank = np.argsort(np.argsort(network.degree, kind="stable"))
    tail, head = rank[network.tail], rank[network.head]
    keys = np.minimum(tail, head) * n + np.maximum(tail, head)
    edge_at = np.argsort(keys)
    keys = keys[edge_at]
    low, high = keys // n, keys % n
    later_siblings = np.cumsum(np.bincount(low))[low] - np.arange(network.m) - 1
    marks = np.arange(0, later_siblings.sum(), _WEDGES_AT_ONCE)[1:]

    found, count = [], 0
    for edges in np.split(np.arange(network.m), np.cumsum(later_siblings).searchsorted(marks)):
        repeats = later_siblings[edges]
        first = np.repeat(edges, repeats)
        second = ranges(edges + 1, repeats)
        wanted = high[first] * n + high[second]
        closing = np.minimum(keys.searchsorted(wanted), network.m - 1)
        closed = keys[closing] == wanted
        found.append(np.column_stack([first[closed], closing[closed], second[closed]]))
        if (count := count + len(found[-1])) > MAX_TRIANGLES:
            raise InputError(
                f"the network has more than {MAX_TRIANGLES:,} triangles, which is the limit. "
                "Work on a part of it."
            )
    sides = edge_at[np.concatenate(found)]
    signs = np.where(tail < head, 1.0, -1.0)[sides] * [1, 1, -1]
    starts = np.arange(0, 3 * count + 1, 3)
    return sparse.csc_array((signs.ravel(), sides.ravel(), starts), (network.m, count))
