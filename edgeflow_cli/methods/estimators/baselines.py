"""What one would guess with no knowledge of flows on networks. A method has to beat these."""

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimate, Settings


def mean(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """The mean of the readings, on every unmeasured edge."""
    average = evidence.zero_filled.sum() / max(evidence.measured.sum(), 1)
    return Estimate(np.where(evidence.measured, evidence.readings, average))


def trees(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """Extra trees on the edges' attributes, positions, route loads and degrees."""
    from edgeflow_cli.methods.estimators.forest import plain_forest  # slow to import
    from edgeflow_cli.methods.physics.routes import route_loads

    network = workspace.network
    columns = [network.degree[network.tail], network.degree[network.head]]
    columns += [part for part in (evidence.features, evidence.middles(network)) if part is not None]
    if evidence.physics.travel is not None:
        columns.append(np.sqrt(route_loads(workspace, evidence).totals))
    if evidence.physics.flow is not None:
        columns.append(np.nan_to_num(evidence.physics.flow))
    if not evidence.measured.any():
        return mean(workspace, evidence, settings)
    guess = plain_forest(np.column_stack(columns), evidence)
    return Estimate(np.where(evidence.measured, evidence.readings, guess))


def physics(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """The model as it stands. Route loads have no unit, so the readings give them one."""
    flow, measured = evidence.physics.flow, evidence.measured
    if flow is None:
        from scipy.optimize import nnls

        from edgeflow_cli.methods.physics.routes import route_loads  # slow to import

        totals = route_loads(workspace, evidence).totals
        flow = np.zeros(len(totals))
        if measured.any():
            flow = totals @ nnls(totals[measured], evidence.readings[measured])[0]
    return Estimate(np.where(measured, evidence.readings, np.nan_to_num(flow)))
