"""The smoothest eigenvectors of the Laplacian."""

import numpy as np
from scipy import linalg
from scipy.sparse import linalg as sparse_linalg

from edgeflow_cli.errors import ConvergenceError
from edgeflow_cli.methods.linalg.workspace import Workspace, grounding
from edgeflow_cli.model.arrays import Floats

_TOLERANCE, _ROUGHLY = 1e-8, 1e-3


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

    rng = np.random.default_rng(0)

    def largest(wanted: int, known: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """Of L's pseudo-inverse, less the `known` eigenvectors."""

        def clear(x: Floats) -> Floats:
            return centre(x - known @ (known.T @ x))

        operator = sparse_linalg.LinearOperator(
            (network.n, network.n), lambda x: clear(solve(clear(x.ravel()))), dtype=float
        )
        try:
            start = clear(rng.normal(size=network.n))
            return sparse_linalg.eigsh(operator, wanted, v0=start, tol=tolerance)
        except sparse_linalg.ArpackError:
            raise ConvergenceError(
                "the Laplacian's eigenvectors did not converge. Try another method or selection."
            ) from None

    inverses, vectors = largest(count, np.zeros((network.n, 0)), _TOLERANCE)
    # Lanczos can miss copies of a repeated eigenvalue, so look again at what it left.
    while largest(1, vectors, _ROUGHLY)[0][0] > inverses[0] * (1 + 1e-6):
        more, extra = largest(1, vectors, _TOLERANCE)
        inverses, vectors = np.append(inverses, more), np.hstack([vectors, extra])
        kept = np.argsort(inverses)[-count:]
        inverses, vectors = inverses[kept], vectors[:, kept]
    return 1 / inverses[::-1], vectors[:, ::-1]
