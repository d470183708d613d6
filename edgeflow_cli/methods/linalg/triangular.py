"""A sparse symmetric matrix that is a sum of small outer products: its factor, solves and inverse.

Everything here is numbered in the order of elimination.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import qdldl
from scipy import sparse

from edgeflow_cli.methods.linalg import kernels
from edgeflow_cli.model.arrays import Floats, Ints

Product = tuple[sparse.csr_array, sparse.csr_array, Floats]  # u, v and a weight, by rows

_WIDEST_PANEL = 64  # wider gained nothing on a million road-like links
_ROUNDING = 1e-14  # added to the diagonal, so that no pivot cancels to nothing


def minimum_degree(cliques: sparse.csr_array) -> Ints:
    """An order of the columns that keeps the factor sparse, where each row joins its columns."""
    joined = abs(cliques).T @ abs(cliques) + sparse.eye_array(cliques.shape[1])
    return qdldl.Solver(sparse.csc_matrix(sparse.triu(joined)), upper=True).factors()[2]


class Pattern:
    """Where the factor has entries, if each row of `cliques` joins all its columns."""

    def __init__(self, cliques: sparse.csr_array) -> None:
        cliques.sort_indices()
        members, size = cliques.tocsc(), cliques.shape[1]
        least = cliques.indices[cliques.indptr[members.indices]]
        self.starts, self.rows = kernels.fill_in(_int32(members.indptr), _int32(least))
        heights, each = np.diff(self.starts), np.arange(size)
        parents = np.append(self.rows, -1)[self.starts[:-2]]
        opens = np.append(True, (parents != each[1:]) | (heights[:-1] != heights[1:] + 1))[:size]
        opens = (each - np.maximum.accumulate(each * opens)) % _WIDEST_PANEL == 0
        self.panels = np.append(np.flatnonzero(opens), size)[opens.cumsum()]

    def factor(self, diagonal: Floats, *products: Product) -> "Triangular":
        """Of diag(`diagonal`) + Σ w(uvᵀ + vuᵀ)/2. No leading minor may be singular."""
        values, pivots = np.zeros(len(self.rows)), diagonal.astype(float)
        for u, v, weights in products:
            parts = _parts(u), _parts(v), _plain(weights)
            kernels.add_products(self.starts, self.rows, values, pivots, *parts)
        pivots *= 1 + _ROUNDING
        kernels.factor(self.starts, self.rows, self.panels, values, pivots)
        return Triangular(self, values, pivots)


@dataclass(frozen=True)
class Triangular:
    """L D Lᵀ = S."""

    pattern: Pattern
    values: Floats
    pivots: Floats

    @property
    def log_determinant(self) -> float:
        """Of its absolute value."""
        return float(np.log(np.abs(self.pivots)).sum())

    def solve(self, columns: Floats) -> Floats:
        """S⁻¹ times `columns`, which it may overwrite."""
        columns, pattern = _plain(columns), self.pattern
        kernels.substitute(pattern.starts, pattern.rows, self.values, self.pivots, columns)
        return columns

    @property
    def inverse_diagonal(self) -> Floats:
        return self._inverse[1]

    def forms(self, u: sparse.csr_array, v: sparse.csr_array) -> Floats:
        """uᵀS⁻¹v, for each row of `u` and `v`. Between them they must lie within one clique."""
        pattern = self.pattern
        return kernels.forms(pattern.starts, pattern.rows, *self._inverse, _parts(u), _parts(v))

    @cached_property
    def _inverse(self) -> tuple[Floats, Floats]:
        pattern = self.pattern
        return kernels.invert(
            pattern.starts, pattern.rows, pattern.panels, self.values, self.pivots
        )


# Any other type or layout would be compiled for again.


def _parts(matrix: sparse.csr_array) -> kernels.Sparse:
    return _int32(matrix.indptr), _int32(matrix.indices), _plain(matrix.data)


def _int32(array: Ints) -> Ints:
    return np.require(array, np.int32, ["C", "W"])


def _plain(array: Floats) -> Floats:
    return np.require(array, float, ["C", "W"])
