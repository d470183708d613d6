"""The flows that the readings and the stated injections fix."""

import numpy as np
from scipy import sparse

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.conditioning import System
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Mask

_SLACK = 1e-9  # keeps redundant rows solvable


def determined(workspace: Workspace, evidence: Evidence) -> Mask:
    """The edges with no reading of their own that no flow can use without changing some row.

    Two random flows are moved until no row sees them, which leaves nothing of them on just these.
    """
    network = workspace.network
    sums = [rows.terms for rows in (evidence.totals, evidence.screenlines) if rows is not None]
    unread, stated = ~evidence.read_alone, evidence.stated(network.n)
    if not stated.any() and not sums:
        return np.zeros(network.m, dtype=bool)
    system = System(workspace, sparse.vstack([network.incidence.tocsr()[stated], *sums]))
    conditioner = system.given(1.0 * unread, np.full(len(system.place), _SLACK))
    flows = np.random.default_rng(0).normal(size=(network.m, 2)) * unread[:, None]
    for _ in range(3):
        flows -= conditioner.change(conditioner.solve(system.terms @ flows))
    return unread & (np.abs(flows).max(axis=1) < 1e-8)
