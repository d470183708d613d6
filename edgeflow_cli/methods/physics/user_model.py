"""The user's own column: another model's flows, or anything that flow grows with."""

import numpy as np

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.prior import Component, Prior
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics import balance
from edgeflow_cli.methods.physics.interface import Physics
from edgeflow_cli.methods.physics.volumes import volumes
from edgeflow_cli.model.arrays import Mask


def priors(workspace: Workspace, evidence: Evidence) -> list[Prior]:
    found = rescaled(workspace, evidence)
    if evidence.nonnegative and evidence.measured.any():
        found += volumes(workspace, evidence, PHYSICS.name, modelled=evidence.model.flow)
    return found


def rescaled(workspace: Workspace, evidence: Evidence) -> list[Prior]:
    """Flow = a multiple of the column, bent a little, with errors that grow with it.

    The column's own imbalances may be real, as a river's gains are, or be its errors, as in last
    year's counts. So it comes as it is and balanced, and the readings choose.
    """
    network, given = workspace.network, np.asarray(evidence.model.flow) * evidence.over_model
    blank, flow = np.isnan(given), np.nan_to_num(given)
    typical = np.abs(flow).sum() / max((~blank).sum(), 1) or 1.0
    size = flow**2 + tuning.VOLUME_FLOOR * typical * np.abs(flow) + 1e-4 * typical**2
    unknown, free = blank * typical**2, evidence.gateways(network)
    local = network.mean_at_nodes(size + unknown)
    columns = np.column_stack([flow, flow, np.sign(flow) * np.sqrt(typical * np.abs(flow))])

    def gaining_at(nodes: Mask, log_odds: float) -> Prior:
        gains = network.incidence @ columns * nodes[:, None]
        return Prior(
            PHYSICS.name,
            columns,
            laws=network.incidence.tocsr(),
            targets=balance.injections(network, evidence, gains),
            errors=[
                Component("circulation", size, tuning.MODEL_ERROR),
                Component("blank", unknown),
            ],
            slack=balance.slack(
                network,
                evidence,
                Component("gains", gains[:, 0] ** 2 + local * free, tuning.MODEL_GAINS),
                balance.leak(evidence, local, tuning.VOLUME_LEAK),
            ),
            weights=[
                Component("overall", np.array([1, 0]), tuning.OVERALL),
                Component("bend", np.array([0, 1]), tuning.MODEL_BEND),
            ],
            drops=balance.potential_drops(network, np.sqrt(size + unknown)),
            log_odds=log_odds,
        )

    as_it_is = gaining_at(free | (network.sum_at_nodes(1.0 * blank) == 0), 0)
    return [as_it_is, gaining_at(free, -2)] if evidence.measured.any() else [as_it_is]


PHYSICS = Physics(
    name="prior",
    option=None,
    sentence="the prior column",
    needs="--prior",
    attach=lambda survey: None if survey.links.modelled is None else survey,
    priors=priors,
    log_odds=tuning.COLUMN_ODDS,
)
