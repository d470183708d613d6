"""What is still unknown of the flows, and how much of it a sensor would remove."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.posterior import Model, Posterior, Variances
from edgeflow_cli.methods.engine.prior import Prior
from edgeflow_cli.methods.estimators.auto.fitting import fit_model, typical_flow
from edgeflow_cli.methods.evidence import Evidence, Rows
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.circuit import pressure_rows
from edgeflow_cli.methods.physics.registry import readings
from edgeflow_cli.model.arrays import Floats, Ints, Mask

BLOCK = 96  # sensors between refactorisations
_LEAST_NOISE = 1e-3  # of a sensor, over its link's variance


class Covariance:
    """Of the flows, and of any pressures that `taken` goes on to, once those taken are read."""

    def __init__(self, design: "Design", taken: Mask) -> None:
        sensors = np.flatnonzero(taken)
        rows = Rows.of_links(sensors, len(taken), np.zeros(len(sensors)), design.noise[sensors])
        rows = rows if design.loggers is None else rows + design.loggers
        self._posterior = Posterior(Model(design.workspace, design.prior, rows), design.variances)
        self._others = len(design.prior.columns) - len(taken)
        self.flows = design.workspace.network.m
        self.diagonal = self._posterior.variance()[: len(taken)]

    def times(self, vectors: Floats) -> Floats:
        padded = np.pad(vectors, ((0, self._others), (0, 0)))
        return self._posterior.covariance_times(padded)[: len(vectors)]

    def columns(self, edges: Ints) -> Floats:
        picking = np.zeros((len(self.diagonal), len(edges)))
        picking[edges, np.arange(len(edges))] = 1
        return self.times(picking)


@dataclass(frozen=True)
class Design:
    workspace: Workspace
    prior: Prior
    variances: Variances
    noise: Floats  # of each unknown's sensor, present or future
    unit: float  # the flow whose square is a variance of 1
    loggers: Rows | None = None  # the pressures that are read already

    @classmethod
    def of(
        cls, workspace: Workspace, evidence: Evidence, error: tuple[float, float] = (0, 0)
    ) -> "Design":
        """From the model that `auto` fits. `error` is a new sensor's: absolute, and as a share."""
        scaled, edges = evidence.in_units_of(unit := typical_flow(evidence)), workspace.network.m
        best = fit_model(workspace, scaled)[0]
        flow = best.given(readings(scaled, scaled.rows)).mean()[:edges]
        prior = best.prior.for_plans(flow) if best.prior.for_plans else best.prior
        variances = best.levels.variances(prior)
        new = (error[0] / unit) ** 2 + (error[1] * flow) ** 2
        noise = np.where(evidence.measured, scaled.error_variances, new)
        noise = np.maximum(noise, _LEAST_NOISE * variances.errors[:edges])
        loggers = pressure_rows(scaled) if len(prior.columns) > edges else None
        if loggers is not None:  # its offset is part of what a logger reads
            noise = np.append(noise, _LEAST_NOISE * variances.errors[edges:])
        design = cls(workspace, prior, variances, noise, unit, loggers)
        more = prior.planned_patterns
        return design if more is None else design._with(unit * more)

    @classmethod
    def of_history(cls, workspace: Workspace, flow: Floats, doubt: Floats) -> "Design":
        """The flows will vary as they have. `doubt` is the mean variance of each link's past."""
        patterns, own = _patterns(flow)
        unit = float(np.sqrt(np.mean(own + doubt))) or 1.0
        own, no_laws = (own + doubt) / unit**2 + 1e-9, sparse.csr_array((0, len(own)))
        prior = Prior("history", np.zeros((len(own), 1)), no_laws, np.zeros((0, 1)), (), ())
        variances = Variances(own, np.zeros(0), np.zeros(0))
        return cls(workspace, prior, variances, _LEAST_NOISE * own, unit)._with(patterns)

    def varying(self, flow: Floats) -> "Design":
        """With a history's variation on top of the doubt about the means."""
        return self._with(_patterns(flow)[0])

    def _with(self, patterns: Floats) -> "Design":
        prior, weights = self.prior, np.append(self.variances.weights, np.ones(patterns.shape[1]))
        patterns = np.pad(patterns / self.unit, ((0, len(prior.columns) - len(patterns)), (0, 0)))
        columns, targets = [prior.columns, patterns], [prior.targets, prior.laws @ patterns]
        prior = replace(prior, columns=np.hstack(columns), targets=np.hstack(targets))
        return replace(self, prior=prior, variances=self.variances._replace(weights=weights))

    def removed(self, taken: Mask, edges: Ints) -> tuple[Floats, float]:
        """The variance that reading each of `edges` in turn removes, and all there was before."""
        taken, parts, total = taken.copy(), [np.zeros(0)], 0.0
        for first in range(0, max(len(edges), 1), BLOCK):
            covariance, block = Covariance(self, taken), edges[first : first + BLOCK]
            total = total or float(covariance.diagonal[: covariance.flows].sum())
            if len(block):
                columns = covariance.columns(block)
                values, vectors = linalg.eigh(columns[block])  # rounding can make it indefinite
                among = (vectors * np.maximum(values, 0)) @ vectors.T + np.diag(self.noise[block])
                among += 1e-13 * among.max() * np.eye(len(block))
                steps = linalg.solve_triangular(linalg.cholesky(among, True), columns.T, lower=True)
                parts.append((steps[:, : covariance.flows] ** 2).sum(axis=1))
                taken[block] = True
        return np.concatenate(parts), total


def _patterns(flow: Floats) -> tuple[Floats, Floats]:
    """Links × patterns, and each link's own variance beside them."""
    changes = (flow - flow.mean(axis=0)) / np.sqrt(len(flow))
    basis = changes @ np.random.default_rng(0).normal(size=(changes.shape[1], tuning.PAST_PATTERNS))
    for _ in range(3):
        basis = np.linalg.qr(changes @ (changes.T @ basis))[0]
    directions, sizes, _ = np.linalg.svd(changes.T @ basis, full_matrices=False)
    patterns, variance = directions * sizes, (changes**2).sum(axis=0)
    # Links that have always moved with the few main patterns are still taken to.
    main = patterns[:, : min(tuning.MAIN_PATTERNS, 1 + len(patterns) // 4)]
    erratic = 1 - (main**2).sum(axis=1) / (variance + 1e-300)
    patterns *= np.sqrt(1 - tuning.OWN_VARIANCE * np.clip(100 * erratic, 0, 1))[:, None]
    return patterns, np.maximum(variance - (patterns**2).sum(axis=1), 0)
