"""The `auto` selection: measure where the model has most to learn."""

from dataclasses import replace

import numpy as np

from edgeflow_cli.errors import warn
from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.estimators.auto.fitting import is_tractable
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Ranking, Request
from edgeflow_cli.methods.selectors.bisection import recursive_bisection
from edgeflow_cli.methods.selectors.design import Design
from edgeflow_cli.methods.selectors.greedy import Offer, greedy
from edgeflow_cli.model.arrays import Ints

MAX_WORK = 2e9  # sensors × edges
_GROWTH = 0.35  # of the readings, from one round to the next


def can_plan(workspace: Workspace, sensors: int) -> bool:
    return is_tractable(workspace) and sensors * workspace.network.m <= MAX_WORK


@single_threaded
def auto_selection(workspace: Workspace, request: Request, design: Design | None = None) -> Ranking:
    """In rounds, if sensors can be read as they go in; otherwise from the readings there are."""
    if not can_plan(workspace, request.budget):
        warn("this many sensors on this network is too much for auto's model, so it bisects.")
        return Ranking(recursive_bisection(workspace, request).order[: request.budget])
    evidence, free = request.evidence, request.candidates
    budget, rng = min(request.budget, int(free.sum())), request.rng()
    order = _opening(workspace, request, budget)
    while len(order) < budget:
        count, taken = budget - len(order), evidence.measured
        free[order], taken[order] = False, True
        if request.read is not None:
            readings = evidence.readings.copy()
            readings[order] = request.read(order)
            evidence, design = replace(evidence, readings=readings), None
            count = min(count, 1 + int(_GROWTH * taken.sum()))
        design = design or Design.of(workspace, evidence)
        picks = greedy(design, evidence, taken, Offer.of(free), count, rng)
        free[picks] = False
        order = np.concatenate([order, picks, np.flatnonzero(free)[: count - len(picks)]]).astype(
            int
        )
    return Ranking(order)


def _opening(workspace: Workspace, request: Request, budget: int) -> Ints:
    """With only a bare graph to go on, the first sensors cut it into even parts."""
    network, evidence, model = workspace.network, request.evidence, request.evidence.model
    count = min(int(tuning.FIRST_CUTS * network.m) - int(evidence.measured.sum()), budget)
    modelled = any(part is not None for part in (model.flow, model.conductance, model.travel))
    if count <= 0 or modelled or evidence.stated(network.n).any():
        return np.zeros(0, dtype=np.intp)
    return recursive_bisection(workspace, replace(request, budget=count)).order[:count]
