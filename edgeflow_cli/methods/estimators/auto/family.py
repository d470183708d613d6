"""The Gaussian models that `auto` chooses among, and how likely each is beforehand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edgeflow_cli.methods.estimators.auto.gaussian import Prior
from edgeflow_cli.methods.linalg.modes import low_modes
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Evidence
from edgeflow_cli.model.arrays import Floats

MODES = 100

# The variance of a node's imbalance and of a sensor's error, over that of an edge's flow.
LEAKS = 10.0 ** np.arange(-3.5, 2)
LEAK_LOG_PRIOR = -0.5 * ((np.log10(LEAKS) + 1.7) / 0.8) ** 2  # centred near FlowSSL's λ²
NOISES = np.array([1e-6, 1e-3, 1e-2, 0.1, 0.5, 2.0])
NOISE_LOG_PRIOR = np.log([0.8, 0.05, 0.05, 0.05, 0.03, 0.02])

_NO_TREND = 0.8  # prior probability
_TREND_STRENGTHS = 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0
_TREND_MODES = [1, 4, 12, 35]  # whose eigenvalues are tried as the trend's scale
_MEAN_DEVIATION = 3.0  # of the weight on each column of the mean
_TERMINAL = 300.0  # how much more a likely source leaks than another node
_OPEN_SLACK = 10.0


@dataclass(frozen=True)
class Trend:
    """Mode k of the Laplacian carries a gradient flow of variance g·(w/κ)/(1 + w/κ)³."""

    strength: float  # g
    scale: float  # κ
    log_prior: float = 0.0


def modes(workspace: Workspace) -> tuple[Floats, Floats]:
    return low_modes(workspace, MODES)


@dataclass(frozen=True)
class Family:
    """The models for one network, one set of edge variances and one guess at the mean."""

    workspace: Workspace
    evidence: Evidence
    prior_variances: Floats
    means: Floats  # edges × columns, any mix of which may be the mean flow

    @cached_property
    def trends(self) -> list[Trend]:
        values = self.workspace.cached(modes)[0]
        scales = np.unique(values.take(_TREND_MODES, mode="clip")) if len(values) else values
        pairs = [(strength, scale) for strength in _TREND_STRENGTHS for scale in scales]
        # A strong, short-range trend can mimic almost anything, so it needs more evidence.
        share = np.log((1 - _NO_TREND) / max(len(pairs), 1))
        rivals = [Trend(g, kappa, share - np.log1p(g * kappa) / 2) for g, kappa in pairs]
        return [Trend(0.0, 1.0, np.log(_NO_TREND)), *rivals]

    def deviations(self, trend: Trend) -> Floats:
        """The prior standard deviation of each pattern's weight."""
        ratio = self.workspace.cached(modes)[0] / trend.scale
        variances = trend.strength * ratio / (1 + ratio) ** 3
        return np.concatenate(
            [np.sqrt(variances), np.full(2 * self.means.shape[1], _MEAN_DEVIATION)]
        )

    def prior(self, leak: float) -> Prior:
        """Trends enter as injections, so they follow wide edges and spare balanced nodes."""
        network, (values, vectors) = self.workspace.network, self.workspace.cached(modes)
        slack, share = self._nodes(leak)
        factor = self.workspace.factor.update(self.prior_variances, slack)
        injections = np.column_stack(
            [
                self.evidence.known_outflow(network.n),
                vectors * (np.outer(share, values) + slack[:, None]) / np.sqrt(values),
                network.incidence @ self.means,
            ]
        )
        routed = network.incidence.T @ factor.solve(injections)
        routed *= self.prior_variances[:, None]
        # Each mean column comes as it is and balanced, since only the readings can say which.
        balanced = routed[:, 1 + len(values) :]
        balanced[:] = self.means - balanced
        stated = self.evidence.stated(network.n)
        raw = balanced if stated.any() else self.means
        patterns = np.column_stack([routed[:, 1:], raw])
        return Prior(
            self.prior_variances, slack, routed[:, 0].copy(), patterns, factor.log_determinant()
        )

    def _nodes(self, leak: float) -> tuple[Floats, Floats]:
        """Each node's slack, and its share of the injections of a trend."""
        evidence, nodes = self.evidence, self.workspace.network.n
        leakiness = np.ones(nodes)
        if evidence.terminals is not None and evidence.terminals.any():
            leakiness = np.where(evidence.terminals, _TERMINAL, 1) / np.sqrt(_TERMINAL)
        slack, stated = leak * leakiness, evidence.stated(nodes)
        # A stated injection is all but exact, unless the readings call for a very large leak.
        slack[stated], leakiness[stated] = max(1e-4 * leak**2, 1e-8), 0
        if evidence.open_nodes is not None:
            slack[evidence.open_nodes], leakiness[evidence.open_nodes] = (
                _OPEN_SLACK,
                np.sqrt(_TERMINAL),
            )
        return slack, np.minimum(leakiness / (leakiness.mean() or 1), 10)
