"""Every physics. `--physics auto` takes the first that a network can have."""

from dataclasses import replace

import numpy as np

from edgeflow_cli.methods.engine.prior import Prior
from edgeflow_cli.methods.evidence import Evidence, Rows
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics import conservation, kirchhoff, power, routes, user_model, water
from edgeflow_cli.methods.physics.balance import credibility
from edgeflow_cli.methods.physics.interface import Physics
from edgeflow_cli.methods.physics.turning import with_turns

PHYSICS = [
    water.PHYSICS,
    power.PHYSICS,
    routes.PHYSICS,
    user_model.PHYSICS,
    kirchhoff.PHYSICS,
    conservation.PHYSICS,
]


def named(name: str) -> Physics:
    return next(physics for physics in PHYSICS if physics.name == name)


def readings(evidence: Evidence, of_links: Rows) -> Rows:
    """These, and then those of other kinds."""
    others = named(evidence.model.physics).rows(evidence)
    return of_links if others is None else of_links + others


def hypotheses(workspace: Workspace, evidence: Evidence) -> list[Prior]:
    """Those of the evidence's own physics, and any rivals."""
    physics = named(evidence.model.physics)
    priors = physics.priors(workspace, evidence)
    # Readings are what could speak against a physics, so its rivals' odds grow from nil with them.
    if physics.log_odds is not None and evidence.measured.any() and not physics.rows(evidence):
        handicap = physics.log_odds - 3 * np.log(credibility(evidence))
        rivals = conservation.PHYSICS.priors(workspace, evidence)
        priors += [replace(p, log_odds=p.log_odds - handicap, rival=True) for p in rivals]
    return with_turns(workspace, evidence, priors)
