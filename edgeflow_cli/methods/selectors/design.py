"""What is still unknown of the flows, and how much of it a sensor would remove."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.special import softmax

from edgeflow_cli.methods.estimators.auto.estimator import typical_flow
from edgeflow_cli.methods.estimators.auto.fitting import fit_model
from edgeflow_cli.methods.estimators.auto.gaussian import Posterior, Prior
from edgeflow_cli.methods.estimators.auto.intervals import REACH
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.series.history import Filled
from edgeflow_cli.methods.sites import validation_groups
from edgeflow_cli.model.arrays import Floats, Ints, Mask

BLOCK = 96  # sensors between refactorisations
# Variance reduction is a trap under a prior of pure conservation: it favours idle short cycles.
# So the design always allows for a leak that crosses the network. It was set on the four cities.
_LEAK, _LEAST_NOISE = 0.7, 1e-3
# Of a history: the patterns kept, and the share of each link's variance that is taken as its own,
# since the future differs from the past. These were set on england-srn and eia930.
_PATTERNS, _OWN = 60, 0.2
# That share is at most this multiple of what the few main patterns leave, so that links which
# have always moved as one are still taken to.
_MAIN, _ERRATIC = 8, 20


class Covariance:
    """Of the flows, once the `taken` edges are read."""

    def __init__(self, design: "Design", taken: Mask) -> None:
        sensors = np.flatnonzero(taken)
        self._posterior = Posterior(
            design.workspace, design.prior, sensors, np.zeros(len(sensors)), design.noise[sensors]
        )
        weights = self._posterior.weights(design.deviations)
        self._loadings = self._posterior.loadings(weights)
        self.diagonal = self._posterior.variance(weights)

    def times(self, vectors: Floats) -> Floats:
        shared = self._loadings @ (self._loadings.T @ vectors)
        return self._posterior.local_covariance_times(vectors) + shared

    def columns(self, edges: Ints) -> Floats:
        picking = np.zeros((len(self.diagonal), len(edges)))
        picking[edges, np.arange(len(edges))] = 1
        return self.times(picking)


@dataclass(frozen=True)
class Design:
    workspace: Workspace
    prior: Prior
    deviations: Floats  # of the weights of the prior's patterns
    noise: Floats  # of each edge's sensor, present or future
    unit: float  # the flow whose square is a variance of 1

    @classmethod
    def of(
        cls, workspace: Workspace, evidence: Evidence, error: tuple[float, float] = (0, 0)
    ) -> "Design":
        """From the model that `auto` fits. `error` is a new sensor's: absolute, and as a share."""
        network, typical = workspace.network, typical_flow(evidence)
        scaled = evidence.in_units_of(typical)
        found = fit_model(workspace, scaled, validation_groups(network, scaled))
        prior, noise = found.model.prior, found.model.noise
        if found.family.recipe.name == "conservation":
            # Large flows lie near large flows, so the estimate so far says where the variance is.
            at_nodes = network.mean_at_nodes(found.flow**2)
            nearby = at_nodes[network.tail] + at_nodes[network.head]
            growth = 1 + nearby / (nearby.mean() or 1)
            variances = prior.variances * growth / growth.mean()
            prior = replace(
                prior,
                variances=variances,
                slack=np.where(evidence.stated(network.n), prior.slack, _LEAK),
                conductances=np.sqrt(variances),
                grounding=found.family.recipe.router.grounding,
            )
        new = (error[0] / typical) ** 2 + (error[1] * found.flow) ** 2
        stated = np.where(evidence.measured, scaled.error_variances, new) / found.scale
        noise = np.maximum(noise + stated, _LEAST_NOISE * prior.variances)
        deviations = found.deviations
        if not evidence.measured.any():  # nothing has chosen among the patterns' sizes yet
            sizes, odds = zip(*found.family.recipe.mixes, strict=True)
            deviations = np.sqrt(softmax(odds) @ np.square(sizes))
        return cls(workspace, prior, deviations, noise, typical * np.sqrt(found.scale))

    @classmethod
    def of_history(cls, workspace: Workspace, filled: Filled) -> "Design":
        """The flows will vary as they have."""
        network, (patterns, own) = workspace.network, _patterns(filled)
        unit = float(np.sqrt(np.mean(own))) or 1.0
        own = own / unit**2 + 1e-9
        prior = Prior(
            own, np.full(network.n, 1e9 * own.max()), np.zeros(network.m), patterns / unit
        )
        return cls(workspace, prior, np.ones(patterns.shape[1]), _LEAST_NOISE * own, unit)

    def varying(self, filled: Filled) -> "Design":
        """With a history's variation on top of the doubt about the means."""
        patterns = _patterns(filled)[0] / self.unit
        prior = replace(self.prior, patterns=np.hstack([self.prior.patterns, patterns]))
        deviations = np.append(self.deviations, np.ones(patterns.shape[1]))
        return replace(self, prior=prior, deviations=deviations)

    def removed(self, taken: Mask, edges: Ints) -> tuple[Floats, float]:
        """The variance that reading each of `edges` in turn removes, and all there was before."""
        taken, parts, total = taken.copy(), [np.zeros(0)], 0.0
        for first in range(0, max(len(edges), 1), BLOCK):
            covariance, block = Covariance(self, taken), edges[first : first + BLOCK]
            total = total or float(covariance.diagonal.sum())
            if len(block):
                columns = covariance.columns(block)
                values, vectors = linalg.eigh(columns[block])  # rounding can make it indefinite
                among = (vectors * np.maximum(values, 0)) @ vectors.T + np.diag(self.noise[block])
                among += 1e-13 * among.max() * np.eye(len(block))
                steps = linalg.solve_triangular(linalg.cholesky(among, True), columns.T, lower=True)
                parts.append((steps**2).sum(axis=1))
                taken[block] = True
        return np.concatenate(parts), total


def _patterns(filled: Filled) -> tuple[Floats, Floats]:
    """Links × patterns, and each link's own variance beside them."""
    changes = (filled.flow - filled.flow.mean(axis=0)) / np.sqrt(len(filled.flow))
    basis = changes @ np.random.default_rng(0).normal(size=(changes.shape[1], _PATTERNS))
    for _ in range(3):
        basis = np.linalg.qr(changes @ (changes.T @ basis))[0]
    directions, sizes, _ = np.linalg.svd(changes.T @ basis, full_matrices=False)
    patterns, variance = directions * sizes, (changes**2).sum(axis=0)
    main = patterns[:, : min(_MAIN, 1 + len(patterns) // 4)]
    erratic = 1 - (main**2).sum(axis=1) / (variance + 1e-300)
    patterns *= np.sqrt(1 - np.clip(_ERRATIC * erratic, 0, _OWN))[:, None]
    doubt = np.mean(((filled.upper - filled.lower) / (2 * REACH)) ** 2, axis=0)
    return patterns, np.maximum(variance - (patterns**2).sum(axis=1), 0) + doubt
