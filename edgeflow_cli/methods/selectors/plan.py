"""A plan of sensors: which sites, within a budget, and what each one gains."""

from dataclasses import dataclass, replace

import numpy as np

from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Request, Selector
from edgeflow_cli.methods.selectors.design import Design
from edgeflow_cli.methods.selectors.greedy import Offer, greedy, known
from edgeflow_cli.methods.selectors.variance_reduction import auto_selection
from edgeflow_cli.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Plan:
    sites: Ints
    gains: Floats  # shares of the expected squared error; NaN without a model
    error: float  # the expected RMSE over all links beforehand
    determined: tuple[int, int]  # unmeasured flows that are fixed, before and after
    complete: bool  # afterwards, nothing is left to learn


@single_threaded
def make_plan(
    workspace: Workspace,
    request: Request,
    selector: Selector | None,
    design: Design | None,
    offer: Offer,
    money: float | None,
    plain: bool,
) -> Plan:
    """`request.budget` is the most sites there can be. A `plain` request says all there is.

    With no `selector`, the design chooses.
    """
    budget, evidence = request.budget if money is None else money, request.evidence
    if selector or design is None:
        asked = request if plain else replace(request, budget=int(request.candidates.sum()))
        options = [_affordable((selector or auto_selection)(workspace, asked).order, offer, budget)]
    elif plain:
        options = [auto_selection(workspace, request, design).order.tolist()]
    else:
        # Cheap sites can use up the money for one dear site that was worth more than all of them.
        options = [
            greedy(design, evidence, evidence.measured, offer, budget, request.rng(), thrifty)
            for thrifty in ([True] if money is None else [True, False])
        ]
        if money is None:
            options = [
                _affordable(np.append(options[0], np.flatnonzero(offer.free)), offer, budget)
            ]
    plans = [_scored(workspace, request, design, offer, sites) for sites in options]
    return max(plans, key=lambda plan: round(float(plan.gains.sum()), 2))


def _affordable(order: Ints, offer: Offer, budget: float) -> list[int]:
    sites, free = [], offer.free.copy()
    for site in order.astype(int).tolist():
        if free[site] and offer.cost[site] * (1 - 1e-12) <= budget:
            sites.append(site)
            free[offer.site == offer.site[site]], budget = False, budget - offer.cost[site]
    return sites


def _scored(
    workspace: Workspace, request: Request, design: Design | None, offer: Offer, sites: list[int]
) -> Plan:
    network, evidence = workspace.network, request.evidence
    read = [(rank, edge) for rank, site in enumerate(sites) for edge in offer.edges(site)]
    rank, edges = np.array(read, dtype=int).reshape(-1, 2).T
    first = np.sort(np.unique(edges, return_index=True)[1])  # two junctions may share a road
    rank, edges = (part[first[~evidence.measured[edges[first]]]] for part in (rank, edges))
    taken, gains, error = evidence.measured, np.full(len(sites), np.nan), np.nan
    before = known(workspace, evidence, taken)
    if design is not None:
        removed, total = design.removed(taken, edges)
        for index, edge in enumerate(edges if evidence.stated(network.n).any() else ()):
            removed[index] *= not known(workspace, evidence, taken)[edge]
            taken[edge] = True
        gains = np.bincount(rank, removed, len(sites)) / (max(total, removed.sum()) or 1)
        error = design.unit * np.sqrt(total / network.m) * (not before.all())
    taken[edges] = True
    after = known(workspace, evidence, taken)
    determined = int((before & ~evidence.measured).sum()), int((after & ~taken).sum())
    if before.all():
        determined = determined[0], determined[0]
    return Plan(np.array(sites, dtype=int), gains, float(error), determined, bool(after.all()))
