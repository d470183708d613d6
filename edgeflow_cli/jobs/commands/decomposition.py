"""`decompose`: split a flow into gradient, curl and harmonic parts."""

from typing import Any

import numpy as np

from edgeflow_cli.jobs.reporting.link_results import link_result, link_table, node_table
from edgeflow_cli.jobs.reporting.result import Result, drawn_by
from edgeflow_cli.methods.flows.hodge import hodge_parts
from edgeflow_cli.methods.flows.spectrum import potential, spectral_ratio
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.survey import Survey

_LISTED_NODES = 5


def decompose(survey: Survey) -> Result:
    network = survey.network
    flow = survey.complete_flow(
        "decompose needs a flow on every link. Pass them with --counts, or fill the gaps with "
        "`edgeflow infer` and decompose its CSV."
    )
    names = "gradient", "curl", "harmonic"
    workspace = Workspace(network)
    heights = potential(workspace, flow)
    parts = dict(zip(names, hodge_parts(workspace, flow, network.gradient(heights)), strict=True))
    shares = {name: float(part @ part / (flow @ flow or np.nan)) for name, part in parts.items()}
    outflow = network.divergence(flow)

    def largest(sign: int) -> list[dict[str, Any]]:
        nodes = np.argsort(-sign * outflow, kind="stable")[:_LISTED_NODES]
        real = nodes[sign * outflow[nodes] > 1e-9 * np.abs(flow).max()]
        return [{"node": network.names[node], "net_outflow": float(outflow[node])} for node in real]

    summary = {
        "shares": shares,
        "spectral_ratio": spectral_ratio(flow, parts["gradient"]),
        "sources": largest(1),
        "sinks": largest(-1),
    }

    means = np.bincount(network.component, heights) / np.bincount(network.component)
    nodes = node_table(survey, {"potential": heights - means[network.component]})
    draw = drawn_by("maps.parts_map", survey, flow, parts, shares)
    return link_result(
        survey, link_table(survey, {"flow": flow, **parts}), summary, draw, nodes=nodes
    )
