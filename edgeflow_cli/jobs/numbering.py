"""One numbering of a network, whatever the order and direction of its rows.

Ties, folds and random starts all depend on numbering, so our methods run on this one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edgeflow_cli.formats.text.names import name_order
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimate, Evidence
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
        rows = np.lexsort([*keys, np.where(flipped, -1, 1) * evidence.readings, tail, head])
        change = Relabelling.reordering(network, nodes, rows, flipped[rows])
        return cls(change.apply(survey), rows, change.sign)

    @classmethod
    def as_given(cls, survey: Survey) -> "Numbering":
        return cls(survey, np.arange(survey.network.m), constant(1.0, survey.network.m))

    @classmethod
    def suiting(cls, method: Method, survey: Survey) -> "Numbering":
        """A user's function gets the user's own order; two of ours are blind to it."""
        indifferent = not isinstance(method, str) or method in ("zerofill", "flowssl")
        return cls.as_given(survey) if indifferent else cls.canonical(survey)

    @cached_property
    def workspace(self) -> Workspace:
        return Workspace(self.survey.network)

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence.of(self.survey)

    def restore(self, estimate: Estimate) -> Estimate:
        """The estimate in the user's own order and directions."""
        links, lower, upper = np.empty_like(self.rows), estimate.lower, estimate.upper
        links[self.rows] = np.arange(len(links))
        if lower is not None and upper is not None:
            lower, upper = np.sort([self.sign * lower, self.sign * upper], axis=0)[:, links]
        suspect = None if estimate.suspect is None else estimate.suspect[links]
        return Estimate((self.sign * estimate.flow)[links], lower, upper, suspect, estimate.fitted)
