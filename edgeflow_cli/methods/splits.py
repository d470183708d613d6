"""Ways of dividing the readings into folds."""

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.selectors.bisection import embedding
from edgeflow_cli.model.arrays import Floats, Ints


def by_site(edges: Ints, site: Ints, folds: int) -> list[Ints]:
    """`edges` are in random order, and `site` numbers their sites in order of appearance."""
    parts = np.array_split(np.arange(site.max() + 1), folds)
    return [edges[(part[0] <= site) & (site <= part[-1])] for part in parts]


def by_region(
    workspace: Workspace, evidence: Evidence, edges: Ints, site: Ints, folds: int
) -> list[Ints]:
    """Compact districts with about as many sites each, so a hidden sensor has few near it."""
    network = workspace.network
    points = evidence.middles(network)
    if points is None:
        places = np.column_stack([embedding(workspace), network.component])
        points = places[network.tail] + places[network.head]
    centres = points[edges[np.unique(site, return_index=True)[1]]]
    return [edges[np.isin(site, part)] for part in _halve(centres, np.arange(len(centres)), folds)]


def _halve(points: Floats, members: Ints, parts: int) -> list[Ints]:
    if parts == 1:
        return [members]
    members = members[
        np.argsort(points[members, points[members].std(axis=0).argmax()], kind="stable")
    ]
    cut = len(members) * (parts // 2) // parts
    return _halve(points, members[:cut], parts // 2) + _halve(
        points, members[cut:], parts - parts // 2
    )
