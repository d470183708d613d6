"""`infer`: fill in the unmeasured flows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from edgeflow_cli.errors import InputError, require_choice, warn
from edgeflow_cli.formats.joins.links import Survey
from edgeflow_cli.jobs.canonical import Canonical
from edgeflow_cli.jobs.edge_results import edge_result, edge_table
from edgeflow_cli.jobs.result import Result
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimate, Settings
from edgeflow_cli.methods.registry import ESTIMATORS
from edgeflow_cli.model.network import Mask

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNMET = 0.05  # of the largest flow
_BLIND_TO_ORDER = "zerofill", "flowssl"  # so they can skip the sorting


def infer(survey: Survey, method: str, settings: Settings) -> Result:
    method = require_choice("method", method, ESTIMATORS)
    network, evidence = survey.network, survey.evidence
    unreached = _unreached(survey)
    _warn_of_unused_input(survey, method, settings)
    if method in _BLIND_TO_ORDER:
        estimate = ESTIMATORS[method](Workspace(network), evidence, settings)
    else:
        canonical = Canonical.of(survey)
        estimate = canonical.restore(
            ESTIMATORS[method](Workspace(canonical.network), canonical.evidence, settings)
        )

    if method in ("flowssl", "auto"):
        _warn_of_unmet_injections(survey, estimate)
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

    def draw() -> "Figure":
        from edgeflow_cli.figures.layout import Map
        from edgeflow_cli.figures.maps import flow_map

        title = f"{evidence.measured.sum():,} of {network.m:,} flows measured; the rest by {method}"
        places = Map.of(network, survey.positions)
        return flow_map(
            places, title, estimate.flow, evidence.measured, unreached, estimate.suspect
        )

    return edge_result(survey, edge_table(survey, columns), summary, draw)


def _unreached(survey: Survey) -> Mask:
    """The edges of components that hold neither a reading nor a known injection."""
    network, evidence = survey.network, survey.evidence
    supplied = evidence.known_outflow(network.n) != 0
    informed = evidence.measured | supplied[network.tail] | supplied[network.head]
    if not informed.any():
        raise InputError(
            f"{survey.origin}: holds no flows, so there is nothing to infer from. Add a `flow` "
            "column, name one with --flow-column, or pass readings with --counts. "
            f"`edgeflow place` says where to measure. {survey.attributes.listing}"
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


def _warn_of_unused_input(survey: Survey, method: str, settings: Settings) -> None:
    evidence = survey.evidence
    if settings != Settings() and method != "flowssl":
        warn(f"{method} does not use --lambda or --solver; flowssl does.")
    if evidence.features is not None and method != "auto":
        warn(f"{method} does not use --features; auto does.")
    if evidence.injection is not None and method in ("zerofill", "linegraph"):
        warn(f"{method} does not use injections; flowssl and auto do.")
    elif evidence.open_nodes is not None and evidence.open_nodes.all():
        warn(
            "every injection is blank, so no node has to balance. Write 0 where flow only "
            "passes through, or remove the column."
        )


def _warn_of_unmet_injections(survey: Survey, estimate: Estimate) -> None:
    network, evidence = survey.network, survey.evidence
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
