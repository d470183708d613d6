"""Pipes, in which the loss of head is r·|f|^1.852."""

import numpy as np

from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

EXPONENT = 1.852  # Hazen and Williams'; the other formulas are near it
# A still pipe has no resistance to first order, so none is taken to carry less than this share of
# its neighbours' flow.
_STILL = 0.1


def linearised(network: Network, conductances: Floats, start: Floats, end: Floats) -> Floats:
    """Δf / Δh between two flows, up to a constant, where `conductances` is 1/r."""
    at_nodes = network.mean_at_nodes(np.abs(start))
    nearby = (at_nodes[network.tail] + at_nodes[network.head]) / 2
    least = _STILL * (nearby + _STILL * (np.abs(start).mean() or 1))
    slopes = np.hypot(np.linspace(start, end, 5), least) ** (EXPONENT - 1)
    return conductances / slopes.mean(axis=0)
