"""What `auto` does on networks that are too large or too tangled to factor."""

import numpy as np

from edgeflow_cli import progress
from edgeflow_cli.errors import warn
from edgeflow_cli.methods.estimators.paper import flowssl
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimate, Evidence, Settings

LEVEL = 0.9
_LAMBDAS = 0.1, 0.3, 1.0, 3.0, 30.0
_FEWEST_READINGS = 100


def tuned_flowssl(workspace: Workspace, evidence: Evidence) -> Estimate:
    """FlowSSL with λ, and one interval width, from a held-out tenth of the readings."""
    warn(
        "this network is too large or tangled for auto's full model, so it tunes FlowSSL's lambda "
        "instead: no trends, features or suspect readings, and one interval width for all links."
    )
    measured = np.random.default_rng(0).permutation(np.flatnonzero(evidence.measured))
    if len(measured) < _FEWEST_READINGS:
        return flowssl(workspace, evidence, Settings())
    hidden, shown = np.split(measured, [len(measured) // 10])
    errors = {
        weight: (
            flowssl(workspace, evidence.showing(shown), Settings(weight)).flow - evidence.readings
        )[hidden]
        for weight in progress.track(_LAMBDAS, "Tuning lambda", len(_LAMBDAS))
    }
    best = min(errors, key=lambda weight: float(errors[weight] @ errors[weight]))
    flow = flowssl(workspace, evidence, Settings(best)).flow
    lower, upper = evidence.interval(flow, np.quantile(np.abs(errors[best]), LEVEL))
    return Estimate(flow, lower, upper, fitted={"lambda": best})
