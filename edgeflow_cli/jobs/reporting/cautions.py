"""What the user should be told before they rely on an answer."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from edgeflow_cli.errors import amount, plural, warn
from edgeflow_cli.methods.balances.regions import Regions
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.methods.registry import Method
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.survey import Survey

_UNMET = 0.05  # of the largest flow
_UNBALANCED = 0.02  # of a junction's throughput
_ROUNDING = 1e-5  # of the largest throughput
_FAIR_MODEL = 0.1  # its relative error on the readings
_NAMED, _LISTED = 3, 100  # junctions in a warning, and in the summary


def warn_of_unused_input(evidence: Evidence, method: Method, settings: Settings) -> None:
    if settings != Settings() and method != "flowssl":
        warn(f"{method} does not use --lambda or --solver; flowssl does.")
    if evidence.features is not None and method != "auto":
        warn(f"{method} does not use --features; auto does.")
    if evidence.errors is not None and method != "auto":
        warn(f"{method} does not use --error or --error-column; auto does.")
    if (evidence.screenlines or evidence.turns) and method != "auto":
        warn(f"{method} uses no screenline, and turns only as sums on links; auto uses both.")
    if evidence.injection is not None and method not in ("flowssl", "auto"):
        warn(f"{method} does not use injections; flowssl and auto do.")
    elif evidence.open_nodes is not None and evidence.open_nodes.all():
        warn(
            "every injection is blank, so no node has to balance. Write 0 where flow only "
            "passes through, or remove the column."
        )


def warn_of_unreached(survey: Survey, unreached: Mask) -> None:
    if unreached.any():
        parts = len(np.unique(survey.network.component[survey.network.tail[unreached]]))
        warn(
            f"{survey.describe(unreached.argmax())}: no measurement reaches this part of the "
            f"network (links: {unreached.sum():,}; separate parts: {parts:,}). Their flows are "
            "guesses. Measure a link in each part, or check the names."
        )


def warn_of_extrapolation(survey: Survey, guessed: Mask, consequence: str) -> None:
    if guessed.any():
        warn(
            f"{survey.origin}: links that are far from, or unlike, every sensor are extrapolated "
            f"({guessed.sum():,} of the {len(guessed):,}). {consequence} "
            "`edgeflow place` says where to measure."
        )


def warn_of_suspects(survey: Survey, suspect: Mask) -> None:
    if suspect.any():
        warn(
            f"{survey.describe(suspect.argmax())}: the other readings contradict this one "
            f"({suspect.sum():,} in all, marked in the `suspect` column). Check those sensors."
        )


def warn_of_unmet_injections(network: Network, evidence: Evidence, flow: Floats) -> None:
    """At nodes with an unmeasured link; `unbalanced_junctions` speaks for the others."""
    stated, found = evidence.known_outflow(network.n), network.divergence(flow)
    miss = np.abs(evidence.unmet(found)) * (network.sum_at_nodes(1.0 * ~evidence.measured) > 0)
    if miss.max() > _UNMET * max(np.abs(stated).max(), np.abs(flow).max()):
        node = int(miss.argmax())
        warn(
            f"the flows give '{network.names[node]}' a net outflow of {amount(found[node])}, not "
            f"the stated {amount(stated[node])}. Check that demands are negative, and that supply "
            "meets demand or one node's injection is blank."
        )


def unbalanced_junctions(survey: Survey, evidence: Evidence) -> list[dict[str, Any]]:
    """Warns of the junctions whose readings do not add up, and lists the worst.

    A junction is a node with every link measured, or a district whose injections are all stated.
    """
    network, regions = survey.network, Regions.of(survey.network, evidence)
    sizes = np.bincount(regions.of_node)
    borders = regions.network.sum_at_nodes(1.0 * evidence.measured)
    checked = ~regions.open & (borders > 0) & (regions.stated | (sizes == 1))
    allowed = np.maximum(_UNBALANCED * regions.throughput, _ROUNDING * regions.throughput.max())
    found = np.flatnonzero(checked & (np.abs(regions.imbalance) > allowed))
    found = found[np.argsort(-np.abs(regions.imbalance[found]), kind="stable")]
    if not len(found):
        return []
    first = np.unique(regions.of_node, return_index=True)[1]
    listed = [
        {
            "node": network.names[first[r]],
            "nodes": int(sizes[r]),
            "imbalance": float(regions.imbalance[r]),
        }
        for r in found[:_LISTED]
    ]
    if (np.abs(regions.imbalance) <= 3 * np.sqrt(regions.variance))[found].all():
        remedy = "That is within their stated errors."
    elif regions.stated[found].all():
        remedy = "Check those sensors, and that demands are negative."
    else:
        remedy = "Check those sensors or, if flow enters or leaves there, say so in --nodes."
    worst = ", ".join(map(_described, listed[:_NAMED])) + ", …" * (len(found) > _NAMED)
    warn(
        f"{survey.origin}: the readings do not add up at {plural(len(found), 'junction')}: "
        f"{worst}. {remedy}"
    )
    return listed


def _described(junction: dict[str, Any]) -> str:
    name, excess = f"'{junction['node']}'", junction["imbalance"]
    if junction["nodes"] > 1:
        name += f" and {plural(junction['nodes'] - 1, 'node')} beside it"
    return f"{name} ({amount(abs(excess))} too much {'out' if excess > 0 else 'in'})"


def warn_of_wrong_model(survey: Survey, fitted: Mapping[str, Any]) -> None:
    if fitted.get("caution"):
        warn(f"{survey.origin}: {fitted['caution']}")
    if survey.links.modelled is None or not fitted.get("overruled"):
        return
    readings = survey.flow
    if np.nansum(np.abs(survey.links.modelled - readings)) > _FAIR_MODEL * np.nansum(
        np.abs(readings)
    ):
        warn(
            f"{survey.origin}: the readings are predicted better without the model's flows than "
            "with them, so those count for little. Check the model, and the readings' directions."
        )
