"""The public names. `edgeflow_cli` loads them from here on first use."""

from edgeflow_cli.api.flows import hodge, spectrum, synthetic_flow
from edgeflow_cli.api.jobs import decompose, evaluate, fair_rates, infer, place
from edgeflow_cli.api.methods import bisection, flowssl, linegraph, rrqr, zerofill
from edgeflow_cli.api.studies import load, sweep
from edgeflow_cli.jobs.reporting.result import Result
from edgeflow_cli.model.network import Network

__all__ = [
    "Network",
    "Result",
    "bisection",
    "decompose",
    "evaluate",
    "fair_rates",
    "flowssl",
    "hodge",
    "infer",
    "linegraph",
    "load",
    "place",
    "rrqr",
    "spectrum",
    "sweep",
    "synthetic_flow",
    "zerofill",
]
