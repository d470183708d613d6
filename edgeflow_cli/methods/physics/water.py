"""Pipes, in which the loss of head is r·|f|^1.852."""

from dataclasses import replace
from functools import partial

import numpy as np

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.prior import Prior
from edgeflow_cli.methods.evidence import Evidence, PhysicalModel
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.circuit import at_any_scale, circuit, pressure_rows
from edgeflow_cli.methods.physics.interface import Physics
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

EXPONENT = 1.852  # Hazen and Williams'; the other formulas are near it
_LITRES_A_SECOND = {
    "CFS": 28.317,
    "GPM": 0.06309,
    "MGD": 43.813,
    "LPS": 1.0,
    "LPM": 1 / 60,
    "MLD": 11.574,
    "CMH": 1 / 3.6,
    "CMD": 1 / 86.4,
    "CMS": 1000.0,
    "IMGD": 52.617,
    "AFD": 14.276,
}


def priors(workspace: Workspace, evidence: Evidence) -> list[Prior]:
    """Head loss is not linear, so a second fit takes its slopes towards the first's answer."""
    network, pipes = workspace.network, np.abs(np.asarray(evidence.model.conductance))

    def build(model: PhysicalModel, towards: Floats | None = None) -> Prior:
        flow = np.asarray(model.flow)
        end = flow if towards is None else towards[: network.m]
        slopes = linearised(network, np.ones(network.m), flow, end)
        # Roughness tells more as flows rise. Each pipe's own answer is too unsure to say how much.
        lost = end * np.abs(end) ** (EXPONENT - 1) * slopes
        loaded = flow if towards is None else flow * (lost @ flow) / (flow @ flow + 1e-300)
        slopes *= pipes * model.scale**EXPONENT / EXPONENT
        prior = circuit(
            network, evidence, model, slopes, np.asarray(model.held), tuning.WATER, loaded
        )
        return replace(prior, relinearised=partial(build, model))

    flow = np.asarray(evidence.model.flow)
    slopes = linearised(network, pipes, flow, flow)
    return at_any_scale(workspace, evidence, build, slopes, _LITRES_A_SECOND)


def linearised(network: Network, conductances: Floats, start: Floats, end: Floats) -> Floats:
    """Δf / Δh between two flows, up to a constant, where `conductances` is 1/r."""
    # A still pipe has no resistance to first order, so each is taken to carry something.
    at_nodes = network.mean_at_nodes(np.abs(start))
    nearby = (at_nodes[network.tail] + at_nodes[network.head]) / 2
    least = tuning.STILL * (nearby + tuning.STILL * (np.abs(start).mean() or 1))
    slopes = np.hypot(np.linspace(start, end, 5), least) ** (EXPONENT - 1)
    return conductances / slopes.mean(axis=0)


PHYSICS = Physics(
    name="water",
    option="water",
    sentence="water, from EPANET's solution of the file",
    needs="an EPANET .inp file",
    attach=lambda survey: survey if survey.unit in _LITRES_A_SECOND else None,
    priors=priors,
    signed=True,
    rows=pressure_rows,
)
