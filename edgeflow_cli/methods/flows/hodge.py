"""The Hodge decomposition f = Bᵀy + Cw + h."""

import numpy as np
from scipy import sparse

from edgeflow_cli.methods.flows.spectrum import gradient_part
from edgeflow_cli.methods.flows.triangles import curl_matrix
from edgeflow_cli.methods.linalg.iterative import least_squares
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats


def hodge_parts(
    workspace: Workspace, flow: Floats, gradient: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """The gradient (unless it is at hand), curl and harmonic parts, which sum to the flow."""
    gradient = gradient_part(workspace, flow) if gradient is None else gradient
    curl = _curl_part(workspace, flow - gradient)
    return gradient, curl, flow - gradient - curl


def _curl_part(workspace: Workspace, flow: Floats) -> Floats:
    """Project onto the triangles, over every choice among parallel edges, without listing them.

    Triangles that differ in one parallel edge span all differences within that bundle. What is
    left is the bundle's mean, which lives on the simple network, scaled by √(edges in it).
    """
    simple, summing = workspace.network.merged()
    triangles = curl_matrix(simple) if simple.m else None
    if triangles is None or not triangles.nnz:
        return np.zeros(len(flow))
    on_triangle = np.unique(triangles.indices)
    summing, triangles = summing[on_triangle], triangles.tocsr()[on_triangle]
    scaling = sparse.diags_array(np.diff(summing.indptr) ** -0.5)
    bundles, triangles = scaling @ summing, scaling @ triangles
    means = bundles @ flow
    circulating = triangles @ least_squares(triangles, means)
    return flow * (abs(summing).sum(axis=0) > 0) + bundles.T @ (circulating - means)
