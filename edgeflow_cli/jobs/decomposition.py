"""`decompose`: split a flow into gradient, curl and harmonic parts."""

from typing import TYPE_CHECKING, Any

import numpy as np

from edgeflow_cli.formats.joins.links import Survey
from edgeflow_cli.jobs.edge_results import edge_result, edge_table
from edgeflow_cli.jobs.result import Result
from edgeflow_cli.methods.flows.hodge import hodge_parts
from edgeflow_cli.methods.flows.spectrum import spectral_ratio
from edgeflow_cli.methods.linalg.workspace import Workspace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LISTED_NODES = 5


def decompose(survey: Survey) -> Result:
    network = survey.network
    flow = survey.complete_flow(
        "decompose needs a flow on every link. Pass them with --counts, or fill the gaps with "
        "`edgeflow infer` and decompose its CSV."
    )
    names = "gradient", "curl", "harmonic"
    parts = dict(zip(names, hodge_parts(Workspace(network), flow), strict=True))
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

    def draw() -> "Figure":
        from edgeflow_cli.figures.layout import Map
        from edgeflow_cli.figures.maps import parts_map

        return parts_map(Map.of(network, survey.positions), flow, parts, shares)

    return edge_result(survey, edge_table(survey, {"flow": flow, **parts}), summary, draw)
