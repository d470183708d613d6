"""The fitted model's flow on every edge, and what it would have said of each reading unseen."""

from typing import Any

import numpy as np

from edgeflow_cli.methods.balances.regions import Regions
from edgeflow_cli.methods.estimators.auto.attributes import refine
from edgeflow_cli.methods.estimators.auto.averaging import Fit
from edgeflow_cli.methods.estimators.auto.fitting import fit_model
from edgeflow_cli.methods.estimators.auto.gaussian import Posterior
from edgeflow_cli.methods.estimators.auto.intervals import Prediction
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.balance import balance
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.sites import validation_groups
from edgeflow_cli.model.arrays import Floats, Ints

_FOLDS = 8
# However exactly a few readings balance, they cannot show that the other junctions do.
_UNSEEN_LEAK = 0.002


def predict(workspace: Workspace, evidence: Evidence) -> Prediction:
    network, groups = workspace.network, validation_groups(workspace.network, evidence)
    found = fit_model(workspace, evidence, groups)
    model, edges = found.model, np.flatnonzero(evidence.measured)
    posterior = model.given(evidence, found.scale)
    weights, outflow = posterior.weights(found.deviations), network.divergence(found.flow)
    certainty = found.scale * posterior.variance(weights)
    variance = certainty + found.scale * model.noise + found.disagreement
    flow = _feasible(workspace, evidence, found.flow, posterior)

    # From here on, each measured edge holds what the other sites say of it.
    if len(np.unique(groups[edges])) == len(edges):
        ((errors, variances),) = posterior.leave_one_out([weights])
        flow[edges], variance[edges] = evidence.readings[edges] - errors, found.scale * variances
    else:
        flow[edges], variance[edges] = _cross_validate(found, evidence, groups)
    flow = evidence.clipped(refine(workspace, evidence, evidence.clipped(flow), variance, groups))

    # Injections that cannot all be met leave the flows around them in that much doubt.
    doubt = evidence.unmet(outflow) ** 2
    nearby = network.mean_at_nodes(found.flow**2) * ~evidence.stated(network.n)
    doubt += _UNSEEN_LEAK * nearby / (1 + len(edges) / 3) ** 2
    variance += (doubt[network.tail] + doubt[network.head]) * ~evidence.measured
    noise = found.scale * model.noise.mean()
    fitted = {"physics": found.family.recipe.name, "sensor_noise": float(np.sqrt(noise))}
    return Prediction(
        flow,
        np.sqrt(variance),
        np.sqrt(certainty),
        evidence.measured,
        _levels(found) | fitted,
        found.family.recipe.confidence,
    )


def _feasible(
    workspace: Workspace, evidence: Evidence, flow: Floats, posterior: Posterior
) -> Floats:
    """The most probable flow that keeps within the bounds, and meets injections that can be met."""
    network, prior, variances = workspace.network, posterior.prior, posterior.variances
    outflow, local = network.divergence(flow), network.mean_at_nodes(prior.variances)
    slack, stated = np.maximum(prior.slack, 1e-6 * local), evidence.stated(network.n)
    if (
        stated.any()
        and evidence.errors is None
        and not Regions.of(network, evidence).contradicted.any()
    ):
        outflow, slack = outflow + evidence.unmet(outflow), np.where(stated, slack / 1e3, slack)
        flow = np.where(evidence.measured, evidence.readings, flow)
        variances = variances * ~evidence.measured
    elif (evidence.clipped(flow) == flow).all():
        return flow.copy()
    return balance(workspace, flow, variances, outflow, slack, evidence.bounds, stiff=True)


def _cross_validate(found: Fit, evidence: Evidence, groups: Ints) -> Floats:
    """The mean and variance of each reading, from the best model without that reading's fold."""
    edges, model = np.flatnonzero(evidence.measured), found.model
    fold = np.random.default_rng(0).permutation(groups.max() + 1)[groups[edges]] % _FOLDS
    answers = np.empty((2, len(edges)))
    for number in np.unique(fold):
        posterior = model.given(evidence.showing(edges[fold != number]), found.scale)
        weights, hidden = posterior.weights(found.deviations), edges[fold == number]
        variances = found.scale * (posterior.variance(weights, hidden) + model.noise[hidden])
        variances += evidence.error_variances[hidden]
        answers[:, fold == number] = posterior.mean(weights.mean)[hidden], variances
    return answers


def _levels(found: Fit) -> dict[str, Any]:
    """The best model's fitted variances. `trend` is the leak, if that crosses the network."""
    levels = found.family.levels(found.point)
    fitted = {term.name: levels[term.name] for term in found.family.terms if len(term.levels) > 1}
    leak = fitted.get("leak", 0.0)
    return fitted | {"leak": leak, "trend": leak * found.family.recipe.spreads}
