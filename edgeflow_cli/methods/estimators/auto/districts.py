"""A few districts of a very large network, whose readings are enough to choose a model's levels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edgeflow_cli.methods.estimators.auto.family import Family
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.hops import hops
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.recipe import Term
from edgeflow_cli.methods.physics.router import Router
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.network import Network

# With these, on three simulated networks of 400,000 edges, the error was within 1 % of that of a
# search of the whole, which took up to three times as long.
_WORTH_A_SAMPLE, _EDGES, _DISTRICTS = 300_000, 100_000, 8
_ENOUGH = 5000  # readings in the districts
_CROSSING = 3.0  # the variance of what enters by a cut edge, as at a blank injection


@dataclass(frozen=True)
class Districts:
    workspace: Workspace
    evidence: Evidence
    nodes: Ints  # their numbers in the whole network
    edges: Ints
    cut: Floats  # at each node, how many of its edges are left out

    @classmethod
    def of(cls, network: Network, evidence: Evidence) -> "Districts | None":
        """The edges nearest to some random sensors; None if the whole network should be used."""
        sensors = np.flatnonzero(evidence.measured)
        if network.m <= _WORTH_A_SAMPLE or len(sensors) < _ENOUGH:
            return None
        centres = network.tail[np.random.default_rng(0).choice(sensors, _DISTRICTS)]
        distance = hops(network.adjacency, centres)
        edges = np.argsort(distance[network.tail] + distance[network.head], kind="stable")
        edges = np.sort(edges[:_EDGES])
        if evidence.measured[edges].sum() < _ENOUGH:
            return None
        nodes, ends = np.unique([network.tail[edges], network.head[edges]], return_inverse=True)
        part = Network(range(len(nodes)), *ends.reshape(2, -1))
        cut, injection = network.degree[nodes] - part.degree, None
        if evidence.injection is not None:
            injection = np.where(cut, np.nan, evidence.injection[nodes])
        errors = np.sqrt(evidence.error_variances[edges])
        local = Evidence(evidence.readings[edges], injection, errors=errors)
        return cls(Workspace(part), local, nodes, edges, cut)

    def family(self, whole: Family) -> Family:
        """The same models, but that flow may cross the districts' borders."""

        def within(terms: Sequence[Term], kept: Ints) -> list[Term]:
            return [replace(term, shape=term.shape[kept]) for term in terms]

        recipe, router = whole.recipe, whole.recipe.router
        border = Term.fixed("border", _CROSSING * self.cut)
        recipe = replace(
            recipe,
            router=Router(self.workspace, router.conductances[self.edges], router.held[self.nodes]),
            circulation=within(recipe.circulation, self.edges),
            injections=[*within(recipe.injections, self.nodes), border],
            noise=within(recipe.noise, self.edges),
            centre=recipe.centre[self.edges],
            patterns=recipe.patterns[self.edges],
        )
        return Family(self.workspace, self.evidence, recipe)
