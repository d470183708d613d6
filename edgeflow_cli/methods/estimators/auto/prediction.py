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
from edgeflow_cli.methods.physics.registry import readings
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
    others: "Prediction | None" = None  # the same for turns or pressures, if any are read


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
        posterior = posterior.given(rows := counts(network, trusted))
    if (suspect := evidence.measured & ~trusted.measured).any():
        posterior = (fits := fit_model(workspace, trusted))[0].given(rows)
    rows, turning = counts(network, trusted, one_a_site=True), turn_rows(workspace, trusted)
    checked, everything = readings(trusted, rows), readings(trusted, trusted.rows)
    everything = everything + turning if turning else everything
    flows, misses = [], []
    for found in fits:
        if found is not fits[0]:
            posterior = found.given(checked)
        elif checked.terms.shape != posterior.model.rows.terms.shape:
            posterior = posterior.given(checked)
        misses.append(np.array(posterior.leave_one_out()))
        if turning:  # this posterior has seen one leg of each counted junction, and no turn
            guess, variance = posterior.mean()[turning.link], posterior.variance()[turning.link]
            misses[-1] = np.hstack([misses[-1], [turning.value - guess, variance]])
        if len(checked.value) < len(everything.value):
            posterior = posterior.given(everything)
        moments = np.array([bounded_mean(posterior, evidence.bounds), posterior.variance()])
        flows.append(moments[:, : everything.terms.shape[1]])
    shares, count = np.array([found.share for found in fits]), len(rows.value)
    own, other = np.split(_mixed(shares, flows), [edges], axis=1)
    own_misses, other_misses = np.split(_mixed(shares, misses), [count], axis=1)
    others = Prediction(
        other[0],
        other[1],
        turning or checked[np.arange(count, len(checked.value))],
        other_misses[0],
        other_misses[1],
        suspect[:0],
        {},
    )
    return Prediction(
        own[0],
        own[1],
        rows,
        own_misses[0],
        own_misses[1],
        suspect,
        _described(fits[0]),
        others if other.size else None,
    )


def _mixed(shares: Floats, moments: list[Any]) -> Floats:
    """The mean and standard deviation of a mixture, from each part's mean and variance."""
    means, variances = np.moveaxis(np.array(moments), 1, 0)
    mean = shares @ means
    return np.array([mean, np.sqrt(shares @ (variances + (means - mean) ** 2))])


def _described(best: Fit) -> dict[str, Any]:
    """Its fitted variances. `trend` is the leak, if that crosses the network."""
    prior, levels = best.prior, best.levels
    parts = *prior.errors, *prior.slack, *prior.weights
    fitted = {"leak": 0.0} | {p.name: levels.level(p) for p in parts if p.name in levels.places}
    trend = fitted["leak"] * (prior.drops is not None)
    said = {"physics": prior.name, "overruled": prior.rival, "caution": prior.caution}
    return fitted | {"trend": trend} | said
