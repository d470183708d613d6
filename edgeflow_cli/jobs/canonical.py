"""One numbering of a network, whatever the order and direction of its rows.

Ties, folds and random starts all depend on numbering, so jobs run on this one and map back.
"""

from dataclasses import dataclass

import numpy as np

from edgeflow_cli.formats.joins.links import Survey, name_order
from edgeflow_cli.methods.problem import Estimate, Evidence
from edgeflow_cli.model.network import Floats, Ints, Network


@dataclass(frozen=True)
class Canonical:
    network: Network
    evidence: Evidence
    rows: Ints  # the survey's row of each edge
    sign: Floats  # −1 where the edge runs against its row

    @classmethod
    def of(cls, survey: Survey) -> "Canonical":
        network, evidence = survey.network, survey.evidence
        nodes = name_order(network.names)
        number = np.argsort(nodes)
        tail, head = number[network.tail], number[network.head]
        backwards = (tail > head) | ((tail == head) & (evidence.readings < 0))
        sign = np.where(backwards & (not evidence.directed), -1.0, 1.0)
        tail, head = np.where(sign < 0, [head, tail], [tail, head])
        keys = [] if evidence.features is None else list(evidence.features.T)
        keys += [] if survey.forbidden is None else [survey.forbidden]
        rows = np.lexsort([*keys, sign * evidence.readings, tail, head])
        evidence = Evidence(
            (sign * evidence.readings)[rows],
            _taken(evidence.injection, nodes),
            _taken(evidence.open_nodes, nodes),
            _taken(evidence.terminals, nodes),
            _taken(evidence.features, rows),
            evidence.nonnegative,
        )
        return cls(Network(range(network.n), tail[rows], head[rows]), evidence, rows, sign[rows])

    def restore(self, estimate: Estimate) -> Estimate:
        """The estimate in the survey's own order and directions."""
        edges, lower, upper = np.argsort(self.rows), estimate.lower, estimate.upper
        if lower is not None and upper is not None:
            lower, upper = np.sort([self.sign * lower, self.sign * upper], axis=0)[:, edges]
        flow, suspect = (self.sign * estimate.flow)[edges], _taken(estimate.suspect, edges)
        return Estimate(flow, lower, upper, suspect, estimate.fitted)


def _taken(values: np.ndarray | None, index: Ints) -> np.ndarray | None:
    return None if values is None else values[index]
