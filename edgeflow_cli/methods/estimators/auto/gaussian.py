"""Exact inference in a Gaussian model of flows, by sparse n × n solves.

The flow is f = centre + Xβ + u, and a reading is f plus noise. The local part u is independent
with variances W, conditioned on nearly balancing: its precision is W⁻¹ + BᵀD⁻¹B. The few
columns of X are network-wide patterns with independent Gaussian weights β. With W = 1, D = λ²
and neither patterns nor noise, the posterior mean is FlowSSL.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from edgeflow_cli.methods.linalg.selected_inverse import resistances
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Prior:
    prior_variances: Floats  # W, per edge
    slack: Floats  # D, per node
    centre: Floats
    patterns: Floats  # X, edges × patterns
    log_determinant: float  # of D + B W Bᵀ


@dataclass(frozen=True)
class Weights:
    """The posterior of β for one choice of its prior standard deviations."""

    mean: Floats
    root: Floats  # its covariance is rootᵀ·root
    misfit: float  # yᵀC⁻¹y, where C is the covariance of the readings
    log_determinant: float  # of C


class Posterior:
    """The prior, given noisy readings on `edges`. Variances are in units of an unknown scale.

    It borrows the workspace's factor, so it is valid only until that is next used.
    """

    def __init__(
        self, workspace: Workspace, prior: Prior, edges: Ints, readings: Floats, noise: float
    ) -> None:
        self.network, self.prior, self.edges = workspace.network, prior, edges
        self.noise = noise * prior.prior_variances  # a sensor errs more where flows are larger
        self._total = (1 + noise) * prior.prior_variances[edges]
        self._gain = prior.prior_variances[edges] / self._total
        self.variances = prior.prior_variances.copy()  # W after each edge's own reading
        self.variances[edges] = self.noise[edges] * self._gain
        self._factor = workspace.factor.update(self.variances, prior.slack)
        self._log_determinant = (
            np.log(self._total).sum() + self._factor.log_determinant() - prior.log_determinant
        )
        # Column 0 is the readings; the others treat each pattern as if it had been read.
        columns = np.column_stack([readings - prior.centre[edges], prior.patterns[edges]])
        local, self._whitened = self._explain(columns)
        self._gram = columns.T @ self._whitened
        self._local_mean = prior.centre + local[:, 0]
        self._unexplained = prior.patterns - local[:, 1:]

    def weights(self, deviations: Floats) -> Weights:
        precision = np.eye(len(deviations)) + self._gram[1:, 1:] * np.outer(deviations, deviations)
        lower = linalg.cholesky(precision, lower=True, check_finite=False)
        root = linalg.solve_triangular(lower, np.diag(deviations), lower=True, check_finite=False)
        explained = root @ self._gram[1:, 0]
        misfit = max(float(self._gram[0, 0] - explained @ explained), 0.0)
        log_determinant = float(self._log_determinant + 2 * np.log(np.diag(lower)).sum())
        return Weights(root.T @ explained, root, misfit, log_determinant)

    def mean(self, beta: Floats) -> Floats:
        return self._local_mean + self._unexplained @ beta

    def variance(self, weights: Weights) -> Floats:
        local = np.maximum(self.variances - self.variances**2 * self._resistances, 0)
        return local + _row_norms(self._unexplained @ weights.root.T)

    def covariance_times(self, weights: Weights, vectors: Floats) -> Floats:
        """The posterior covariance of the flow, times each column of `vectors`."""
        scaled, incidence = self.variances[:, None] * vectors, self.network.incidence
        local = scaled - self.variances[:, None] * (
            incidence.T @ self._factor.solve(incidence @ scaled)
        )
        loadings = weights.root @ (self._unexplained.T @ vectors)
        return local + self._unexplained @ (weights.root.T @ loadings)

    def leave_one_out(self, weights: Weights, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """Each reading less its prediction from the others, and the variance of that."""
        whitened = self._whitened[rows]
        local = (1 / self._total + self._gain**2 * self._resistances[self.edges])[rows]
        precision = np.maximum(local - _row_norms(whitened[:, 1:] @ weights.root.T), 1e-12 * local)
        return (whitened[:, 0] - whitened[:, 1:] @ weights.mean) / precision, 1 / precision

    def precision_column(self, weights: Weights, row: int) -> Floats:
        """A column of C⁻¹: how one reading bears on the others."""
        unit, patterns = np.eye(len(self.edges), 1, -row), self._whitened[:, 1:]
        shared = patterns @ (weights.root.T @ (weights.root @ patterns[row]))
        return self._explain(unit)[1][:, 0] - shared

    @cached_property
    def _resistances(self) -> Floats:
        return resistances(self.network, self._factor)

    def _explain(self, columns: Floats) -> tuple[Floats, Floats]:
        """With no patterns: the mean of u given each column as readings, and C⁻¹ times it."""
        incidence, kept = self.network.incidence, self._gain[:, None] * columns
        drops = incidence.T @ self._factor.solve(incidence[:, self.edges] @ kept)
        whitened = columns / self._total[:, None] + self._gain[:, None] * drops[self.edges]
        drops *= -self.variances[:, None]
        drops[self.edges] += kept
        return drops, whitened


def _row_norms(matrix: Floats) -> Floats:
    return np.einsum("ij,ij->i", matrix, matrix)
