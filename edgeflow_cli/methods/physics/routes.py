"""Roads, whose drivers take quick routes between zones."""

from edgeflow_cli.methods.engine.prior import Prior
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics import user_model
from edgeflow_cli.methods.physics.interface import Physics
from edgeflow_cli.methods.physics.route_loads import route_loads
from edgeflow_cli.methods.physics.volumes import volumes


def priors(workspace: Workspace, evidence: Evidence) -> list[Prior]:
    loads, modelled = route_loads(workspace, evidence), evidence.model.flow
    own = [] if modelled is None else user_model.rescaled(workspace, evidence)
    if own and not evidence.measured.any():
        return own
    return own + volumes(workspace, evidence, PHYSICS.name, loads, modelled)


PHYSICS = Physics(
    name="routes",
    option="routes",
    sentence="routes, as if drivers took the quick ones",
    needs="--nonnegative, and a `length` or `free_flow_time` column or positions in --nodes",
    attach=lambda survey: None if survey.links.travel is None else survey,
    priors=priors,
    log_odds=None,
)
