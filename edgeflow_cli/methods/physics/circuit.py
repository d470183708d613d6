"""What water and power share: flow runs down a potential, so loops balance too.

A full model's flow errs by what its supplies and demands err by, carried by Kirchhoff's laws, and
by a circulation that comes of errors in the conductances.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.prior import Component, Prior
from edgeflow_cli.methods.evidence import Evidence, PhysicalModel, Rows
from edgeflow_cli.methods.linalg.conditioning import System
from edgeflow_cli.methods.linalg.workspace import Workspace, grounding
from edgeflow_cli.methods.physics import balance
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network

# Conductances over their median, for links that are shut, weak or strong. More contrast would cost
# the solver its digits.
_SHUT, _WEAK, _STRONG = 1e-5, 1e-3, 1e3
_ANY = 1e12  # a variance that is infinite, to rounding
_FREE = 1e3  # one that is large, and still leaves the solver its digits


def relative(conductances: Floats) -> Floats:
    clipped = np.clip(conductances / _median(conductances), _WEAK, _STRONG)
    return np.where(conductances > 0, clipped, _SHUT)


def _median(conductances: Floats) -> float:
    live = conductances[conductances > 0]
    return float(np.median(live)) if len(live) else 1.0


def circuit(
    network: Network,
    evidence: Evidence,
    model: PhysicalModel,
    conductances: Floats,
    held: Mask,
    levels: tuning.Circuit,
    loaded: Floats | None = None,
) -> Prior:
    """The `held` nodes keep their potential, and supply whatever that takes.

    A link's flow changes by `loaded` times a relative error in its conductance.
    """
    flow, supply, demand = (np.asarray(part) for part in (model.flow, model.supply, model.demand))
    # A link that the model has shut carries whatever its meter says, whatever the potentials.
    reopened = (conductances == 0) * evidence.zero_filled**2
    # A valve that holds a pressure passes whatever that takes.
    valves = np.zeros(network.m) if model.regulating is None else model.regulating
    regulated = np.isin(
        np.arange(network.n), np.where(valves > 0, network.head, network.tail)[valves != 0]
    )
    median, held = _median(conductances), held & ~evidence.stated(network.n)
    conductances = np.where(valves != 0, _SHUT, relative(conductances))
    loaded = flow if loaded is None else loaded
    typical, part = np.abs(flow).mean() or 1.0, network.component
    usual = np.abs(demand if model.usual_demand is None else model.usual_demand)
    each = np.ones(network.n)
    anywhere = each * (np.median(usual) or usual.mean() or typical) ** 2
    # A plant may be anywhere in its range, even if the model has it off.
    capacity = 0 * supply if model.capacity is None else model.capacity
    sharing = supply**2 + capacity**2 + 1e-6 * anywhere + _ANY * held  # of a rise in every demand
    rise = sharing * (np.bincount(part, demand) / np.bincount(part, sharing))[part] - demand
    # Even a still link errs by a trifle of flow or of head, which spares the solver its digits.
    outflow, drop = network.divergence(flow), np.median(np.abs(flow) / conductances)
    floor = 1e-5 * (typical**2 + (drop * conductances) ** 2)
    tanks = held & (np.bincount(part, held) > 1)[part]  # a lone one's level changes no flow
    at_held = tanks[network.tail] | tanks[network.head]
    prior = Prior(
        model.physics,
        columns=np.outer(flow, [1, 1, 0]),
        laws=network.incidence.tocsr(),
        targets=balance.injections(network, evidence, np.column_stack([outflow, outflow, rise])),
        errors=[
            Component("resistance", loaded**2, levels.resistance, steady=np.sign(loaded)),
            Component("levels", at_held * (flow**2 + typical**2), tuning.TANK_LEVELS),
            Component("floor", floor + reopened + _FREE * typical**2 * (valves != 0)),
        ],
        slack=balance.slack(
            network,
            evidence,
            Component("demands", demand**2, levels.demands, steady=each),
            Component("supplies", supply**2, tuning.SUPPLIES, steady=each),
            Component("capacities", capacity**2, tuning.CAPACITIES, steady=each),
            # A burst is a share of all the demand, and could be at any node.
            Component("leak", anywhere * np.bincount(part)[part], levels.stray_draws, steady=each),
            Component("held", _ANY * held),
        ),
        weights=[Component("overall", np.ones(2), tuning.OVERALL)],
        drops=balance.potential_drops(network, conductances, held | regulated),
        loops=True,
    )
    return prior if evidence.pressures is None else _with_pressures(prior, model, median)


def pressure_rows(evidence: Evidence) -> Rows | None:
    """Each is of its node's departure from the model."""
    if evidence.pressures is None:
        return None
    value, variance = evidence.pressures.T
    read, links = np.flatnonzero(~np.isnan(value)), len(evidence.readings)
    departures = value - np.asarray(evidence.model.pressure)
    return Rows.of_links(links + read, links + len(value), departures[read], variance[read])


