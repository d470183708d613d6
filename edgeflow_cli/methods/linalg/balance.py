"""The flow closest to a guess that nearly balances at every node."""

import numpy as np

from edgeflow_cli.errors import ConvergenceError
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats

_MAX_NEWTON_STEPS = 500
_TOLERANCE = 1e-9


def balance(
    workspace: Workspace,
    guess: Floats,
    variances: Floats,
    outflow: Floats,
    slack: Floats,
    bounds: Floats | None = None,
) -> Floats:
    """argmin Σ (f − guess)²/variances + Σ (Bf − outflow)²/slack, within `bounds` if given.

    An edge of zero variance keeps its guess. The answer is f = guess − W Bᵀy, where
    (B W Bᵀ + diag(slack)) y = B·guess − outflow.
    """
    network, solver = workspace.network, workspace.solver
    potential = solver(variances, slack)(network.divergence(guess) - outflow)
    flow = guess - variances * network.gradient(potential)
    if bounds is None:
        return flow
    # An edge that cannot move is left out of the bounds.
    least, most = np.where(variances > 0, bounds.T, [[-np.inf], [np.inf]])
    if ((least <= flow) & (flow <= most)).all():
        return flow

    from scipy.optimize import brentq  # slow to import, and seldom needed

    # Newton's method on the concave dual, whose flow is the same expression clipped to the bounds.
    def imbalance(length: float) -> Floats:
        clipped = np.clip(flow - length * change, least, most)
        return network.divergence(clipped) - outflow - slack * (potential + length * step)

    def slope(length: float) -> float:
        return float(step @ imbalance(length))

    step: Floats = np.zeros(network.n)
    change: Floats = np.zeros(network.m)
    scale = max(np.abs(guess).max(), np.abs(outflow).max())
    for _ in range(_MAX_NEWTON_STEPS):
        step = solver(variances * ((least < flow) & (flow < most)), slack)(imbalance(0))
        change = variances * network.gradient(step)
        if np.abs(change).max() <= _TOLERANCE * scale or slope(0) <= 0:
            return np.clip(flow - change, least, most)
        length = 1.0 if slope(1) >= 0 else brentq(slope, 0, 1)
        potential, flow = potential + length * step, flow - length * change
    raise ConvergenceError(
        f"the bounded solve did not converge in {_MAX_NEWTON_STEPS} steps. "
        "If you lowered --lambda, raise it."
    )
