"""Fits every hypothesis that the evidence allows."""

import numpy as np

from edgeflow_cli import progress
from edgeflow_cli.methods.engine.hypotheses import Fit, fit
from edgeflow_cli.methods.evidence import Evidence, Rows
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.registry import hypotheses, readings
from edgeflow_cli.methods.sites import sites
from edgeflow_cli.model.network import Network

MAX_EDGES = 1_500_000


def is_tractable(workspace: Workspace) -> bool:
    return workspace.network.m <= MAX_EDGES and workspace.can_factor


def typical_flow(evidence: Evidence, *elsewhere: Evidence) -> float:
    """The root mean square of the readings and of any full model's flows, or of what there is."""
    model, values = evidence.model, evidence.readings[evidence.measured]
    if model.flow is not None and (model.complete or not values.any()):
        values = np.append(np.nan_to_num(model.flow) * evidence.over_model, values)
    if not values.any() and (sums := evidence.screenlines) is not None:
        values = sums.value / np.diff(sums.terms.indptr)
    if not values.any() and evidence.turns is not None:
        values = evidence.turns.value
    if not values.any() and evidence.injection is not None:
        values = evidence.injection[np.abs(evidence.injection) > 0]
    if values.any():
        return float(np.sqrt(np.mean(values**2)))
    return typical_flow(*elsewhere) if elsewhere else 1.0


def fit_model(workspace: Workspace, evidence: Evidence) -> list[Fit]:
    """The evidence is in units of a typical flow."""
    with progress.task("Fitting the model"):
        rows = readings(evidence, counts(workspace.network, evidence))
        return fit(workspace, hypotheses(workspace, evidence), rows)


def counts(network: Network, evidence: Evidence, one_a_site: bool = False) -> Rows:
    """The rows, without the copies of one count, which would vouch for each other.

    A road's two directions also do, so a fair check takes only `one_a_site`.
    """
    rows = evidence.rows
    if not evidence.nonnegative:
        return rows
    site = np.where(
        evidence.are_screenlines(rows),
        -1 - np.arange(len(rows.value)),
        sites(network, evidence)[rows.link],
    )
    keys = np.column_stack([site, rows.value * (not one_a_site)])
    return rows[np.sort(np.unique(keys, axis=0, return_index=True)[1])]
