"""Renumbering, flipping and netting, which are one linear map from old links to new ones."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network

T = TypeVar("T")
Rule = Callable[["Relabelling", Any], Any]


def follows(rule: Rule) -> dict[str, Rule]:
    """A field's metadata: what becomes of it under a relabelling. Every field needs one."""
    return {"rule": rule}


@dataclass(frozen=True)
class Relabelling:
    network: Network  # the new one
    nodes: Ints  # the old number of each new node
    summing: sparse.csr_array  # new links × old links: a new flow is this times the old
    merges: bool = False

    @classmethod
    def reordering(
        cls, old: Network, nodes: Ints, links: Ints, flipped: Mask | None = None
    ) -> "Relabelling":
        """Take `nodes` and `links` in these orders, reversing the new links that are `flipped`."""
        flipped = np.zeros(len(links), dtype=bool) if flipped is None else flipped
        ends = np.argsort(nodes)[[old.tail[links], old.head[links]]]
        network = Network([old.names[node] for node in nodes], *np.where(flipped, ends[::-1], ends))
        entries = np.where(flipped, -1.0, 1.0), links, np.arange(len(links) + 1)
        return cls(network, nodes, sparse.csr_array(entries, (len(links), old.m)))

    @classmethod
    def netting(cls, old: Network) -> "Relabelling":
        """One link for each pair of nodes, which carries the net flow between them."""
        network, summing = old.merged()
        return cls(network, np.arange(old.n), summing, merges=True)

    @cached_property
    def first(self) -> Ints:
        """The first old link in each new one."""
        return self.summing.indices[self.summing.indptr[:-1]]

    @cached_property
    def sign(self) -> Floats:
        """−1 where a new link runs against its first old one."""
        return self.summing.data[self.summing.indptr[:-1]]

    def apply(self, part: T) -> T:
        """Carry every field of a part of the model over, each by its own rule."""
        old: Any = part
        values = ((f, getattr(old, f.name)) for f in fields(old))
        return replace(
            old, **{f.name: f.metadata["rule"](self, v) for f, v in values if v is not None}
        )

    def unchanged(self, value: T) -> T:
        return value

    def renumbered(self, _: Network) -> Network:
        return self.network

    def by_node(self, values: np.ndarray) -> np.ndarray:
        return values[self.nodes]

    def by_link(self, values: Any) -> Any:
        """For what describes one link, and so says nothing of several merged."""
        return None if self.merges else values[self.first]

    def by_first_link(self, values: Any) -> Any:
        return values[self.first]

    def as_flow(self, values: Floats) -> Floats:
        return self.summing @ values

    def as_total(self, values: Floats) -> Floats:
        return abs(self.summing) @ values

    def if_any(self, flags: Mask) -> Mask:
        return abs(self.summing) @ flags > 0

    def as_bounds(self, bounds: Floats) -> Floats:
        """Reversing a link swaps its bounds and negates them."""
        # Not maximum(0), where an older SciPy stores zeros, which turn an infinite bound into NaN.
        along = (self.summing + abs(self.summing)) / 2
        against = self.summing - along
        return along @ bounds + against @ bounds[:, ::-1]
