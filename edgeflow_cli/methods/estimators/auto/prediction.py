"""The posterior flow on every edge, and what it would have said of each count unseen."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeflow_cli.methods.balances.regions import Regions
from edgeflow_cli.methods.engine.bounds import bounded_mean
from edgeflow_cli.methods.engine.faults import suspects
from edgeflow_cli.methods.engine.hypotheses import Fit
from edgeflow_cli.methods.estimators.auto.fitting import counts, fit_model
from edgeflow_cli.methods.evidence import Evidence, Rows
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.turning import turn_rows
from edgeflow_cli.model.arrays import Floats, Mask

_ROUNDS = 4  # of setting faults aside


@dataclass(frozen=True)
class Prediction:
    flow: Floats
    deviation: Floats
    held_out: Rows  # each was predicted without its own reading
    misses: Floats  # the reading less that prediction
    miss_deviations: Floats
    suspect: Mask  # per edge
    fitted: dict[str, Any]
    turns: "Prediction | None" = None  # the same for turns, if any is counted


def predict(workspace: Workspace, evidence: Evidence) -> Prediction:
    """The evidence is in units of a typical flow. Suspect readings inform nothing."""
    network, edges = workspace.network, workspace.network.m
    fits, rows = fit_model(workspace, evidence), counts(network, evidence)
    trusted, posterior = evidence, fits[0].given(rows)
    for _ in range(_ROUNDS):
        regions = Regions.of(network, trusted)
        closed = ~regions.open[regions.of_node]
        faulty = suspects(fits[0], posterior, closed, not evidence.nonnegative)
        if not (faulty := faulty & ~trusted.are_screenlines(rows)).any():
            break
        trusted = trusted.showing(~np.isin(np.arange(edges), rows.link[faulty]))
        posterior = fits[0].given(rows := counts(network, trusted))
    if (suspect := evidence.measured & ~trusted.measured).any():
        posterior = (fits := fit_model(workspace, trusted))[0].given(rows)
    rows, everything = counts(network, trusted, one_a_site=True), trusted.rows
    if turning := turn_rows(workspace, trusted):
        everything += turning
    flows, misses, turn_misses = [], [], []
    for found in fits:
        if found is not fits[0] or len(rows.value) < len(posterior.model.rows.value):
            posterior = found.given(rows)
        misses.append(posterior.leave_one_out())
        if turning:  # this posterior has seen one leg of each counted junction, and no turn
            guess, variance = posterior.mean()[turning.link], posterior.variance()[turning.link]
            turn_misses.append((turning.value - guess, variance))
        if len(rows.value) < len(everything.value):
            posterior = found.given(everything)
        moments = np.array([bounded_mean(posterior, evidence.bounds), posterior.variance()])
        flows.append(moments if turning else moments[:, :edges])
    shares = np.array([found.share for found in fits])
    flow, deviation = _mixed(shares, flows)
    turns = None
    if turning:
        checks = turning, *_mixed(shares, turn_misses)
        turns = Prediction(flow[edges:], deviation[edges:], *checks, suspect[:0], {})
    checks = rows, *_mixed(shares, misses)
    return Prediction(flow[:edges], deviation[:edges], *checks, suspect, _described(fits[0]), turns)


def _mixed(shares: Floats, moments: list[Any]) -> tuple[Floats, Floats]:
    """The mean and standard deviation of a mixture, from each part's mean and variance."""
    means, variances = np.moveaxis(np.array(moments), 1, 0)
    mean = shares @ means
    return mean, np.sqrt(shares @ (variances + (means - mean) ** 2))


def _described(best: Fit) -> dict[str, Any]:
    """Its fitted variances. `trend` is the leak, if that crosses the network."""
    prior, levels = best.prior, best.levels
    parts = *prior.errors, *prior.slack, *prior.weights
    fitted = {"leak": 0.0} | {p.name: levels.level(p) for p in parts if p.name in levels.places}
    trend = fitted["leak"] * (prior.drops is not None)
    said = {"physics": prior.name, "overruled": prior.rival, "caution": prior.caution}
    return fitted | {"trend": trend} | said
