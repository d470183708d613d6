"""Exact inference in a prior, given rows of readings y = Hx + noise.

The prior is conditioned on its laws first and on the readings next, so the likelihood is that of
the readings given the laws. The few weights β are integrated out by dense algebra.
With W = 1, slack λ², exact readings, and no potentials or patterns, the posterior mean is FlowSSL.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from edgeflow_cli.methods.engine.prior import Prior
from edgeflow_cli.methods.evidence import Rows
from edgeflow_cli.methods.linalg.conditioning import Conditioner, System
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.readings import selecting

EXACT = 1e-11  # a variance, in typical flows squared, that keeps redundant exact rows solvable
_REFINEMENTS, _GIVING_BACK = 2, 8


class Variances(NamedTuple):
    errors: Floats
    slack: Floats
    weights: Floats


@dataclass(frozen=True)
class Model:
    """A prior and its readings: all that stays the same whatever the variances."""

    workspace: Workspace
    prior: Prior
    rows: Rows

    @cached_property
    def terms(self) -> sparse.csr_array:
        """H, over all the prior's unknowns."""
        return self.rows.over(len(self.prior.columns))

    @cached_property
    def before(self) -> System:
        return System(self.workspace, self.prior.laws, None, self.prior.drops)

    @cached_property
    def after(self) -> System:
        return System(self.workspace, self.prior.laws, self.terms, self.prior.drops)


