"""Roads, whose drivers take quick routes between zones."""

import numpy as np

from edgeflow_cli.methods.engine.prior import Prior
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics import user_model
from edgeflow_cli.methods.physics.interface import Physics
from edgeflow_cli.methods.physics.route_loads import route_loads
from edgeflow_cli.methods.physics.volumes import volumes


def priors(workspace: Workspace, evidence: Evidence) -> list[Prior]:
    loads, modelled = route_loads(workspace, evidence), evidence.model.flow
    if modelled is None:
        return volumes(workspace, evidence, PHYSICS.name, loads.totals, loads.by_zone)
    own, flow = user_model.priors(workspace, evidence), np.nan_to_num(modelled)
    if not evidence.measured.any():
        return own
    hints = np.column_stack([loads.totals, flow / (np.abs(flow).mean() or 1)])
    return own + volumes(workspace, evidence, PHYSICS.name, hints, loads.by_zone)


PHYSICS = Physics(
    name="routes",
    option="routes",
    sentence="routes, as if drivers took the quick ones",
    needs="--nonnegative, and a `length` or `free_flow_time` column or positions in --nodes",
    attach=lambda survey: None if survey.links.travel is None else survey,
    priors=priors,
    log_odds=None,
)
