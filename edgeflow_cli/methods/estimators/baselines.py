"""What one would guess with no knowledge of flows on networks. A method has to beat these."""

import numpy as np

from edgeflow_cli.methods.estimators.forest import forest
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimate, Evidence, Settings


def mean(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """The mean of the readings, on every unmeasured edge."""
    average = evidence.zero_filled.sum() / max(evidence.measured.sum(), 1)
    return Estimate(np.where(evidence.measured, evidence.readings, average))


def trees(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """Extra trees on the edges' attributes and positions alone."""
    columns = [
        part
        for part in (evidence.features, evidence.middles(workspace.network))
        if part is not None
    ]
    if not columns or not evidence.measured.any():
        return mean(workspace, evidence, settings)
    guess = forest(np.hstack(columns), evidence, np.arange(workspace.network.m))
    return Estimate(np.where(evidence.measured, evidence.readings, guess))
