"""The `auto` selection: cut the network first, then measure where the model has most to learn."""

from dataclasses import replace

import numpy as np

from edgeflow_cli import progress
from edgeflow_cli.errors import warn
from edgeflow_cli.methods.estimators.auto.estimator import is_tractable, typical_flow
from edgeflow_cli.methods.estimators.auto.fitting import fit_model
from edgeflow_cli.methods.estimators.auto.gaussian import Posterior, Prior
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Ranking, Request
from edgeflow_cli.methods.selectors.bisection import recursive_bisection
from edgeflow_cli.methods.sites import validation_groups
from edgeflow_cli.model.arrays import Floats, Ints, Mask

MAX_WORK = 2e9  # sensors × edges
_FIRST_CUTS = 0.03  # share of the edges
_GROWTH = 0.35  # of the readings, from one round to the next
_PROBES = 128
_BLOCK = 96  # picks between refactorisations
# Variance reduction is a trap under a prior of pure conservation: it favours idle short cycles.
# So the design always allows for a leak that crosses the network. It was set on the four cities.
_LEAK, _LEAST_NOISE = 0.7, 1e-3


@single_threaded
def auto_selection(workspace: Workspace, request: Request) -> Ranking:
    """In rounds, if sensors can be read as they go in; otherwise from the readings there are."""
    edges = workspace.network.m
    if not is_tractable(workspace) or request.budget * edges > MAX_WORK:
        warn("this many sensors on this network is too much for auto's model, so it bisects.")
        return Ranking(recursive_bisection(workspace, request).order[: request.budget])
    evidence, free = request.evidence, request.candidates
    budget, rng = min(request.budget, int(free.sum())), request.rng()
    opening = min(int(_FIRST_CUTS * edges) - int(evidence.measured.sum()), budget)
    order: Ints = np.zeros(0, dtype=np.intp)
    if opening > 0 and evidence.physics.flow is None:
        order = recursive_bisection(workspace, replace(request, budget=opening)).order[:opening]
    while len(order) < budget:
        count = budget - len(order)
        free[order] = False
        taken = evidence.measured
        taken[order] = True
        if request.read is not None:
            readings = evidence.readings.copy()
            readings[order] = request.read(order)
            evidence, count = (
                replace(evidence, readings=readings),
                min(count, 1 + int(_GROWTH * taken.sum())),
            )
        order = np.concatenate([order, _plan(workspace, evidence, taken, free, count, rng)])
    return Ranking(order)


def _plan(
    workspace: Workspace,
    evidence: Evidence,
    taken: Mask,
    free: Mask,
    count: int,
    rng: np.random.Generator,
) -> Ints:
    network, scaled = workspace.network, evidence.in_units_of(typical_flow(evidence))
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
    noise = np.maximum(noise, _LEAST_NOISE * prior.variances)

    picks, taken, free = list[int](), taken.copy(), free.copy()
    with progress.task("Placing sensors", count) as advance:
        while len(picks) < count:
            size = min(_BLOCK, count - len(picks))
            picks += _greedy(workspace, prior, found.deviations, noise, taken, free, size, rng)
            taken[picks], free[picks] = True, False
            advance(size)
    return np.array(picks, dtype=np.intp)


def _greedy(
    workspace: Workspace,
    prior: Prior,
    deviations: Floats,
    noise: Floats,
    taken: Mask,
    free: Mask,
    count: int,
    rng: np.random.Generator,
) -> list[int]:
    """Repeatedly take the edge whose reading removes most variance from all edges together.

    That is ‖Σₑ‖²/(Σₑₑ + noise). The norms of Σ's rows come from a random sketch ΣZ, and each
    pick lowers Σ by one outer product.
    """
    edges, sensors = workspace.network.m, np.flatnonzero(taken)
    posterior = Posterior(workspace, prior, sensors, np.zeros(len(sensors)), noise[sensors])
    weights = posterior.weights(deviations)
    loadings = posterior.loadings(weights)

    def covariance_times(vectors: Floats) -> Floats:
        return posterior.local_covariance_times(vectors) + loadings @ (loadings.T @ vectors)

    probes = np.eye(edges) if edges <= _PROBES else rng.choice([-1.0, 1.0], (edges, _PROBES))
    sketch, variance = covariance_times(probes), posterior.variance(weights)
    norms = np.where(free, (sketch**2).sum(axis=1), -np.inf)
    steps, sketched = np.empty((count, edges)), np.empty((count, probes.shape[1]))
    picks = []
    for done in range(count):
        edge = int((norms / (np.maximum(variance, 0) + noise)).argmax())
        earlier = steps[:done, edge]
        root = np.sqrt(max(variance[edge], 0) + noise[edge])
        column = covariance_times(np.eye(edges, 1, -edge))[:, 0]
        steps[done] = step = (column - earlier @ steps[:done]) / root
        sketched[done] = row = (sketch[edge] - earlier @ sketched[:done]) / root
        overlap = sketch @ row - (sketched[:done] @ row) @ steps[:done]
        norms += step * (step * (row @ row) - 2 * overlap)
        variance -= step**2
        norms[edge] = -np.inf
        picks.append(edge)
    return picks
