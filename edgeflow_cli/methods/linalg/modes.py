"""The smoothest eigenvectors of the Laplacian."""

import numpy as np
from scipy import linalg
from scipy.sparse import linalg as sparse_linalg

from edgeflow_cli.errors import ConvergenceError
from edgeflow_cli.methods.linalg.workspace import Workspace, grounding
from edgeflow_cli.model.arrays import Floats


def low_modes(workspace: Workspace, count: int) -> tuple[Floats, Floats]:
    """Up to `count` eigenpairs of L with the smallest non-zero eigenvalues, in rising order."""
    network, ones = workspace.network, np.ones(workspace.network.m)
    zeros = len(network.roots)
    count = min(count, network.n - zeros)
    if count == 0:
        return np.zeros(0), np.zeros((network.n, 0))
    if network.n <= 3 * count + 20:  # the answer is itself nearly n × n
        values, vectors = linalg.eigh((network.incidence @ network.incidence.T).toarray())
        return values[zeros : zeros + count], vectors[:, zeros : zeros + count]

    solve, sizes = workspace.stiff_solver(ones, grounding(network)), np.bincount(network.component)

    def centre(values: Floats) -> Floats:
        if zeros == 1:
            return values - values.mean()
        return values - (np.bincount(network.component, values) / sizes)[network.component]

    pseudo_inverse = sparse_linalg.LinearOperator(
        (network.n, network.n), lambda x: centre(solve(centre(x.ravel()))), dtype=float
    )
    start = centre(np.random.default_rng(0).normal(size=network.n))
    try:
        inverses, vectors = sparse_linalg.eigsh(pseudo_inverse, count, v0=start, tol=1e-8)
    except sparse_linalg.ArpackError:
        raise ConvergenceError(
            "the Laplacian's eigenvectors did not converge. Try another method or selection."
        ) from None
    return 1 / inverses[::-1], vectors[:, ::-1]
