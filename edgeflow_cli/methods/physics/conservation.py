"""The physics of any network: flow enters and leaves at its ends, and is nearly conserved."""

from dataclasses import replace

import numpy as np

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.prior import Component, Prior
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.conditioning import resistances
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics import balance
from edgeflow_cli.methods.physics.interface import Physics
from edgeflow_cli.methods.physics.volumes import volumes
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network

NAME = "conservation"


def priors(workspace: Workspace, evidence: Evidence) -> list[Prior]:
    """Two accounts of what is not conserved: it crosses the network, or it fades as in FlowSSL."""
    network, structure = workspace.network, workspace.cached(_structure)
    traits = structure if evidence.features is None else np.hstack([structure, evidence.features])
    traits = balance.covariates(traits)
    sizes = _sizes(evidence, traits, np.exp(structure[:, -1]))
    ends, everywhere = evidence.ends(network), np.ones(network.n)
    doubts = [
        balance.leak(evidence, everywhere, tuning.LEAK),
        Component("ends", ends, tuning.ENDS),
        Component("terminals", evidence.sources(network.n), tuning.ENDS),
    ]
    outlets = Component("outlets", ends * _outlets(network, evidence, ends))
    crossing = Prior(
        NAME,
        columns=np.zeros((network.m, 1)),
        laws=network.incidence.tocsr(),
        targets=balance.injections(network, evidence, np.zeros((network.n, 1))),
        errors=[Component("circulation", sizes, tuning.CIRCULATION, traits)],
        slack=balance.slack(network, evidence, *doubts, outlets),
        drops=balance.potential_drops(network, np.sqrt(sizes)),
    )

    def for_plans(flow: Floats) -> Prior:
        """Large flows lie near large flows, so the answer so far says where the variance is."""
        at_nodes = network.mean_at_nodes(flow**2)
        nearby = at_nodes[network.tail] + at_nodes[network.head]
        grown = sizes * (1 + nearby / (nearby.mean() or 1)) / 2
        return replace(
            crossing,
            errors=[Component("size", grown)],
            slack=balance.slack(
                network, evidence, Component("any", tuning.PLANNING_LEAK * everywhere)
            ),
            drops=balance.potential_drops(network, np.sqrt(grown)),
        )

    fading = replace(
        crossing,
        slack=balance.slack(network, evidence, *doubts),
        drops=None,
        log_odds=tuning.FADING_ODDS + np.log(balance.credibility(evidence)),
    )
    found = volumes(workspace, evidence, NAME) if evidence.directed else [fading]
    found += [] if evidence.nonnegative else [crossing]  # which expects flows about zero
    return [replace(prior, for_plans=for_plans) for prior in found]


def _outlets(network: Network, evidence: Evidence, ends: Mask) -> Floats:
    """Dead ends have heavy tails: most are small, yet all the flow enters and leaves by some."""
    squares = evidence.zero_filled**2
    if not squares.any():
        return np.zeros(network.n)
    excess = (squares / np.median(squares[squares > 0]) / tuning.MAIN_METER**2) ** 2
    unread = ends & (network.sum_at_nodes(1.0 * evidence.measured) == 0)
    large = squares @ squares / squares.sum() / (1 + unread.sum() / tuning.OUTLETS)
    return network.sum_at_nodes(squares * excess / (1 + excess)) + unread * large


def _structure(workspace: Workspace) -> Floats:
    """For each edge, in logs: the degrees of its ends, and how far it is from being a bridge."""
    network = workspace.network
    degrees = np.sort([network.degree[network.tail], network.degree[network.head]], axis=0)
    return np.log(np.column_stack([*degrees, 1.1 - resistances(workspace, np.ones(network.m))]))


def _sizes(evidence: Evidence, traits: Floats, looped: Floats) -> Floats:
    """Each flow's mean square, by ridge regression in logs: a trunk is not a twig.

    Conservation alone leaves an edge about `looped` of its variance; that needs no explaining.
    """
    if not (read := evidence.measured).any():
        return np.ones(len(traits))
    seen, squares = traits[read] - traits[read].mean(axis=0), (evidence.readings**2 / looped)[read]
    logs = np.log(squares + 0.01 * (squares.mean() or 1))
    slopes = np.linalg.solve(seen.T @ seen + 2 * np.eye(seen.shape[1]), seen.T @ logs)
    sizes = np.exp(np.clip(traits @ slopes, -3, 3))
    return sizes / sizes.mean()


PHYSICS = Physics(
    name="none",
    option="none",
    sentence="none, only conservation of flow",
    needs="nothing",
    attach=lambda survey: survey,
    priors=priors,
    log_odds=None,
)
