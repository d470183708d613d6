"""The DC approximation of a power flow."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network

_MOST_LOSSES = 0.06  # of the load


def dc_flow(
    network: Network,
    susceptance: Floats,
    shifted: Floats,
    supply: Floats,
    demand: Floats,
    reference: Mask,
) -> tuple[Floats, Floats, Floats]:
    """f = b·Bᵀθ + shifted, with Bf = supply − demand; and the supply and demand that it meets.

    A small surplus of generation is the lines' losses, and is shared among the loads. Any other
    mismatch goes to the island's reference bus, or else to its largest generator. An island with
    neither is dead.
    """
    part = network.component
    slack = np.lexsort((supply, reference, part))[np.cumsum(np.bincount(part)) - 1]
    alive = (reference[slack] | (supply[slack] > 0))[part]
    supply, demand = supply * alive, demand * alive
    surplus = np.bincount(part, supply - demand) / (np.abs(np.bincount(part, demand)) + 1e-300)
    demand = demand * (1 + np.where((surplus > 0) & (surplus < _MOST_LOSSES), surplus, 0))[part]
    supply[slack] += np.bincount(part, demand - supply)
    free = np.setdiff1d(np.arange(network.n), slack)
    incidence = network.incidence.tocsr()[free]
    # Series capacitors have negative reactance, so this system needs pivoting.
    matrix = (incidence @ sparse.diags_array(susceptance) @ incidence.T).tocsc()
    system = splu(matrix, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
    angles = system.solve((supply - demand)[free] - incidence @ shifted)
    return susceptance * (incidence.T @ angles) + shifted, supply, demand
