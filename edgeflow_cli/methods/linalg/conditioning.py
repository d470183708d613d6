"""Moves a guess as little as will meet some linear rows: the one balancing that `auto` does.

The unknowns are x = guess + e + Gθ. The e are independent with variances W, and the potentials θ
are free. The rows say Jx = y, each give or take a variance R. The most probable x follows from
Hachtel's augmented system, in which λ holds a multiplier for each row:

    [J W Jᵀ + R   J G] [λ]   [y − J·guess]
    [   GᵀJᵀ       0 ] [θ] = [     0     ]        and e = W Jᵀλ.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from edgeflow_cli.methods.linalg.triangular import Pattern, Triangular, minimum_degree
from edgeflow_cli.methods.linalg.workspace import Workspace, grounding
from edgeflow_cli.model.arrays import Floats, Ints


class System:
    """The layout of that system, which serves for any variances.

    J is the `laws` above the `readings`, and G is `drops`. Potential i is eliminated just after
    law i, which must be the balance of its node, so that no pivot is zero.
    """

    def __init__(
        self,
        workspace: Workspace,
        laws: sparse.sparray,
        readings: sparse.csr_array | None = None,
        drops: sparse.csr_array | None = None,
    ) -> None:
        parts = [laws] if readings is None else [laws, readings]
        self.terms = terms = sparse.vstack([part.tocsr() for part in parts], format="csr")
        terms.eliminate_zeros()  # a loop's
        count, potentials = terms.shape[0], 0 if drops is None else drops.shape[1]
        # A reading of one unknown causes no fill, so all sets of those share one ordering.
        lone = (np.arange(count) >= laws.shape[0]) & (np.diff(terms.indptr) <= 1)
        rest = terms[~lone]
        order = workspace.cached(_ordering, rest.indptr, rest.indices)
        order = np.append(np.flatnonzero(lone), np.flatnonzero(~lone)[order])
        widths, self.size = 1 + (order < potentials), count + potentials
        self.place = np.empty(count, dtype=np.int32)  # of each row's multiplier
        self.place[order] = widths.cumsum() - widths
        self.pulls = self._placed(terms.T.tocsr(), self.place)
        self.drops = None if drops is None else self._placed(drops, self.place[:potentials] + 1)
        self.pattern = Pattern(
            self.pulls if self.drops is None else abs(self.pulls) + abs(self.drops)
        )

    def given(self, variances: Floats, noise: Floats) -> "Conditioner":
        """With these W and R."""
        diagonal, products = np.zeros(self.size), [(self.pulls, self.pulls, variances)]
        if self.drops is not None:
            diagonal -= np.bincount(self.drops.indices, minlength=self.size) == 0  # grounded
            products.append((self.pulls, self.drops, np.full(len(variances), 2.0)))
        diagonal[self.place] = noise
        return Conditioner(self, variances, self.pattern.factor(diagonal, *products))

    def _placed(self, matrix: sparse.csr_array, place: Ints) -> sparse.csr_array:
        entries = matrix.data.copy(), place[matrix.indices], matrix.indptr.astype(np.int32)
        return sparse.csr_array(entries, (matrix.shape[0], self.size))


@dataclass(frozen=True)
class Conditioner:
    system: System
    variances: Floats
    factor: Triangular

    def solve(self, misfits: Floats, rows: slice = slice(None)) -> Floats:
        """λ and θ, for each column of y − J·guess on these rows."""
        columns = np.zeros((self.system.size, misfits.shape[1]))
        columns[self.system.place[rows]] = misfits
        return self.factor.solve(columns)

    def change(self, solution: Floats) -> Floats:
        """e + Gθ."""
        change = self.system.pulls @ solution
        change *= self.variances[:, None]
        if self.system.drops is not None:
            change += self.system.drops @ solution
        return change

    def covariance_times(self, vectors: Floats) -> Floats:
        """The covariance of x given the rows, times each column of `vectors`."""
        weighted = self.variances[:, None] * vectors
        columns = self.system.pulls.T @ weighted
        if self.system.drops is not None:
            columns += self.system.drops.T @ vectors
        return weighted - self.change(self.factor.solve(columns))

    def variance(self) -> Floats:
        """The diagonal of that covariance."""
        pulls, drops, variances = self.system.pulls, self.system.drops, self.variances
        left = variances - variances**2 * self.unknown_precisions
        if drops is not None:
            left -= 2 * variances * self.factor.forms(pulls, drops)
            left -= self.factor.forms(drops, drops)
        return np.maximum(left, 0)

    @property
    def row_precisions(self) -> Floats:
        """Of each row's value, as the other rows predict it."""
        return self.factor.inverse_diagonal[self.system.place]

    @cached_property
    def unknown_precisions(self) -> Floats:
        """The same for each unknown's guess."""
        return self.factor.forms(self.system.pulls, self.system.pulls)


def resistances(workspace: Workspace, weights: Floats, shift: Floats | None = None) -> Floats:
    """Each edge's effective resistance, in a network of these conductances."""
    shift = grounding(workspace.network) if shift is None else shift
    return System(workspace, workspace.network.incidence).given(weights, shift).unknown_precisions


def _ordering(_: Workspace, starts: Ints, unknowns: Ints) -> Ints:
    if len(starts) == 1:
        return np.zeros(0, dtype=int)
    shape = len(starts) - 1, unknowns.max(initial=0) + 1
    return minimum_degree(sparse.csr_array((np.ones(len(unknowns)), unknowns, starts), shape).T)
