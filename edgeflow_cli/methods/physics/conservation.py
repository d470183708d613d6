"""The physics of any network: flow enters and leaves at its ends, and is nearly conserved."""

from dataclasses import replace

import numpy as np

from edgeflow_cli.methods.balances.regions import Regions
from edgeflow_cli.methods.linalg.triangular import Triangular
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.recipe import Recipe, Term, sensor_noise
from edgeflow_cli.methods.physics.sizes import fit_variances
from edgeflow_cli.methods.problem import Evidence
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network

# Levels are variances of a node's injection, over that of a typical edge's flow. Their priors were
# set on the networks of docs/auto.md, and put the leak near FlowSSL's λ².
_DECADES = np.arange(-3.5, 2.1, 0.5)
_LEAKS = np.append(0, 10**_DECADES), np.append(-5, -0.5 * ((_DECADES + 1.7) / 0.8) ** 2)
_LOCAL_LEAKS = 10**_DECADES, -0.5 * ((_DECADES + 2) / 0.5) ** 2
_ENDS = np.array([0, 0.03, 0.3, 3, 30]), np.zeros(5)
_TERMINALS = np.array([0.03, 0.3, 3, 30]), np.log([0.1, 0.2, 0.4, 0.3])
_OPEN = 3.0
_MISSTATED = 10.0 ** np.arange(-6, 1), np.zeros(7)
_TEXTBOOK_READINGS = 30  # with fewer, exact conservation between open ends is likelier than not
_MEAN_DEVIATION = 3.0  # of the weight on each column of the mean


def conservation(workspace: Workspace, evidence: Evidence, means: Floats) -> list[Recipe]:
    """Two accounts of what is not conserved: it crosses the network, or it fades as in FlowSSL.

    Any mix of the columns of `means` may be the mean flow.
    """
    network, measured = workspace.network, evidence.measured
    guess, count = _regress(means, evidence), int(measured.sum())
    sizes = [
        np.log(np.abs(guess) + 0.1),
        *([] if evidence.features is None else evidence.features.T),
    ]
    residuals = (evidence.readings - guess)[measured]
    variances = fit_variances(workspace, measured, residuals, np.transpose(sizes))
    unstated, ends = ~evidence.stated(network.n), evidence.ends(network)
    sources = evidence.sources(network.n)
    declared = np.zeros(network.n, bool) if evidence.open_nodes is None else evidence.open_nodes
    misstated = ~unstated & Regions.of(network, evidence).contradicted.any()
    terms = [
        Term("terminals", sources & ~declared, *_TERMINALS),
        Term.fixed("open", _OPEN * declared),
        Term.fixed("outlets", _outlets(network, evidence, ends)),
        Term("misstated", misstated, *_MISSTATED),
    ]
    patterns, mixes = _mean_patterns(workspace, evidence, means, variances, ends | sources)
    crossing = Recipe(
        "conservation",
        conductances=np.sqrt(variances),
        circulation=[Term.fixed("circulation", variances)],
        injections=[Term("leak", unstated, *_LEAKS), Term("ends", ends, *_ENDS), *terms],
        noise=sensor_noise(variances, evidence),
        centre=np.zeros(network.m),
        patterns=patterns,
        mixes=mixes,
        textbook={"leak": 0, "ends": 3, "terminals": 2},
        textbook_odds=(_TEXTBOOK_READINGS / max(count, 1)) ** 3 + 0.1,
    )
    if evidence.giants.any():  # those do not fade
        return [crossing]
    fading = [Term("leak", unstated, *_LOCAL_LEAKS), *terms]
    return [
        crossing,
        replace(crossing, injections=fading, spreads=False, textbook={}, log_prior=0.7),
    ]


def _outlets(network: Network, evidence: Evidence, ends: Mask) -> Floats:
    """A giant flow enters and leaves somewhere, and not where a small reading rules it out."""
    unchecked = network.sum_at_nodes(1.0 * (evidence.giants | ~evidence.measured)) > 0
    return (ends & unchecked) * np.sum(evidence.readings[evidence.giants] ** 2)


def _regress(means: Floats, evidence: Evidence) -> Floats:
    seen = means[evidence.measured]
    gram = seen.T @ seen + 0.1 * np.eye(means.shape[1])
    return means @ np.linalg.solve(gram, seen.T @ evidence.readings[evidence.measured])


def _mean_patterns(
    workspace: Workspace, evidence: Evidence, means: Floats, variances: Floats, open_nodes: Mask
) -> tuple[Floats, list[tuple[Floats, float]]]:
    """Each column balanced, and also as it is, since only the readings can say which is right."""
    network, deviations = workspace.network, np.full(means.shape[1], _MEAN_DEVIATION)
    if not means.size:
        return means, [(deviations, 0.0)]
    slack = np.where(open_nodes, 1e3, 1e-9 * (network.mean_at_nodes(variances) + 1))
    potentials = Triangular.of(workspace, variances, slack).solve(network.incidence @ means)
    balanced = means - variances[:, None] * (network.incidence.T @ potentials)
    if evidence.stated(network.n).any():
        return balanced, [(deviations, 0.0)]
    mixes = [(np.append(deviations, share * deviations), np.log(0.5)) for share in (0, 1)]
    return np.hstack([balanced, means]), mixes
