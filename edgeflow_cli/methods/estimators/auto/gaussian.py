"""Exact inference in a Gaussian model of flows, by sparse solves on the nodes.

The flow is f = centre + Xβ + u, and a reading is f plus noise. The few columns of X are
network-wide patterns with independent Gaussian weights β. The local part is u = C Bᵀθ + e,
conditioned on nearly balancing: Bu has variances D. The e are independent with variances W. The
potentials θ are free, so where there are conductances C, an injection spreads by Kirchhoff's laws.
With W = 1, D = λ² and no C, patterns or noise, the posterior mean is FlowSSL.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from edgeflow_cli.methods.linalg.triangular import Ports, Triangular
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats, Ints

_ALL = slice(None)
_CELLS_AT_ONCE = 10_000_000  # edges × patterns


@dataclass(frozen=True)
class Prior:
    variances: Floats  # W, per edge
    slack: Floats  # D, per node
    centre: Floats
    patterns: Floats  # X, edges × patterns
    log_determinant: float = 0.0  # of the system with no readings; only likelihoods need it
    conductances: Floats | None = None  # C, per edge
    grounding: Floats | None = None  # per node: the precision that holds its potential at zero


@dataclass(frozen=True)
class Weights:
    """The posterior of β for one choice of its prior standard deviations."""

    mean: Floats
    root: Floats  # its covariance is rootᵀ·root
    misfit: float  # yᵀC⁻¹y, where C is the covariance of the readings
    log_determinant: float  # of C


class Posterior:
    """The prior, given `readings` of `edges` with variances `noise`, in the prior's own units."""

    def __init__(
        self, workspace: Workspace, prior: Prior, edges: Ints, readings: Floats, noise: Floats
    ) -> None:
        self.network, self.prior, self.edges = workspace.network, prior, edges
        self._total = prior.variances[edges] + noise
        self._gain = prior.variances[edges] / self._total
        self.variances = prior.variances.copy()  # W after each edge's own reading
        self.variances[edges] = noise * self._gain
        blocks, shift, inlet, self._outlet = self._system(noise)
        self._inlet, self._factor = Ports(edges, inlet), Triangular.of(workspace, blocks, shift)
        self.log_determinant = self._factor.log_determinant
        # Column 0 is the readings; the others treat each pattern as if it had been read.
        self._columns = np.column_stack([readings - prior.centre[edges], prior.patterns[edges]])
        self._whitened = self._factor.transfer(self._inlet, self._columns, self._inlet)
        self._whitened += self._columns / self._total[:, None]
        self._gram = self._columns.T @ self._whitened

    def weights(self, deviations: Floats) -> Weights:
        used = np.flatnonzero(deviations)
        sizes, gram = deviations[used], self._gram[np.ix_(used + 1, used + 1)]
        lower = _cholesky_plus_identity(gram * np.outer(sizes, sizes))
        root = np.zeros((len(used), len(deviations)))
        if len(used):
            root[:, used] = linalg.lapack.dtrtri(lower, lower=True)[0] * sizes
        explained = root @ self._gram[1:, 0]
        misfit = max(float(self._gram[0, 0] - explained @ explained), 0.0)
        size = np.log(self._total).sum() + self.log_determinant - self.prior.log_determinant
        return Weights(
            root.T @ explained, root, misfit, float(size + 2 * np.log(np.diag(lower)).sum())
        )

    def mean(self, beta: Floats) -> Floats:
        local = self._local(self._columns @ np.append(1, -beta)[:, None])[:, 0]
        return self.prior.centre + self.prior.patterns @ beta + local

    def response(self, weights: Weights, changes: Floats) -> Floats:
        """How the mean moves when the readings move by each column of `changes`."""
        beta = weights.root.T @ (weights.root @ (self._whitened[:, 1:].T @ changes))
        return self.prior.patterns @ beta + self._local(changes - self._columns[:, 1:] @ beta)

    def variance(self, weights: Weights, edges: Ints | slice = _ALL) -> Floats:
        local = self.variances[edges] - self._factor.resistances(Ports(edges, self._outlet[edges]))
        variance = np.maximum(local, 0)
        for first in range(0, len(weights.root), step := 1 + _CELLS_AT_ONCE // self.network.m):
            variance += _row_norms(self._loadings(weights.root[first : first + step].T, edges))
        return variance

    def loadings(self, weights: Weights) -> Floats:
        """The patterns' share of the posterior covariance is this times its transpose."""
        return self._loadings(weights.root.T, _ALL)

    def local_covariance_times(self, vectors: Floats) -> Floats:
        """The rest of the posterior covariance, times each column of `vectors`."""
        outlet = Ports(_ALL, self._outlet)
        return self.variances[:, None] * vectors - self._factor.transfer(outlet, vectors, outlet)

    def leave_one_out(
        self, options: Sequence[Weights], rows: slice = _ALL
    ) -> Iterator[tuple[Floats, Floats]]:
        """For each option: each reading less its prediction from the others, and its variance."""
        whitened, own = self._whitened[rows], 1 / self._total[rows]
        through = self._factor.resistances(Ports(self.edges[rows], self._inlet.along[rows]))
        local = np.maximum(own + through, 1e-14 * own)
        for weights in options:
            explained = _row_norms(whitened[:, 1:] @ weights.root.T)
            precision = np.maximum(local - explained, 1e-12 * local)
            yield (whitened[:, 0] - whitened[:, 1:] @ weights.mean) / precision, 1 / precision

    def _system(self, noise: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The blocks of each edge and node; how a reading enters, and how a flow comes out.

        A node's unknowns are the multiplier of its balance and, given conductances, its potential.
        """
        prior, edges = self.prior, self.edges
        if prior.conductances is None:
            return self.variances, prior.slack, self._gain[:, None], self.variances[:, None]
        blocks, shift = np.zeros((self.network.m, 2, 2)), np.zeros((self.network.n, 2, 2))
        left, read = -prior.conductances, prior.conductances[edges] / self._total
        left[edges] = -read * noise
        blocks[:, 0, 0], blocks[:, 0, 1], blocks[:, 1, 0] = self.variances, left, left
        blocks[edges, 1, 1] = -read * prior.conductances[edges]
        shift[:, 0, 0], shift[:, 1, 1] = prior.slack, np.negative(prior.grounding)  # type: ignore[arg-type]
        return blocks, shift, np.column_stack([self._gain, -read]), blocks[:, 0]

    def _local(self, columns: Floats, edges: Ints | slice = _ALL) -> Floats:
        """With no patterns, the mean of u on `edges`, given each column as the readings."""
        flows = self._factor.transfer(self._inlet, columns, Ports(edges, -self._outlet[edges]))
        row = np.full(self.network.m, -1)
        row[self.edges] = np.arange(len(self.edges))
        read = np.flatnonzero((row := row[edges]) >= 0)
        flows[read] += self._gain[row[read], None] * columns[row[read]]
        return flows

    def _loadings(self, mix: Floats, edges: Ints | slice) -> Floats:
        return self.prior.patterns[edges] @ mix - self._local(self._columns[:, 1:] @ mix, edges)


def _cholesky_plus_identity(gram: Floats) -> Floats:
    identity = np.eye(len(gram))
    try:
        return linalg.cholesky(identity + gram, lower=True, check_finite=False)
    except linalg.LinAlgError:  # exact readings make it so large that rounding outweighs the 1
        values, vectors = linalg.eigh(gram)
        root = vectors * np.sqrt(np.maximum(values, 1e-12 * np.abs(values).max()))
        return linalg.cholesky(identity + root @ root.T, lower=True, check_finite=False)


def _row_norms(matrix: Floats) -> Floats:
    return np.einsum("ij,ij->i", matrix, matrix)