def _with_pressures(prior: Prior, model: PhysicalModel, conductance: float) -> Prior:
    """Each node's departure from the model follows the flows among the unknowns.

    `conductance` is the true one of a link that has 1 in the prior.
    """
    assert prior.drops is not None
    (nodes, links), typical = prior.laws.shape, np.abs(np.asarray(model.pressure)).mean() or 1.0
    each, free = np.ones(nodes), np.bincount(prior.drops.indices, minlength=nodes) > 0
    offsets = Component("offsets", typical**2 * each, tuning.OFFSETS, steady=each)
    return replace(
        prior,
        columns=np.pad(prior.columns, ((0, nodes), (0, 0))),
        laws=sparse.hstack([prior.laws, sparse.csr_array((nodes, nodes))], format="csr"),
        errors=[*(p.padded(0, nodes) for p in prior.errors), offsets.padded(links, 0)],
        drops=sparse.vstack(
            [prior.drops, sparse.diags_array(free / conductance).tocsr()], format="csr"
        ),
    )


def at_any_scale(
    workspace: Workspace,
    evidence: Evidence,
    build: Callable[[PhysicalModel], Prior],
    conductances: Floats,
    units: Mapping[str, float],
) -> list[Prior]:
    """The model as it is. If the readings are far from it, also with other supplies or units."""
    model, ratio = evidence.model, evidence.over_model
    if (excess := abs(np.log(ratio)) - np.log(tuning.ANOTHER_DAY)) <= 0:
        return [build(model)]
    # A small flow can differ by any factor, so it says little of the scale of the rest.
    sizes = np.abs(np.asarray(model.flow))
    seen = min(sizes[evidence.measured].sum() / sizes.mean(), 1)
    log_odds = 4 * np.log(min(excess / 0.3, 1) * seen)
    misses = {
        unit: abs(np.log(ratio * size / units[str(model.unit)])) for unit, size in units.items()
    }
    likely = min(misses, key=misses.__getitem__)
    likely = likely if misses[likely] < np.log(1.8) else "other units"
    said = f"the readings are about {ratio:.3g} times the model's flows, which are in {model.unit}."
    cause = "A leak, or another level of demand or supply," if ratio > 1 else "Low demand or output"
    caution = f"{said} {cause} is taken to be the cause. If they are in {likely}, convert them."
    priors = [replace(build(model), caution=caution if seen == 1 else None)]
    if np.asarray(model.supply)[~np.asarray(model.held)].any():
        prior = build(_with_supplies_scaled(workspace, model, conductances, ratio))
        priors.append(replace(prior, log_odds=log_odds, caution=caution))
    caution = (
        f"{said} They look like {likely}. The model is scaled to fit them; better, convert them."
    )
    log_odds += tuning.OTHER_UNITS_ODDS
    return [*priors, replace(build(model.times(ratio)), log_odds=log_odds, caution=caution)]


def _with_supplies_scaled(
    workspace: Workspace, model: PhysicalModel, conductances: Floats, factor: float
) -> PhysicalModel:
    """The tanks or reference buses make up the rest."""
    network, held, supply = workspace.network, np.asarray(model.held), np.asarray(model.supply)
    ties = _ANY * held + grounding(network) / _ANY
    circuit = System(workspace, network.incidence).given(relative(conductances), ties)
    change = circuit.change(circuit.solve(((factor - 1) * supply * ~held)[:, None]))[:, 0]
    if model.capacity is not None:  # as on a calm day, when no wind farm can give much
        model = replace(model, capacity=model.capacity * np.where(held, 1, min(factor, 1)))
    return replace(
        model, flow=change + np.asarray(model.flow), supply=supply + network.divergence(change)
    )
