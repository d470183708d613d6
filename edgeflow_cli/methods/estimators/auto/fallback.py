"""What `auto` does on networks that are too large or too tangled to factor."""

from dataclasses import replace

import numpy as np

from edgeflow_cli import progress
from edgeflow_cli.errors import warn
from edgeflow_cli.methods.estimators.auto.prediction import Prediction
from edgeflow_cli.methods.estimators.paper import flowssl
from edgeflow_cli.methods.evidence import Evidence, Rows
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.model.arrays import Floats, Ints

_LAMBDAS = 0.1, 0.3, 1.0, 3.0, 30.0


def tuned_flowssl(workspace: Workspace, evidence: Evidence) -> Prediction:
    """FlowSSL with λ, and one deviation for every edge, from a held-out tenth of the readings."""
    warn(
        "this network is too large or tangled for auto's full model, so it tunes FlowSSL's lambda "
        "instead: no physics or features, and cruder intervals."
    )
    ends = evidence.ends(workspace.network) | evidence.sources(workspace.network.n)
    measured = np.random.default_rng(0).permutation(np.flatnonzero(evidence.measured))
    hidden, shown = np.split(measured, [len(measured) // 10])

    def estimate(edges: Ints, weight: float, open_ends: bool) -> Floats:
        given = replace(
            evidence.showing(edges), open_nodes=ends if open_ends else evidence.open_nodes
        )
        return flowssl(workspace, given, Settings(weight)).flow

    choices = [(_LAMBDAS[0], True), *((weight, False) for weight in _LAMBDAS)]
    errors = {
        choice: (estimate(shown, *choice) - evidence.readings)[hidden]
        for choice in progress.track(choices, "Tuning lambda", len(choices))
    }
    best = min(errors, key=lambda choice: float(errors[choice] @ errors[choice]))
    flow, misses = estimate(measured, *best), -errors[best]
    deviation = np.sqrt(np.mean(misses**2)) if len(hidden) else 1.0
    return Prediction(
        flow,
        np.full(len(flow), deviation),
        Rows.of_links(hidden, len(flow), evidence.readings[hidden], np.zeros(len(hidden))),
        misses,
        np.full(len(hidden), deviation),
        np.zeros(len(flow), dtype=bool),
        {"lambda": best[0]},
    )
