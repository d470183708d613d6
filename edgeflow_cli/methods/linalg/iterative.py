"""Krylov solvers that raise an error rather than return an unconverged answer."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import blas
from scipy.sparse import linalg

from edgeflow_cli.errors import ConvergenceError
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.model.arrays import Floats, Ints

TOLERANCE = 1e-10  # SciPy's default of 1e-6 misses the published ρ in the fifth decimal
MAX_ITERATIONS = 100_000
_LSQR_CONVERGED = {0, 1, 2, 4, 5}


class _Unchecked(linalg.LinearOperator):  # type: ignore[misc]
    """SciPy's own wrapper checks each vector, which takes longer than a small product."""

    def __init__(self, matrix: sparse.sparray) -> None:
        super().__init__(float, matrix.shape)
        self.matvec, self.rmatvec = matrix.tocsr().__matmul__, matrix.T.tocsr().__matmul__

    def _matvec(self, vector: Floats) -> Floats:
        return self.matvec(vector)


def least_squares(matrix: sparse.sparray, target: Floats, damp: float = 0.0) -> Floats:
    """argmin ‖Ax − b‖² + damp²‖x‖², by LSQR."""
    solution, stop, iterations, *_ = linalg.lsqr(
        _Unchecked(matrix),
        target,
        damp,
        atol=TOLERANCE,
        btol=TOLERANCE,
        conlim=0,
        iter_lim=MAX_ITERATIONS,
    )
    if stop not in _LSQR_CONVERGED:
        raise _unconverged("LSQR", iterations)
    return solution


def conjugate_gradients(
    tail: Ints, head: Ints, weight: Floats, diagonal: Floats, tolerance: float
) -> Callable[[Floats], Floats]:
    """A Jacobi-preconditioned solver for diag(diagonal) less these weighted edges.

    SciPy's `cg` allocates several vectors in each step, which at this size doubles the time.
    """
    scale = diagonal**-0.5
    upper = sparse.csr_array((-weight * scale[tail] * scale[head], (tail, head)), 2 * scale.shape)
    matrix = upper + upper.T + sparse.eye_array(len(scale))

    def solve(rhs: Floats) -> Floats:
        residual = rhs * scale
        solution, direction, size = np.zeros(len(rhs)), residual.copy(), residual @ residual
        goal = tolerance**2 * size
        for _ in range(MAX_ITERATIONS):
            if size <= goal:
                return solution * scale
            image = matrix @ direction
            step = size / blas.ddot(direction, image)
            blas.daxpy(direction, solution, a=step)
            blas.daxpy(image, residual, a=-step)
            previous, size = size, blas.ddot(residual, residual)
            blas.daxpy(residual, blas.dscal(size / previous, direction))
        raise _unconverged("conjugate gradients", MAX_ITERATIONS)

    return single_threaded(solve)


def _unconverged(solver: str, iterations: int) -> ConvergenceError:
    return ConvergenceError(
        f"{solver} did not converge in {iterations:,} iterations: the system is too "
        "ill-conditioned. If you lowered --lambda, raise it."
    )
