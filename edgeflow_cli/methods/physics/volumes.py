"""Flows whose usual size attributes and other hints foretell: predict, then balance."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import nnls
from scipy.sparse import csgraph

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.prior import Component, Prior
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.forest import forest
from edgeflow_cli.methods.linalg.columns import standardised
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics import balance
from edgeflow_cli.methods.sites import sites
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.readings import selecting


def volumes(
    workspace: Workspace,
    evidence: Evidence,
    name: str,
    hints: Floats | None = None,
    by_zone: Floats | None = None,
) -> list[Prior]:
    """Flow = a mix of trees' guess, the `hints` and the attributes, + errors that grow with it.

    Each hint is a flow with a mean of 1, and `by_zone` holds the parts of one. What the mix leaves
    unbalanced is carried across the network in the first prior, and settles nearby in the second.
    """
    network, read = workspace.network, evidence.measured
    hints, by_zone, features = (
        np.zeros((network.m, 0)) if given is None else given
        for given in (hints, by_zone, evidence.features)
    )
    level, unit = 1.0, 1.0
    trees: Floats = np.ones(network.m)
    if evidence.zero_filled.any():
        level = np.abs(evidence.readings[read]).mean()
        # Counts on links that the hints leave idle must not blow the others up.
        unit = level / ((np.abs(hints[read]).mean() if hints.size else 1) + 0.2 / read.sum())
        # In square roots, one wild count does less to the guesses for links like it.
        rooted = replace(evidence, readings=_power(evidence.readings, 0.5))
        trees = forest(_inputs(network, evidence, hints), rooted, _nearest_site(network, evidence))
        trees = _power(trees, 2)
    guesses = np.column_stack([trees, unit * hints])
    centre = expected = (trees + guesses[:, -hints.shape[1] :].mean(axis=1)) / 2
    if evidence.zero_filled.any():
        expected = guesses @ nnls(guesses[read], evidence.readings[read])[0]
    size = level**2 * (np.abs(expected) / level + tuning.VOLUME_FLOOR) ** tuning.VOLUME_POWER
    patterns = {
        "guesses": (np.column_stack([guesses, np.full(network.m, level)]), tuning.GUESSES),
        "zones": (unit * by_zone, tuning.ZONES),
        "attributes": (level * standardised(features), tuning.ATTRIBUTES),
    }
    columns = np.column_stack([centre, *(block for block, _ in patterns.values())])
    kind = np.repeat(list(patterns), [block.shape[1] for block, _ in patterns.values()])

    local, free = network.mean_at_nodes(size), evidence.gateways(network)
    doubts = (
        balance.leak(evidence, local, tuning.VOLUME_LEAK),
        Component("ends", local * free, tuning.ENDS),
    )
    targets = balance.injections(network, evidence, network.incidence @ columns * free[:, None])
    # A road's two directions are alike, as far as the readings bear that out.
    twins = np.flatnonzero((network.reverse > np.arange(network.m)) & evidence.nonnegative)
    alike = selecting(twins, network.m) - selecting(network.reverse[twins], network.m)
    slack = [
        *(
            replace(part, shape=np.pad(1.0 * part.shape, (0, len(twins))))
            for part in balance.slack(network, evidence, *doubts)
        ),
        Component("asymmetry", np.pad(size[twins], (network.n, 0)), tuning.ASYMMETRY),
    ]
    traits = np.column_stack(
        [np.log(size), np.log(np.abs(hints).sum(axis=1) + 0.1), network.has_reverse]
    )
    settling = Prior(
        name,
        columns,
        laws=sparse.vstack([network.incidence.tocsr(), alike], format="csr"),
        targets=np.pad(targets, ((0, len(twins)), (0, 0))),
        errors=[Component("circulation", size, tuning.VOLUME_ERROR, balance.covariates(traits))],
        slack=slack,
        weights=[Component(key, kind == key, level) for key, (_, level) in patterns.items()],
    )
    return [replace(settling, drops=balance.potential_drops(network, np.sqrt(size))), settling]


def _power(flow: Floats, exponent: float) -> Floats:
    return np.sign(flow) * np.abs(flow) ** exponent


def _inputs(network: Network, evidence: Evidence, hints: Floats) -> Floats:
    """For the trees: the attributes, where each link is, and the ways in and out of its ends."""
    ends = network.tail, network.head
    ways = [np.bincount(side, minlength=network.n)[end] for side in ends for end in ends]
    given = [part for part in (evidence.features, evidence.middles(network)) if part is not None]
    return np.column_stack([*given, np.sqrt(np.abs(hints)), *ways])


def _nearest_site(network: Network, evidence: Evidence) -> Ints:
    """Balancing mixes a link's guess with its neighbours', so all must be blind to its reading."""
    touching = abs(network.incidence)
    *_, nearest = csgraph.dijkstra(
        sparse.block_array([[None, touching.T], [touching, None]], format="csr"),
        indices=np.flatnonzero(evidence.measured),
        return_predecessors=True,
        unweighted=True,
        min_only=True,
    )
    return np.append(sites(network, evidence), -1)[np.maximum(nearest[: network.m], -1)]
