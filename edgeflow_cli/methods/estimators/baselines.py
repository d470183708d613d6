"""What a sceptical expert would build from the same inputs. A method has to beat these."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimate, Settings

if TYPE_CHECKING:
    from edgeflow_cli.methods.engine.prior import Component


def mean(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """The mean of the readings, on every unmeasured edge."""
    average = evidence.zero_filled.sum() / max(evidence.measured.sum(), 1)
    return Estimate(np.where(evidence.measured, evidence.readings, average))


def trees(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """Extra trees on the edges' attributes, positions, route loads and degrees."""
    from edgeflow_cli.methods.forest import forest  # slow to import
    from edgeflow_cli.methods.physics.route_loads import route_loads

    if not evidence.measured.any():
        return mean(workspace, evidence, settings)
    network = workspace.network
    columns = [network.degree[network.tail], network.degree[network.head]]
    columns += [part for part in (evidence.features, evidence.middles(network)) if part is not None]
    if evidence.model.travel is not None:
        columns.append(np.sqrt(route_loads(workspace, evidence).totals))
    if evidence.model.flow is not None:
        columns.append(np.nan_to_num(evidence.model.flow))
    guess = forest(np.column_stack(columns), evidence)
    return Estimate(np.where(evidence.measured, evidence.readings, guess))


def wls(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """The textbook state estimator: weighted least squares about a water or power model.

    Each injection is free by 30 % and each flow by 5 %, and there is a factor of 30 % on
    everything and one on all demands. Nothing is fitted.
    """
    from edgeflow_cli.methods.engine.hypotheses import Fit  # slow to import
    from edgeflow_cli.methods.engine.levels import Levels
    from edgeflow_cli.methods.physics.registry import named
    from edgeflow_cli.methods.tuning import Level

    unit = float(np.abs(np.asarray(evidence.model.flow)).mean()) or 1.0
    scaled = replace(evidence, pressures=None).in_units_of(unit)
    prior = named(scaled.model.physics).priors(workspace, scaled.showing(np.zeros(0, int)))[0]
    shares = {"resistance": 0.05, "demands": 0.3, "supplies": 0.3, "overall": 0.3}
    if np.any(scaled.model.capacity):  # half of a plant's variance goes by its size
        shares |= dict.fromkeys(["supplies", "capacities"], 0.3 / 2**0.5)

    def fixed(parts: "Sequence[Component]") -> "list[Component]":
        kept = (part for part in parts if part.name in shares or not part.level.spread)
        return [replace(part, level=Level(shares.get(part.name, 1) ** 2)) for part in kept]

    prior = replace(
        prior, errors=fixed(prior.errors), slack=fixed(prior.slack), weights=fixed(prior.weights)
    )
    flow = unit * Fit(workspace, prior, Levels.of(prior), 1).given(scaled.rows).mean()
    return Estimate(np.where(evidence.measured, evidence.readings, flow))


def physics(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    """The model as it stands. Route loads have no unit, so the readings give them one."""
    flow, measured = evidence.model.flow, evidence.measured
    if flow is None:
        from scipy.optimize import nnls

        from edgeflow_cli.methods.physics.route_loads import route_loads  # slow to import

        totals = route_loads(workspace, evidence).totals
        flow = np.zeros(len(totals))
        if measured.any():
            flow = totals @ nnls(totals[measured], evidence.readings[measured])[0]
    return Estimate(np.where(measured, evidence.readings, np.nan_to_num(flow)))
