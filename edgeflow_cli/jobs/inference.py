"""`infer`: fill in the unmeasured flows."""

from typing import Any

import numpy as np

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats.text.headers import listing
from edgeflow_cli.jobs.choosing import Given, choose
from edgeflow_cli.jobs.link_results import link_result, link_table, node_table
from edgeflow_cli.jobs.numbering import Numbering
from edgeflow_cli.jobs.result import Result, drawn_by
from edgeflow_cli.methods.problem import Estimate, Evidence, Settings
from edgeflow_cli.methods.registry import ESTIMATORS, Method, estimator
from edgeflow_cli.model.arrays import Mask
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.survey import Survey

_UNMET = 0.05  # of the largest flow


def infer(survey: Survey, method: Given, regularization: float | None, solver: str) -> Result:
    settings, chosen = Settings.of(regularization, solver), choose("method", method, ESTIMATORS)
    network, evidence, method = survey.network, Evidence.of(survey), str(chosen)
    unreached = _unreached(survey, evidence)
    _warn_of_unused_input(evidence, chosen, settings)
    shown = Numbering.suiting(chosen, survey)
    estimate = shown.restore(estimator(chosen)(shown.workspace, shown.evidence, settings))

    if method in ("flowssl", "auto"):
        _warn_of_unmet_injections(network, evidence, estimate)
    blank = np.full(network.m, np.nan)
    columns: dict[str, Any] = {"flow": estimate.flow, "measured": evidence.measured}
    columns["lower"] = blank if estimate.lower is None else estimate.lower
    columns["upper"] = blank if estimate.upper is None else estimate.upper
    if estimate.suspect is not None:
        columns["suspect"] = estimate.suspect
    summary = {
        "method": method,
        "measured": int(evidence.measured.sum()),
        "unreached": int(unreached.sum()),
        "suspect": _suspects(survey, estimate),
        "fitted": estimate.fitted,
    }

    outflow = network.divergence(estimate.flow)
    stated = np.full(network.n, np.nan) if evidence.injection is None else evidence.injection
    balances = {"net_outflow": outflow, "stated": stated, "imbalance": outflow - stated}
    title = f"{evidence.measured.sum():,} of {network.m:,} flows measured; the rest by {method}"
    draw = drawn_by("maps.flow_map", survey, title, estimate, evidence.measured, unreached)
    table, nodes = link_table(survey, columns), node_table(survey, balances)
    return link_result(survey, table, summary, draw, nodes=nodes)


def _unreached(survey: Survey, evidence: Evidence) -> Mask:
    """The edges of components that hold neither a reading nor a known injection."""
    network = survey.network
    supplied = evidence.known_outflow(network.n) != 0
    informed = evidence.measured | supplied[network.tail] | supplied[network.head]
    if not informed.any():
        raise InputError(
            f"{survey.origin}: holds no flows, so there is nothing to infer from. Add a `flow` "
            "column, name one with --flow-column, or pass readings with --counts. "
            f"`edgeflow place` says where to measure. {listing(survey.links.attributes)}"
        )
    unreached = ~network.reached_by(informed)[network.tail]
    if unreached.any():
        parts = len(np.unique(network.component[network.tail[unreached]]))
        warn(
            f"{survey.describe(unreached.argmax())}: no measurement reaches this part of the "
            f"network (links: {unreached.sum():,}; separate parts: {parts:,}). Their flows are "
            "guesses. Measure a link in each part, or check the names."
        )
    return unreached


def _warn_of_unused_input(evidence: Evidence, method: Method, settings: Settings) -> None:
    if settings != Settings() and method != "flowssl":
        warn(f"{method} does not use --lambda or --solver; flowssl does.")
    if evidence.features is not None and method != "auto":
        warn(f"{method} does not use --features; auto does.")
    if evidence.injection is not None and method not in ("flowssl", "auto"):
        warn(f"{method} does not use injections; flowssl and auto do.")
    elif evidence.open_nodes is not None and evidence.open_nodes.all():
        warn(
            "every injection is blank, so no node has to balance. Write 0 where flow only "
            "passes through, or remove the column."
        )


def _warn_of_unmet_injections(network: Network, evidence: Evidence, estimate: Estimate) -> None:
    stated, found = evidence.known_outflow(network.n), network.divergence(estimate.flow)
    miss = evidence.unmet(found)
    if miss.max() > _UNMET * max(np.abs(stated).max(), np.abs(estimate.flow).max()):
        node = int(miss.argmax())
        warn(
            f"the flows give '{network.names[node]}' a net outflow of {found[node]:.4g}, not the "
            f"stated {stated[node]:.4g}. Check that demands are negative, and that supply meets "
            "demand or one node's injection is blank."
        )


def _suspects(survey: Survey, estimate: Estimate) -> int:
    if estimate.suspect is None or not estimate.suspect.any():
        return 0
    count = int(estimate.suspect.sum())
    warn(
        f"{survey.describe(estimate.suspect.argmax())}: the other readings contradict this one "
        f"({count:,} in all, marked in the `suspect` column). Check those sensors."
    )
    return count
