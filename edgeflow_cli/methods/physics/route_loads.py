"""Roads: the loads that drivers would put on each link if they took quick routes between zones."""

import heapq
from dataclasses import dataclass
from itertools import product

import numpy as np

from edgeflow_cli import progress
from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.compiled import compiled
from edgeflow_cli.methods.linalg.hops import nearest_start
from edgeflow_cli.methods.linalg.threads import side_by_side
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network

_TREES, _WORK = 400, 2e7  # each way; and the most trees × edges


@dataclass(frozen=True)
class Loads:
    totals: Floats  # edges × decays, each with mean 1
    by_zone: Floats  # edges × groups of zones: trips to and from each, which sum to a mean of 1


def route_loads(workspace: Workspace, evidence: Evidence) -> Loads:
    return workspace.cached(
        _loads, np.asarray(evidence.model.travel), evidence.sources(workspace.network.n)
    )


def _loads(workspace: Workspace, travel: Floats, zones: Mask) -> Loads:
    network, rng = workspace.network, np.random.default_rng(0)
    travel = travel / travel.mean() + 1e-3
    few = 2 <= zones.sum() <= network.n / 2  # then they are centroids, which no route crosses
    targets, barred = (zones, zones) if few else (network.degree > 0, np.zeros(network.n, bool))
    count = int(np.clip(_WORK / network.m, _TREES / 10, _TREES))
    pool = rng.permutation(np.flatnonzero(targets))[:count]
    origins = np.tile(pool, max(count // len(pool), 1))
    graphs = (
        _outgoing(network.tail, network.head, network.n),
        _outgoing(network.head, network.tail, network.n),
    )
    sample = np.concatenate([_tree(*graphs[0], travel, barred, o)[2][targets] for o in pool[:10]])
    sample = sample[np.isfinite(sample) & (sample > 0)]
    decays = np.array(tuning.TRIP_LENGTHS) * (np.median(sample) if len(sample) else 1)
    group = _groups(network, origins, min(tuning.ZONE_GROUPS, len(pool), count // 6))
    totals, by_zone = np.zeros((len(decays), network.m)), np.zeros((group.max() + 1, network.m))

    def routed(row: int) -> Floats:
        """The trips from a group's origins, and those to them."""
        loads, drivers = np.zeros_like(totals), np.random.default_rng(row + 1)
        for origin, graph in product(origins[group == row], graphs):
            noisy = travel * drivers.uniform(1 - tuning.MISJUDGED, 1 + tuning.MISJUDGED, network.m)
            _load(loads, *_tree(*graph, noisy, barred, origin), graph[3], targets, decays)
        return loads

    each = side_by_side(routed, range(len(by_zone)))
    for row, loads in enumerate(progress.track(each, "Routing", len(by_zone))):
        totals += loads
        by_zone[row] = loads[1:].sum(axis=0)  # the shortest trips hardly leave it
    means = totals.mean(axis=1) + 1e-300
    return Loads((totals / means[:, None]).T, (by_zone / means[1:].sum()).T)


def _outgoing(tail: Ints, head: Ints, n: int) -> tuple[Ints, Ints, Ints, Ints]:
    starts = np.concatenate([[0], np.cumsum(np.bincount(tail, minlength=n))])
    return starts, np.argsort(tail, kind="stable"), head.astype(np.int64), tail.astype(np.int64)


def _groups(network: Network, origins: Ints, count: int) -> Ints:
    """Each origin goes with the nearest of the first `count`."""
    nearest = nearest_start(network.adjacency, origins[:count])
    return np.unique(nearest[origins], return_inverse=True)[1]


@compiled
def _tree(
    starts: Ints, edges: Ints, head: Ints, tail: Ints, travel: Floats, barred: Mask, origin: int
) -> tuple[Ints, Ints, Floats]:
    """Dijkstra's search: the nodes in the order reached, the edge to each, and the time to it."""
    n = len(barred)
    order, via, time, reached = np.empty(n, np.int64), np.full(n, -1), np.full(n, np.inf), 0
    time[origin], heap = 0.0, [(0.0, np.int64(origin))]
    while heap:
        now, node = heapq.heappop(heap)
        if now > time[node]:
            continue
        order[reached], reached = node, reached + 1
        if barred[node] and node != origin:
            continue
        for edge in edges[starts[node] : starts[node + 1]]:
            if now + travel[edge] < time[head[edge]]:
                time[head[edge]], via[head[edge]] = now + travel[edge], edge
                heapq.heappush(heap, (time[head[edge]], head[edge]))
    return order[:reached], via, time


@compiled
def _load(
    loads: Floats, order: Ints, via: Ints, time: Floats, tail: Ints, targets: Mask, decays: Floats
) -> None:
    """Adds a trip for each decay, shared among the targets in proportion to exp(−time/decay)."""
    for row, decay in enumerate(decays):
        trips = np.zeros(len(time))
        for node in order[:0:-1]:
            trips[node] += np.exp(-time[node] / decay) if targets[node] else 0.0
            trips[tail[via[node]]] += trips[node]
        for node in order[1:]:
            loads[row, via[node]] += trips[node] / (trips[order[0]] + 1e-300)
