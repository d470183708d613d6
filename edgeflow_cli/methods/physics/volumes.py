"""Flows whose usual size attributes and other hints foretell: predict, then balance."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.prior import Component, Prior
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics import balance
from edgeflow_cli.methods.physics.guesses import guesses, likeness, signed_power
from edgeflow_cli.methods.physics.route_loads import Loads
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.readings import selecting


def volumes(
    workspace: Workspace,
    evidence: Evidence,
    name: str,
    loads: Loads | None = None,
    modelled: Floats | None = None,
) -> list[Prior]:
    """Flow = a guess from counts, route `loads` and `modelled` flows, + errors that grow with it.

    What the guess leaves unbalanced settles nearby in the first prior, and is carried across the
    network in the second.
    """
    network = workspace.network
    loads = loads or Loads(*np.zeros((2, network.m, 0)))
    level = np.abs(evidence.zero_filled).sum() / max(evidence.measured.sum(), 1) or 1.0
    blind, guess, patterns = _expected(network, evidence, loads, modelled, level)
    size, columns = usual_variance(blind, level), np.column_stack([blind, patterns])

    local, free = network.mean_at_nodes(size), evidence.gateways(network)
    doubts = (
        balance.leak(evidence, local, tuning.VOLUME_LEAK),
        Component("ends", local * free, tuning.ENDS),
    )
    targets = balance.injections(network, evidence, network.incidence @ columns * free[:, None])
    # A road's two directions are alike, as far as the readings bear that out.
    other_way = evidence.other_way(network)
    twins = np.flatnonzero((other_way > np.arange(network.m)) & evidence.nonnegative)
    alike = selecting(twins, network.m) - selecting(other_way[twins], network.m)
    known = usual_variance(np.where(evidence.sharing, evidence.readings, blind), level)
    slack = [
        *(part.padded(0, len(twins)) for part in balance.slack(network, evidence, *doubts)),
        Component("asymmetry", known[twins], tuning.ASYMMETRY).padded(network.n, 0),
    ]
    traits = np.column_stack([np.log(size), np.log(loads.totals.sum(axis=1) + 0.1), other_way >= 0])
    kinds = balance.covariates(traits[:, :0] if evidence.features is None else evidence.features)
    settling = Prior(
        name,
        columns,
        laws=sparse.vstack([network.incidence.tocsr(), alike], format="csr"),
        targets=np.pad(targets, ((0, len(twins)), (0, 0))),
        errors=[Component("circulation", size, tuning.VOLUME_ERROR, balance.covariates(traits))],
        slack=slack,
        weights=[Component("guesses", np.ones(columns.shape[1] - 1), tuning.GUESSES)],
        hindsight=(guess - blind) * ~evidence.measured,
        planned_patterns=np.hstack(
            [tuning.ZONES * level * loads.by_zone, tuning.ATTRIBUTES * blind[:, None] * kinds]
        ),
    )
    drops = balance.potential_drops(network, np.sqrt(size))
    return [settling, replace(settling, drops=drops, follows=True)]


def usual_variance(flow: Floats, level: float, floor: float = tuning.VOLUME_FLOOR) -> Floats:
    """It grows more slowly than the flow's square. `level` is the mean flow."""
    return level**2 * (np.abs(flow) / level + floor) ** tuning.VOLUME_POWER


def _expected(
    network: Network, evidence: Evidence, loads: Loads, modelled: Floats | None, level: float
) -> tuple[Floats, Floats, Floats]:
    """The guess without each link's nearest count, and with it; and patterns that may correct it.

    Counts correct a model only on links like theirs. Elsewhere it stands, rescaled.
    """
    read, hints = evidence.measured, loads.totals
    model = hints.mean(axis=1) if hints.size else np.ones(network.m)
    if hints.size and (build := evidence.model.build) is not None:
        model = build * (model + tuning.VOLUME_FLOOR) ** tuning.LOAD_POWER
        hints = np.column_stack([hints, model := model / model.mean()])
    if not evidence.zero_filled.any():
        guess = level * (model + tuning.VOLUME_FLOOR / 2)
        return guess, guess, level * np.column_stack([hints, np.ones(network.m)])
    # Counts on links that routes leave idle must not blow the others up.
    hints, model = (
        part * level / (part[read].mean(axis=0) + 0.2 / read.sum()) for part in (hints, model)
    )
    like = likeness(network, evidence) if hints.size or modelled is not None else np.ones(network.m)
    if modelled is not None:
        blank, modelled = np.isnan(modelled), np.nan_to_num(modelled) * evidence.over_model
        model, like = np.where(blank, model, modelled), np.where(blank, 1, like)
        hints = np.column_stack([hints, modelled])
    learned = guesses(network, evidence, hints, loads.by_zone, model)
    roots = like * signed_power(learned, 0.5) + (1 - like) * signed_power(model, 0.5)
    blind, guess = signed_power(roots, 2)
    return blind, guess, like[:, None] * np.column_stack([blind, hints, np.full(network.m, level)])
