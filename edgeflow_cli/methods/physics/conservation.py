"""The physics of any network: flow enters and leaves at its ends, and is nearly conserved."""

from dataclasses import replace

import numpy as np

from edgeflow_cli.methods.balances.regions import Regions
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.triangular import Triangular
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.recipe import Means, Recipe, Term, sensor_noise
from edgeflow_cli.methods.physics.router import Router
from edgeflow_cli.methods.physics.sizes import fit_variances
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network

# Levels are variances of a node's injection, over that of a typical edge's flow. Their priors were
# set on the networks of docs/accuracy.md, and put the leak near FlowSSL's λ².
_DECADES = np.arange(-3.5, 2.1, 0.5)
_LEAKS = np.append(0, 10**_DECADES), np.append(-5, -0.5 * ((_DECADES + 1.7) / 0.8) ** 2)
_LOCAL_LEAKS = 10**_DECADES, -0.5 * ((_DECADES + 2) / 0.5) ** 2
_ENDS = np.array([0, 0.03, 0.3, 3, 30]), np.zeros(5)
_TERMINALS = np.array([0.03, 0.3, 3, 30]), np.log([0.1, 0.2, 0.4, 0.3])
_OPEN = 3.0
_MISSTATED = 10.0 ** np.arange(-6, 1), np.zeros(7)
_TEXTBOOK_READINGS = 30  # with fewer, exact conservation between open ends is likelier than not
_MEAN_DEVIATION = 3.0  # of the weight on each column of the mean
_CONSTANT_DEVIATION = 12.0  # the first column's: so vague that it shrinks a lone reading under 1 %


def conservation(workspace: Workspace, evidence: Evidence, means: Means) -> list[Recipe]:
    """Two accounts of what is not conserved: it crosses the network, or it fades as in FlowSSL."""
    network, measured = workspace.network, evidence.measured
    guess = _regress(means.both, evidence)
    sizes = [
        np.log(np.abs(guess) + 0.1),
        *([] if evidence.features is None else evidence.features.T),
    ]
    residuals = (evidence.readings - guess)[measured]
    variances = fit_variances(workspace, measured, residuals, np.transpose(sizes))
    ends, sources = evidence.ends(network), evidence.sources(network.n)
    patterns, mixes = _mean_patterns(workspace, evidence, means, variances, ends | sources)
    crossing = Recipe(
        "conservation",
        router=Router.of(workspace, np.sqrt(variances)),
        circulation=[Term.fixed("circulation", variances)],
        injections=unknown_injections(network, evidence),
        noise=sensor_noise(variances, evidence),
        centre=np.zeros(network.m),
        patterns=patterns,
        mixes=mixes,
        textbook={"leak": 0, "ends": 3, "terminals": 2},
        textbook_odds=textbook_odds(evidence) if evidence.physics.conductance is None else 0.1,
    )
    if evidence.giants.any():  # those do not fade
        return [crossing]
    fading = [Term("leak", ~evidence.stated(network.n), *_LOCAL_LEAKS), *crossing.injections[2:]]
    return [
        crossing,
        replace(crossing, injections=fading, spreads=False, textbook={}, log_prior=0.7),
    ]


def unknown_injections(network: Network, evidence: Evidence) -> list[Term]:
    """Where flow may enter and leave, if nothing models it."""
    ends, terminals = evidence.ends(network), evidence.sources(network.n)
    if evidence.open_nodes is not None:
        terminals = terminals & ~evidence.open_nodes
    return [
        Term("leak", ~evidence.stated(network.n), *_LEAKS),
        Term("ends", ends, *_ENDS),
        Term("terminals", terminals, *_TERMINALS),
        Term.fixed("outlets", _outlets(network, evidence, ends)),
        *declared_terms(network, evidence),
    ]


def declared_terms(network: Network, evidence: Evidence) -> list[Term]:
    """A blank injection is free, and a stated one exact unless the readings contradict some."""
    if evidence.injection is None:
        return []
    misstated = evidence.stated(network.n) & Regions.of(network, evidence).contradicted.any()
    blank = [] if evidence.open_nodes is None else [Term.fixed("open", _OPEN * evidence.open_nodes)]
    return [*blank, Term("misstated", misstated, *_MISSTATED)]


def textbook_odds(evidence: Evidence) -> float:
    few = (_TEXTBOOK_READINGS / max(evidence.measured.sum(), 1)) ** 3
    return 0.1 + float(few) * (evidence.physics.flow is None)  # a model knows better


def balanced(workspace: Workspace, columns: Floats, variances: Floats, free: Mask) -> Floats:
    """The flow nearest to each column that balances at every node that is not `free`."""
    network = workspace.network
    local = np.where(network.degree, network.mean_at_nodes(variances), 1)
    slack = np.where(free, 1e3, 1e-9) * local
    potentials = Triangular.of(workspace, variances, slack).solve(network.incidence @ columns)
    return columns - variances[:, None] * (network.incidence.T @ potentials)


def _outlets(network: Network, evidence: Evidence, ends: Mask) -> Floats:
    """A giant flow enters and leaves somewhere, and not where a small reading rules it out."""
    unchecked = network.sum_at_nodes(1.0 * (evidence.giants | ~evidence.measured)) > 0
    return (ends & unchecked) * np.sum(evidence.readings[evidence.giants] ** 2)


def _regress(means: Floats, evidence: Evidence) -> Floats:
    seen = means[evidence.measured]
    gram = seen.T @ seen + 0.1 * np.eye(means.shape[1])
    return means @ np.linalg.solve(gram, seen.T @ evidence.readings[evidence.measured])


def _mean_patterns(
    workspace: Workspace, evidence: Evidence, means: Means, variances: Floats, free: Mask
) -> tuple[Floats, list[tuple[Floats, float]]]:
    """Each column balanced, and also as it is, since only the readings can say which is right."""
    if not means.linear.size:
        return means.linear, [(np.zeros(0), 0.0)]
    level = balanced(workspace, means.linear, variances, free)
    raw = means.both[:, : 0 if evidence.stated(workspace.network.n).any() else None]
    level_spread, raw_spread = (
        np.where(np.arange(part.shape[1]), _MEAN_DEVIATION, _CONSTANT_DEVIATION)
        for part in (level, raw)
    )
    shares = (0, 1) if raw.size else (0,)
    return np.hstack([level, raw]), [
        (np.append(level_spread, share * raw_spread), -np.log(len(shares))) for share in shares
    ]
