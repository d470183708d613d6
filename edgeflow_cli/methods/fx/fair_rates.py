"""Log exchange rates with the least circulation that bid and ask allow."""

import numpy as np
import osqp
from scipy import sparse
from scipy.optimize import brentq

from edgeflow_cli.errors import ConvergenceError
from edgeflow_cli.methods.flows.spectrum import gradient_part
from edgeflow_cli.methods.linalg.workspace import Workspace, grounding
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

_TOLERANCE = 1e-6  # of a typical spread
_MAX_CORRECTIONS = 200


def unclipped_log_rates(
    network: Network, bid: Floats, ask: Floats, regularization: float
) -> Floats:
    """argmin n‖f − Bᵀy‖² + λ²‖f − mid‖² over potentials y and bid ≤ f ≤ ask.

    When every pair is quoted the first term is the paper's ‖Cᵀf‖², the squared curl of all
    triangles. In a sparser market it also counts the longer cycles, which triangles miss.

    Each rate comes before its bounds act: clip it to them for f. One that lies outside its spread
    shows that the spreads hold no rates free of circulation.
    """
    workspace, mid = Workspace(network), (bid + ask) / 2
    # Spreads are near 1e-4, below OSQP's tolerances, so work in spreads from the mid rate.
    circulation = mid - gradient_part(workspace, mid)
    scale = float(max(np.mean(ask - bid), np.abs(circulation).max(), 1e-12))
    circulation, reach = circulation / scale, (ask - bid) / 2 / scale
    pull = regularization**2 / network.n
    potential = _solve_by_osqp(network, circulation, reach, pull)
    return mid + scale * _certify(workspace, potential, circulation, reach, pull)


def _solve_by_osqp(network: Network, circulation: Floats, reach: Floats, pull: float) -> Floats:
    """The variables are the offsets x, the residuals r and the potentials y.

    Minimise ‖x‖² + ‖r‖² with circulation + x − Bᵀy = √pull·r, which keeps the Hessian plain.
    """
    m, n = network.m, network.n
    identity = sparse.eye_array(m)
    constraints = sparse.block_array(
        [
            [identity, -np.sqrt(pull) * identity, -network.incidence.T],
            [identity, None, None],
            [None, None, sparse.eye_array(n, format="csr")[network.roots]],
        ]
    )
    grounded = np.zeros(len(network.roots))
    solver = osqp.OSQP()
    solver.setup(
        sparse.csc_matrix(sparse.diags_array(np.repeat([1.0, 0.0], [2 * m, n]))),
        np.zeros(2 * m + n),
        sparse.csc_matrix(constraints),
        np.concatenate([-circulation, -reach, grounded]),
        np.concatenate([-circulation, reach, grounded]),
        eps_abs=1e-9,
        eps_rel=1e-9,
        eps_prim_inf=1e-15,
        max_iter=5_000,
        adaptive_rho_interval=50,  # by default it depends on the clock
        verbose=False,
    )
    result = solver.solve(raise_error=False)
    return result.x[2 * m :] if "infeasible" not in result.info.status else np.zeros(n)


def _certify(
    workspace: Workspace, potential: Floats, circulation: Floats, reach: Floats, pull: float
) -> Floats:
    """Accept potentials only once Newton's step from them is negligible, whatever OSQP said.

    For fixed potentials the best offsets are a clip, so the objective is piecewise quadratic in
    the potentials alone, and Newton's step is the distance to the optimum of the present piece.
    """
    network = workspace.network

    def residual(gap: Floats) -> Floats:
        return gap - np.clip(gap / (1 + pull), -reach, reach)

    def slope(length: float) -> float:
        return float(change @ residual(gap - length * change))

    gap = network.gradient(potential) - circulation
    for _ in range(_MAX_CORRECTIONS):
        curvature = np.where(np.abs(gap / (1 + pull)) < reach, max(pull, 1e-11), 1.0)
        solve = workspace.stiff_solver(curvature, grounding(network))
        change = network.gradient(solve(network.divergence(residual(gap))))
        if np.abs(change).max() <= _TOLERANCE or slope(0) <= 0:
            return (gap - change) / (1 + pull)
        gap = gap - change * (1.0 if slope(1) >= 0 else brentq(slope, 0, 1, xtol=1e-16))
    raise ConvergenceError("the fair rates failed their optimality check. Raise --lambda.")
