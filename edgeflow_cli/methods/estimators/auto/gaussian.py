"""Exact inference in a Gaussian model of flows, by sparse solves on the nodes.

The flow is f = centre + Xβ + u, and a reading is f plus noise. The few columns of X are
network-wide patterns with independent Gaussian weights β. The local part is u = C Bᵀθ + e,
conditioned on nearly balancing: Bu has variances D. The e are independent with variances W. The
potentials θ are free, so where there are conductances C, an injection spreads by Kirchhoff's laws.
With W = 1, D = λ² and no C, patterns or noise, the posterior mean is FlowSSL.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from edgeflow_cli.methods.linalg.triangular import Triangular
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats, Ints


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
        blocks, shift, self._inlet = self._system(noise)
        self._outlet = blocks[:, 0].copy()
        self._factor = Triangular.of(workspace, blocks, shift)
        self.log_determinant = self._factor.log_determinant
        self._at_readings = self.network.incidence[:, edges]
        # Column 0 is the readings; the others treat each pattern as if it had been read.
        self._columns = np.column_stack([readings - prior.centre[edges], prior.patterns[edges]])
        self._potentials, self._whitened = self._explain(self._columns)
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
        mix = np.append(1, -beta)[:, None]
        local = self._flows(self._potentials @ mix, self._columns @ mix)[:, 0]
        return self.prior.centre + self.prior.patterns @ beta + local

    def response(self, weights: Weights, changes: Floats) -> Floats:
        """How the mean moves when the readings move by each column of `changes`."""
        beta = weights.root.T @ (weights.root @ (self._whitened[:, 1:].T @ changes))
        rest = changes - self._columns[:, 1:] @ beta
        return self.prior.patterns @ beta + self._flows(self._explain(rest)[0], rest)

    def variance(self, weights: Weights) -> Floats:
        local = self.variances - _quadratic(self._outlet, self._resistances)
        return np.maximum(local, 0) + _row_norms(self.loadings(weights))

    def loadings(self, weights: Weights) -> Floats:
        """The patterns' share of the posterior covariance is this times its transpose."""
        mix = weights.root.T
        local = self._flows(self._potentials[..., 1:] @ mix, self._columns[:, 1:] @ mix)
        return self.prior.patterns @ mix - local

    def local_covariance_times(self, vectors: Floats) -> Floats:
        """The rest of the posterior covariance, times each column of `vectors`."""
        sources = _at_nodes(self.network.incidence, self._outlet, vectors)
        drops = self.network.incidence.T @ _flat(self._factor.solve(sources))
        return self.variances[:, None] * vectors - _along(self._outlet, drops)

    def leave_one_out(self, weights: Weights, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """Each reading less its prediction from the others, and the variance of that."""
        whitened, local = self._whitened[rows], self._precisions[rows]
        precision = np.maximum(local - _row_norms(whitened[:, 1:] @ weights.root.T), 1e-12 * local)
        return (whitened[:, 0] - whitened[:, 1:] @ weights.mean) / precision, 1 / precision

    @cached_property
    def _resistances(self) -> Floats:
        return self._factor.resistances()

    @cached_property
    def _precisions(self) -> Floats:
        local = 1 / self._total + _quadratic(self._inlet, self._resistances[self.edges])
        return np.maximum(local, 1e-14 / self._total)

    def _system(self, noise: Floats) -> tuple[Floats, Floats, Floats]:
        """The blocks of each edge and node, and how a reading enters the right-hand side.

        A node's unknowns are the multiplier of its balance and, given conductances, its potential.
        """
        prior, edges = self.prior, self.edges
        if prior.conductances is None:
            return self.variances[:, None, None], prior.slack, self._gain[:, None]
        blocks, shift = np.zeros((self.network.m, 2, 2)), np.zeros((self.network.n, 2, 2))
        left, read = prior.conductances.copy(), prior.conductances[edges] / self._total
        left[edges] = read * noise
        blocks[:, 0, 0], blocks[:, 0, 1], blocks[:, 1, 0] = self.variances, -left, -left
        blocks[edges, 1, 1] = -read * prior.conductances[edges]
        shift[:, 0, 0], shift[:, 1, 1] = prior.slack, np.negative(prior.grounding)  # type: ignore[arg-type]
        return blocks, shift, np.column_stack([self._gain, -read])

    def _explain(self, columns: Floats) -> tuple[Floats, Floats]:
        """With no patterns: the nodes' unknowns given each column as readings, and C⁻¹ times it."""
        potentials = self._factor.solve(_at_nodes(self._at_readings, self._inlet, columns))
        drops = self._at_readings.T @ _flat(potentials)
        return potentials, columns / self._total[:, None] + _along(self._inlet, drops)

    def _flows(self, potentials: Floats, columns: Floats) -> Floats:
        """The mean of u that goes with those unknowns."""
        flows = -_along(self._outlet, self.network.incidence.T @ _flat(potentials))
        flows[self.edges] += self._gain[:, None] * columns
        return flows


def _cholesky_plus_identity(gram: Floats) -> Floats:
    identity = np.eye(len(gram))
    try:
        return linalg.cholesky(identity + gram, lower=True, check_finite=False)
    except linalg.LinAlgError:  # exact readings make it so large that rounding outweighs the 1
        values, vectors = linalg.eigh(gram)
        root = vectors * np.sqrt(np.maximum(values, 1e-12 * np.abs(values).max()))
        return linalg.cholesky(identity + root @ root.T, lower=True, check_finite=False)


def _flat(potentials: Floats) -> Floats:
    return potentials.reshape(len(potentials), potentials[:1].size)


def _at_nodes(incidence: Floats, directions: Floats, columns: Floats) -> Floats:
    """Nodes × d × columns, from edges × d and edges × columns."""
    return np.stack([incidence @ (part[:, None] * columns) for part in directions.T], axis=1)


def _along(directions: Floats, drops: Floats) -> Floats:
    count, depth = directions.shape
    return np.einsum("ed,edc->ec", directions, drops.reshape(count, depth, drops.shape[1] // depth))


def _quadratic(vectors: Floats, blocks: Floats) -> Floats:
    return np.einsum("ei,eij,ej->e", vectors, blocks, vectors)


def _row_norms(matrix: Floats) -> Floats:
    return np.einsum("ij,ij->i", matrix, matrix)
