"""The Gaussian models of one recipe: one for each choice of its terms' levels."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edgeflow_cli.methods.estimators.auto.gaussian import Posterior, Prior
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.triangular import Triangular
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.recipe import Recipe, Term
from edgeflow_cli.methods.physics.router import HELD
from edgeflow_cli.model.arrays import Floats

Point = tuple[int, ...]  # the index of each term's level

# Floors, relative to the local variance, that keep exact readings and injections solvable.
_LEAST_SLACK, _LEAST_NOISE = 1e-9, 1e-8


@dataclass(frozen=True)
class Model:
    """One Gaussian prior, with the noise that each edge's reading would have."""

    workspace: Workspace
    prior: Prior
    noise: Floats

    def given(self, evidence: Evidence, scale: float = 1.0) -> Posterior:
        """The prior's variances are in units of `scale`, unlike the stated errors."""
        edges = np.flatnonzero(evidence.measured)
        noise = self.noise[edges] + evidence.error_variances[edges] / scale
        return Posterior(self.workspace, self.prior, edges, evidence.readings[edges], noise)


@dataclass(frozen=True)
class Family:
    workspace: Workspace
    evidence: Evidence
    recipe: Recipe

    @cached_property
    def terms(self) -> list[Term]:
        terms = *self.recipe.circulation, *self.recipe.injections, *self.recipe.noise
        return [term for term in terms if term.shape.any()]

    def point(self, **indices: int) -> Point:
        """The likeliest point, but for the named terms."""
        return tuple(indices.get(term.name, int(term.log_prior.argmax())) for term in self.terms)

    @property
    def textbook(self) -> Point:
        return self.point(**self.recipe.textbook)

    def neighbours(self, point: Point) -> list[Point]:
        return [
            (*point[:axis], index, *point[axis + 1 :])
            for axis, term in enumerate(self.terms)
            for index in (point[axis] + 1, point[axis] - 1)
            if 0 <= index < len(term.levels)
        ]

    def levels(self, point: Point) -> dict[str, float]:
        return {t.name: float(t.levels[index]) for t, index in zip(self.terms, point, strict=True)}

    def log_prior(self, point: Point) -> float:
        pairs = zip((term.log_prior for term in self.terms), point, strict=True)
        return float(sum(logs[index] - np.logaddexp.reduce(logs) for logs, index in pairs))

    def model(self, point: Point) -> Model:
        network, recipe, levels = self.workspace.network, self.recipe, self.levels(point)
        variances, slack, noise = (
            sum(
                (levels[term.name] * term.shape for term in terms if term.name in levels),
                np.zeros(size),
            )
            for terms, size in [
                (recipe.circulation, network.m),
                (recipe.injections, network.n),
                (recipe.noise, network.m),
            ]
        )
        slack += _LEAST_SLACK * np.where(network.degree, network.mean_at_nodes(variances), 1)
        router = recipe.router
        slack[router.held] = HELD
        prior = Prior(variances, slack, recipe.centre, recipe.patterns)
        if recipe.spreads:
            size = router.log_determinant(slack)
            prior = replace(prior, conductances=router.conductances, grounding=router.grounding)
        else:
            size = Triangular.of(self.workspace, variances, slack).log_determinant
        prior = replace(prior, log_determinant=size)
        if self.evidence.injection is not None:
            unmet = self.evidence.unmet(network.divergence(recipe.centre))
            prior = replace(prior, centre=prior.centre + router.carry(unmet, slack))
        return Model(self.workspace, prior, noise + _LEAST_NOISE * variances)
