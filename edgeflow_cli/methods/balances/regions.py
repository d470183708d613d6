"""The parts into which the measured edges cut a network. Each gives at most one check."""

from dataclasses import dataclass

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network

_ROUNDING = 0.005  # of the throughput: what three significant digits can lose


@dataclass(frozen=True)
class Regions:
    of_node: Ints
    network: Network  # the regions as nodes, joined by every edge
    imbalance: Floats  # the measured net outflow, less the stated injections
    throughput: Floats  # half of all that is measured crossing its border, or stated within it
    variance: Floats  # of the imbalance, from the readings' stated errors
    unstated: Ints  # its nodes with no stated injection
    open: Mask  # it has an end or a source, so its imbalance says nothing

    @classmethod
    def of(cls, network: Network, evidence: Evidence) -> "Regions":
        label = network.only(~evidence.measured).component
        joined = Network(range(label.max() + 1), label[network.tail], label[network.head])
        crossing, stated = joined.tail != joined.head, evidence.known_outflow(network.n)
        readings = evidence.zero_filled * crossing
        return cls(
            label,
            joined,
            joined.divergence(readings) - np.bincount(label, stated),
            (joined.sum_at_nodes(np.abs(readings)) + np.bincount(label, np.abs(stated))) / 2,
            joined.sum_at_nodes(evidence.error_variances * crossing),
            np.bincount(label, ~evidence.stated(network.n)),
            np.bincount(label, evidence.free(network)) > 0,
        )

    @property
    def stated(self) -> Mask:
        return self.unstated == 0

    @property
    def tolerance(self) -> Floats:
        """The imbalance that rounding and the stated errors could cause."""
        return _ROUNDING * self.throughput + 4 * np.sqrt(self.variance)

    @property
    def contradicted(self) -> Mask:
        """The regions whose injections are all stated, and which the readings do not balance."""
        return self.stated & (np.abs(self.imbalance) > self.tolerance)
