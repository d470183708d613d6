"""What a physics tells the engine: the flows to expect, the laws that they keep, and the doubts.

The unknowns are x = columns·[1, β] + Gθ + e, and the first of them are the links' flows. The laws
say Ax = targets·[1, β], give or take some slack. The weights β, the errors e and the slacks are
independent Gaussians whose variances the readings settle, and the potentials θ are free.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from edgeflow_cli.methods.tuning import Level
from edgeflow_cli.model.arrays import Floats, Ints, Mask

_AS_IT_IS = Level(1.0)


@dataclass(frozen=True)
class Component:
    """A part of some variances: shape × level × exp(covariates · slopes)."""

    name: str
    shape: Floats | Mask
    level: Level = _AS_IT_IS
    covariates: Floats | None = None  # each scaled so that its slope is a standard normal
    steady: Floats | None = None  # if it is partly the same at every time: the sign that it has now

    @property
    def signed(self) -> Floats:
        """What a steady error of one standard deviation, at a level of 1, does now."""
        return np.sqrt(self.shape) * np.asarray(self.steady)

    def __getitem__(self, kept: Ints) -> "Component":
        covariates = None if self.covariates is None else self.covariates[kept]
        return replace(self, shape=self.shape[kept], covariates=covariates, steady=None)

    def padded(self, before: int, after: int) -> "Component":
        """With no variance in this many more places."""
        covariates = self.covariates
        if covariates is not None:
            covariates = np.pad(covariates, ((before, after), (0, 0)))
        shape, steady = (
            None if values is None else np.pad(1.0 * values, (before, after))
            for values in (self.shape, self.steady)
        )
        return replace(self, shape=np.asarray(shape), covariates=covariates, steady=steady)


@dataclass(frozen=True)
class Prior:
    """One hypothesis. Several may compete, each weighed by how well it predicts the readings."""

    name: str
    columns: Floats  # unknowns × (1 + patterns): the centre, then each pattern
    laws: sparse.csr_array  # A. The first are the nodes' balances.
    targets: Floats  # laws × (1 + patterns)
    errors: Sequence[Component]  # per unknown
    slack: Sequence[Component]  # per law
    weights: Sequence[Component] = ()  # per pattern
    drops: sparse.csr_array | None = None  # G, unknowns × nodes; blank where a node is grounded
    # What the centre had to be blind to while the readings were judged. Only the mean takes it.
    hindsight: Floats | None = None
    planned_patterns: Floats | None = None  # more doubts, of unit variance, that matter to plans
    log_odds: float = 0.0  # against the other hypotheses
    loops: bool = False  # they balance by law, so a link's own error is evidence of a fault
    rival: bool = False  # it does without the network's own physics
    follows: bool = False  # so like the prior before it that its fit starts from that one's levels
    caution: str | None = None  # what the user should hear if this one wins
    relinearised: Callable[[Floats], "Prior"] | None = None  # about an answer, if it is nonlinear
    for_plans: Callable[[Floats], "Prior"] | None = None  # the same, if plans need more doubt

    @cached_property
    def misfits(self) -> Floats:
        """What each column leaves of its targets."""
        return self.targets - self.laws @ self.columns

    def within(self, links: Ints, among: int, border: float) -> "Prior":
        """For some `links`, and the other unknowns that lie between them.

        The first `among` unknowns are links. Each that a law loses adds `border` to its slack.
        """
        outer = np.diff(self.laws[:, links].indptr) == 0
        between = np.flatnonzero((outer @ abs(self.laws))[among:] == 0)
        unknowns = np.append(links, among + between)
        inside = self.laws[:, unknowns]
        laws = np.flatnonzero(np.diff(inside.indptr))
        lost = (np.diff(self.laws.indptr) - np.diff(inside.indptr))[laws]
        drops = self.drops
        if drops is not None:
            drops = grounded(drops[unknowns][:, laws[laws < drops.shape[1]]])
        return replace(
            self,
            columns=self.columns[unknowns],
            laws=inside[laws],
            targets=self.misfits[laws] + inside[laws] @ self.columns[unknowns],
            errors=[part[unknowns] for part in self.errors],
            slack=[*(part[laws] for part in self.slack), Component("border", border * lost)],
            drops=drops,
            hindsight=None,
        )


def grounded(drops: sparse.csr_array, held: Mask | None = None) -> sparse.csr_array:
    """Without the potentials that are `held`, nor one of each group that could rise as a whole."""

    def without(nodes: Mask) -> sparse.csr_array:
        kept = sparse.csr_array(drops @ sparse.diags_array(1.0 * ~nodes))
        kept.eliminate_zeros()
        return kept

    held = np.zeros(drops.shape[1], dtype=bool) if held is None else held.copy()
    sizes = abs(free := without(held))
    group = csgraph.connected_components(sizes.T @ sizes, connection="strong")[1]
    tied = np.bincount(group, sizes.T @ np.abs(free.sum(axis=1))) > 0
    held[np.unique(group, return_index=True)[1][~tied]] = True
    return without(held)
