"""Flows that balance, as near to the readings as their errors allow."""

import numpy as np

from edgeflow_cli.methods.balances.regions import Regions
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.balance import balance
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network

_RIGID = 1e-10  # a slack, over the variance at its node, that is zero to rounding
_UNMEASURED = 1e4  # how much more freely an unmeasured flow moves, where bounds force a joint solve


def reconcile(network: Network, evidence: Evidence, flow: Floats, variances: Floats) -> Floats:
    """Weighted least squares: argmin Σ (f − reading)²/error², with every junction in balance.

    That leaves some unmeasured flows free. They stay as near to `flow` as their `variances` allow.
    """
    regions, measured = Regions.of(network, evidence), evidence.measured
    free = evidence.free(network)
    outflow, loose = evidence.known_outflow(network.n), variances + 1e-6 * (variances.max() or 1)
    start = np.where(measured, adjusted_readings(regions, evidence, regions.open), flow)
    settled = _settle(network, start, loose * ~measured, outflow, free)
    if np.allclose(settled, evidence.clipped(settled), rtol=0, atol=1e-9 * np.abs(settled).max()):
        return evidence.clipped(settled)
    errors = evidence.error_variances
    weights = np.where(measured, errors, loose / loose.mean() * _UNMEASURED * (errors.max() or 1))
    start = np.where(measured, evidence.readings, flow)
    return _settle(network, start, weights, outflow, free, evidence.bounds)


def adjusted_readings(regions: Regions, evidence: Evidence, free: Mask) -> Floats:
    """The readings, moved as little as will balance every region that is not `free`."""
    readings = evidence.zero_filled
    outflow = regions.network.divergence(readings) - regions.imbalance
    adjusted = _settle(regions.network, readings, evidence.error_variances, outflow, free)
    return np.where(evidence.measured, adjusted, np.nan)


def _settle(
    network: Network,
    flow: Floats,
    variances: Floats,
    outflow: Floats,
    free: Mask,
    bounds: Floats | None = None,
) -> Floats:
    at_nodes = network.sum_at_nodes(variances * (network.tail != network.head))
    slack = np.where(at_nodes > 0, at_nodes * np.where(free, 1 / _RIGID, _RIGID), 1)
    workspace = Workspace(network)
    for _ in range(2):  # the second pass removes what the slack let through
        flow = balance(workspace, flow, variances, outflow, slack, bounds, stiff=True)
    return flow
