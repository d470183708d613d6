"""One numbering of a network, whatever the order and direction of its rows.

Ties, folds and random starts all depend on numbering, so our methods run on this one.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from edgeflow_cli.formats.text.names import name_order
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimate
from edgeflow_cli.methods.registry import Method
from edgeflow_cli.model.arrays import Floats, Ints, constant
from edgeflow_cli.model.relabelling import Relabelling
from edgeflow_cli.model.survey import Survey


@dataclass(frozen=True)
class Numbering:
    """A survey as a method is shown it."""

    survey: Survey
    rows: Ints  # the user's row of each link
    sign: Floats  # −1 where the link runs against its row
    size: int  # the user's rows; closed links are not shown
    nodes: Ints | None = None  # the user's number of each node, if that differs

    @classmethod
    def canonical(cls, survey: Survey) -> "Numbering":
        network, links, evidence = survey.network, survey.links, Evidence.of(survey)
        nodes = name_order(network.names)
        ends = np.argsort(nodes)[[network.tail, network.head]]
        backwards = (ends[0] > ends[1]) | ((ends[0] == ends[1]) & (evidence.readings < 0))
        flipped = backwards & (not evidence.directed)
        tail, head = np.where(flipped, ends[::-1], ends)
        keys = [] if links.features is None else list(links.features.T)
        keys += [] if links.forbidden is None else [links.forbidden]
        keys += (
            []
            if links.bounds is None
            else list(np.sort(np.where(flipped, -1, 1) * links.bounds.T, axis=0))
        )
        keys += [] if links.modelled is None else [np.where(flipped, -1, 1) * links.modelled]
        keys += [key for key in (links.conductance, links.travel) if key is not None]
        rows = np.lexsort([*keys, np.where(flipped, -1, 1) * evidence.readings, tail, head])
        rows = rows[~links.closed[rows]]
        change = Relabelling.reordering(network, nodes, rows, flipped[rows])
        return cls(change.apply(survey), rows, change.sign, network.m, nodes)

    @classmethod
    def as_given(cls, survey: Survey) -> "Numbering":
        return cls(
            survey, np.arange(survey.network.m), constant(1.0, survey.network.m), survey.network.m
        )

    @classmethod
    def suiting(cls, method: Method, survey: Survey) -> "Numbering":
        """A user's function gets the user's own order, as do ours that it cannot affect."""
        blind = method in ("zerofill", "flowssl") and not survey.links.closed.any()
        indifferent = blind or not isinstance(method, str) or method == "mean"
        return cls.as_given(survey) if indifferent else cls.canonical(survey)

    def __getstate__(self) -> dict[str, Any]:
        """A workspace holds a factor, which cannot be sent to a worker."""
        return {key: value for key, value in vars(self).items() if key != "workspace"}

    @cached_property
    def workspace(self) -> Workspace:
        return Workspace(self.survey.network)

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence.of(self.survey)

    def placed(self, values: Any, closed: Any) -> Any:
        """The last axis of `values` in the user's order, with `closed` on the links not shown."""
        if values is None:
            return None
        by_row = np.full((*values.shape[:-1], self.size), closed)
        by_row[..., self.rows] = values
        return by_row

    def by_node(self, values: Any) -> Any:
        """The last axis of `values` in the user's order of nodes."""
        return (
            values if values is None or self.nodes is None else values[..., np.argsort(self.nodes)]
        )

    def restore(self, estimate: Estimate) -> Estimate:
        """The estimate in the user's own order and directions."""
        placed = self.placed
        lower, upper = estimate.lower, estimate.upper
        if lower is not None and upper is not None:
            lower, upper = np.sort([self.sign * lower, self.sign * upper], axis=0)
        return Estimate(
            placed(self.sign * estimate.flow, 0.0),
            placed(lower, 0.0),
            placed(upper, 0.0),
            placed(estimate.suspect, False),
            estimate.fitted,
            placed(estimate.determined, True),
            placed(estimate.extrapolated, False),
            None if estimate.reconciled is None else placed(self.sign * estimate.reconciled, 0.0),
            estimate.turns and estimate.turns.renumbered(self.rows),
            self.by_node(estimate.pressures),
            None if estimate.held_out is None else placed(self.sign * estimate.held_out, np.nan),
        )
