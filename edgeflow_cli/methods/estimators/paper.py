"""FlowSSL and the paper's two baselines."""

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.balance import balance
from edgeflow_cli.methods.linalg.iterative import least_squares
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimate, Settings

_UNCONSTRAINED = 1e14  # a slack that takes a node out of the objective, to rounding


def zerofill(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """Zero on every unmeasured edge."""
    return Estimate(evidence.zero_filled)


def linegraph(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """Harmonic interpolation on the line graph: each edge is the mean of those it touches.

    The line graph, quadratic in a hub's degree, is never built. With aᵢ the mean value on node
    i's dᵢ edges, a harmonic edge (i, j) holds (dᵢaᵢ + dⱼaⱼ)/(dᵢ + dⱼ), and the means solve a
    Laplacian system on the nodes. A component with no reading gets zeros.
    """
    network, measured = workspace.network, evidence.measured
    degree = network.degree
    at_tail, at_head = degree[network.tail], degree[network.head]
    weights = ~measured * at_tail * at_head / (at_tail + at_head)
    shift = degree * network.sum_at_nodes(measured.astype(float)) + ~network.reached_by(measured)
    means = workspace.solver(weights, shift)(degree * network.sum_at_nodes(evidence.zero_filled))
    harmonic = (at_tail * means[network.tail] + at_head * means[network.head]) / (at_tail + at_head)
    return Estimate(np.where(measured, evidence.readings, evidence.clipped(harmonic)))


def flowssl(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """argmin ‖Bf − s‖² + λ²‖f‖² with the measured flows held fixed.

    The paper has s = 0. Here s holds any known injections, open nodes are left out, and each
    flow keeps within its bounds.
    """
    network, flow, free = workspace.network, evidence.zero_filled, ~evidence.measured
    outflow = evidence.known_outflow(network.n)
    if not free.any():
        return Estimate(flow)
    if settings.solver == "lsqr":
        closed = slice(None) if evidence.open_nodes is None else ~evidence.open_nodes
        excess = outflow - network.divergence(flow)
        matrix = network.incidence[:, free][closed]
        flow[free] = least_squares(matrix, excess[closed], settings.regularization)
        if (evidence.clipped(flow) == flow)[free].all():
            return Estimate(flow)
        flow = evidence.zero_filled
    slack = np.full(network.n, settings.regularization**2)
    if evidence.open_nodes is not None:
        slack[evidence.open_nodes] = _UNCONSTRAINED
    return Estimate(balance(workspace, flow, free.astype(float), outflow, slack, evidence.bounds))
