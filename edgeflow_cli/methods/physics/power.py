"""The DC approximation of a power flow."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.prior import Prior
from edgeflow_cli.methods.evidence import Evidence, PhysicalModel
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.circuit import at_any_scale, circuit
from edgeflow_cli.methods.physics.interface import Physics
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network

_MOST_LOSSES = 0.06  # of the load
_MEGAWATTS = {"MW": 1.0, "kW": 1e-3, "W": 1e-6, "GW": 1e3, "per unit": 100.0}


def priors(workspace: Workspace, evidence: Evidence) -> list[Prior]:
    """A reference bus holds no angle in life, so all the plants share a change of load."""
    network, susceptances = workspace.network, np.abs(np.asarray(evidence.model.conductance))

    def build(model: PhysicalModel) -> Prior:
        return circuit(
            network, evidence, model, susceptances, np.zeros(network.n, dtype=bool), tuning.POWER
        )

    return at_any_scale(workspace, evidence, build, susceptances, _MEGAWATTS)


def dc_flow(
    network: Network,
    susceptance: Floats,
    shifted: Floats,
    supply: Floats,
    demand: Floats,
    rank: Ints,
    angles: Floats,
) -> tuple[Floats, Floats, Floats, Mask]:
    """f = b·Bᵀθ + shifted, with Bf = supply − demand; the supply and demand that it meets; and
    the buses that take up the slack.

    As in MATPOWER, every reference bus with a generator (`rank` 3) keeps its angle, and an island
    with none takes its first PV bus (2), or else generator (1). With none of these it is dead. A
    small surplus of generation is the lines' losses, and is shared among the loads.
    """
    part, each = network.only(susceptance != 0).component, np.arange(network.n)
    first = np.lexsort((-each, supply * (rank == 0), rank, part))[np.cumsum(np.bincount(part)) - 1]
    slack = np.isin(each, first) | np.equal(rank, 3)
    alive = ((rank[first] > 0) | (supply[first] > 0))[part]
    supply, demand = supply * alive, demand * alive
    surplus = np.bincount(part, supply - demand) / (np.abs(np.bincount(part, demand)) + 1e-300)
    demand = demand * (1 + np.where((surplus > 0) & (surplus < _MOST_LOSSES), surplus, 0))[part]
    flow = susceptance * network.gradient(angles * slack) + shifted
    incidence = network.incidence.tocsr()[~slack]
    if not slack.all():
        # Series capacitors have negative reactance, so this system needs pivoting.
        matrix = (incidence @ sparse.diags_array(susceptance) @ incidence.T).tocsc()
        system = splu(matrix, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
        flow += susceptance * (
            incidence.T @ system.solve((supply - demand)[~slack] - incidence @ flow)
        )
    supply[slack] = (demand + network.divergence(flow))[slack]
    return flow, supply, demand, slack


PHYSICS = Physics(
    name="power",
    option="power",
    sentence="power, from the case's DC flow",
    needs="a MATPOWER, PyPSA or pandapower grid",
    attach=lambda survey: survey if survey.unit in _MEGAWATTS else None,
    priors=priors,
    signed=True,
)