class Posterior:
    def __init__(self, model: Model, variances: Variances) -> None:
        self.model, self.variances = model, variances
        self._readings = slice(len(variances.slack), None)
        self._settled, self._columns = self._lawful(model.prior.columns, model.prior.misfits)
        self._read(model)

    def given(self, rows: Rows) -> "Posterior":
        """With these readings instead. What the laws alone say is not worked out again."""
        other = copy(self)
        for outdated in "log_likelihood", "_loadings":
            vars(other).pop(outdated, None)
        other._read(replace(self.model, rows=rows))
        return other

    def _read(self, model: Model) -> None:
        self.model, variances = model, self.variances
        self._doubts = np.append(variances.slack, model.rows.variance)
        self.after = model.after.given(variances.errors, self._doubts + EXACT)
        self._surprises = -(model.terms @ self._columns)
        self._surprises[:, 0] += model.rows.value
        self._update = self.after.solve(self._surprises, self._readings)
        self._whitened = self._update[model.after.place[self._readings]]
        self.gram = gram = self._surprises.T @ self._whitened  # the readings' cost of [1, β]
        sizes = np.sqrt(variances.weights)
        values, vectors = linalg.eigh(gram[1:, 1:] * np.outer(sizes, sizes), check_finite=False)
        self._shrinking = 1 + np.maximum(values, 0)
        root = sizes[:, None] * vectors / np.sqrt(self._shrinking)
        self._root = np.vstack([np.zeros(len(root)), root])  # of the covariance of [1, β]
        self._mix = np.append(1, -root @ (gram[1:, 0] @ root))  # its mean
        self._scores = self._whitened @ self._mix

    @cached_property
    def before(self) -> Conditioner:
        return self.model.before.given(self.variances.errors, self.variances.slack + EXACT)

    @cached_property
    def log_likelihood(self) -> float:
        misfit = self._scores @ (self._surprises @ self._mix)
        misfit += np.sum(self._mix[1:] ** 2 / self.variances.weights)
        size = self.after.factor.log_determinant - self.before.factor.log_determinant
        return float(-(misfit + size + np.log(self._shrinking).sum()) / 2)

    def mean(self) -> Floats:
        model, mix = self.model, self._mix
        solution = self._update @ mix
        mean = self._columns @ mix + self.after.change(solution[:, None])[:, 0]
        if model.prior.hindsight is not None:
            mean += model.prior.hindsight
        multipliers, doubts = solution[model.after.place], self._doubts
        if self._settled is not None:
            multipliers[: self._readings.start] += (self._settled @ mix)[self.before.system.place]
        targets = np.append(model.prior.targets @ mix, model.rows.value)
        # A prior that expects nothing must not pull noisy readings towards zero, so some steps give
        # back what it took (iterated Tikhonov). The last take out what `EXACT` let through.
        giving = _GIVING_BACK * (model.rows.variance.any() and not model.prior.columns.any())
        for step in range(giving + _REFINEMENTS):
            if step < giving:
                targets[self._readings] = model.rows.value + (doubts * multipliers)[self._readings]
            left = targets - model.after.terms @ mean - doubts * multipliers
            solution = self.after.solve(left[:, None])
            mean += self.after.change(solution)[:, 0]
            multipliers += solution[model.after.place, 0]
        return mean

    def variance(self) -> Floats:
        return self.after.variance() + _squares(self._loadings)

    def covariance_times(self, vectors: Floats) -> Floats:
        return self.after.covariance_times(vectors) + self._loadings @ (self._loadings.T @ vectors)

    def response(self, readings: Floats, targets: Floats) -> Floats:
        """How the mean moves, for each column of changes in the readings and the laws' targets."""
        _, carried = self._lawful(np.zeros((len(self._columns), targets.shape[1])), targets)
        surprises = readings - self.model.terms @ carried
        moved = carried + self.after.change(self.after.solve(surprises, self._readings))
        return moved - self._loadings @ (self._root.T @ (self._whitened.T @ surprises))

    def sensitivities(self, most: int) -> tuple[Floats, Floats]:
        """Of up to `most` whitened mixes of the readings, to each error and each slack."""
        count, place = len(self._scores), self.after.system.place[self._readings]
        mixes = (
            np.eye(count) if count <= most else np.random.default_rng(0).normal(size=(count, most))
        )
        solution = self.after.solve(mixes, self._readings)
        values, vectors = linalg.eigh(mixes.T @ solution[place])
        solution = solution @ (vectors / np.sqrt(np.maximum(values, 1e-12 * values.max(initial=0))))
        return self._pulls(self.after, solution)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Each reading less its prediction from the others, and the variance of that."""
        local = np.abs(self.after.row_precisions[self._readings]) + 1e-30
        precisions = np.maximum(local - _squares(self._whitened @ self._root), 1e-12 * local)
        return self._scores / precisions, 1 / precisions

    def local_residuals(self) -> tuple[Floats, sparse.csr_array]:
        """What the readings say of each unknown's own error, and of each law's, in deviations.

        Then, for each reading of one unknown, how far a unit rise in it moves those it touches.
        """
        system, laws = self.after.system, slice(self._readings.start)
        rows = selecting(system.place, system.size)
        parts = sparse.vstack([system.pulls, rows[laws]], format="csr")
        loadings = parts @ (self._update @ self._root)
        local = np.append(self.after.unknown_precisions, self.after.row_precisions[laws])
        rounding = 1e-9 * (abs(parts) @ np.abs(self.after.factor.inverse_diagonal)) + 1e-30
        deviations = np.sqrt(np.maximum(local - _squares(loadings), rounding))
        lone = sparse.diags_array(1.0 * (np.diff(self.model.terms.indptr) == 1)) @ self.model.terms
        touching = sparse.hstack([lone, lone @ self.model.prior.laws.T], format="csr")
        touching.eliminate_zeros()
        reading, part = touching.tocoo().coords
        moves = self.after.factor.forms(rows[self._readings][reading], parts[part])
        moves -= np.einsum("ij,ij->i", (self._whitened @ self._root)[reading], loadings[part])
        touching.data = moves / deviations[part]
        return parts @ (self._update @ self._mix) / deviations, touching

    def correlations(self, readings: Ints) -> Floats:
        """Of every reading's leave-one-out residual, with each of these readings'."""
        picks = selecting(readings, len(self._scores)).T.toarray()
        whitened = self.after.solve(picks, self._readings)[self.after.system.place[self._readings]]
        shared, deviations = self._whitened @ self._root, np.sqrt(self.leave_one_out()[1])
        return (whitened - shared @ shared[readings].T) * np.outer(deviations, deviations[readings])

    def score(self, changes: Variances) -> tuple[Floats, Floats, Floats]:
        """The log likelihood's slope along each column of `changes`, in two parts; and curvature.

        The slope is what the readings show less what the variances expect. The curvature is the
        average information of Gilmour, Thompson and Cullis (1995), which needs only solves.
        """
        before, after, laws = self.before, self.after, slice(self._readings.start)
        weights = self.variances.weights
        # On the unknowns and then the laws: what the readings pull by, and what the laws did.
        added, already = self._pulls(after, self._update), self._pulls(before, self._settled)
        doubt, shown, expected, variates = self._root @ self._root.T, [], [], []
        precisions = [
            after.unknown_precisions - before.unknown_precisions,
            after.row_precisions[laws] - before.row_precisions,
        ]
        for new, old, precision in zip(added, already, precisions, strict=True):
            pull, pulled, spread = new @ self._mix, old @ self._mix, new @ doubt
            shown.append(pull * (pull + 2 * pulled) + 2 * np.einsum("ij,ij->i", spread, old))
            expected.append(precision - np.einsum("ij,ij->i", spread, new))
            variates.append(pull / np.sqrt(2) + pulled)
        shown.append((self._mix[1:] / weights) ** 2)
        expected.append((1 - doubt.diagonal()[1:] / weights) / weights)
        variates.append(self._mix[1:] / weights / np.sqrt(2))

        errors, slack, beta = (c * v[:, None] for c, v in zip(changes, variates, strict=True))
        moved = self._lawful(errors, -slack - self.model.prior.laws @ errors)[1]
        surprises = self.model.terms @ moved - self._surprises[:, 1:] @ beta
        whitened = after.solve(surprises, self._readings)[after.system.place[self._readings]]
        explained = surprises.T @ self._whitened @ self._root
        return (
            np.sum([part @ change for part, change in zip(shown, changes, strict=True)], 0) / 2,
            np.sum([part @ change for part, change in zip(expected, changes, strict=True)], 0) / 2,
            surprises.T @ whitened - explained @ explained.T,
        )

    def _pulls(self, conditioner: Conditioner, solution: Floats | None) -> tuple[Floats, Floats]:
        system, laws = conditioner.system, slice(self._readings.start)
        solution = np.zeros((system.size, len(self._mix))) if solution is None else solution
        return system.pulls @ solution, solution[system.place[laws]]

    def _lawful(self, columns: Floats, misfits: Floats) -> tuple[Floats | None, Floats]:
        """The solution that conditions these columns on the laws, and what they then become."""
        if not misfits.any():
            return None, columns
        solution = self.before.solve(misfits)
        return solution, columns + self.before.change(solution)

    @cached_property
    def _loadings(self) -> Floats:
        """The patterns' share of the covariance is this times its transpose."""
        return self._columns @ self._root + self.after.change(self._update @ self._root)


def _squares(matrix: Floats) -> Floats:
    return np.einsum("ij,ij->i", matrix, matrix)
