"""Turns: the ways from one link to the next."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.readings import selecting
from edgeflow_cli.model.relabelling import Relabelling


@dataclass(frozen=True)
class Turns:
    arriving: Ints  # the link that each leaves behind
    leaving: Ints  # the link that it enters

    @classmethod
    def at(cls, network: Network, nodes: Mask, other_way: Ints) -> "Turns":
        """Every turn at these nodes, except straight back along the same road."""
        arrivals = np.flatnonzero(nodes[network.head])
        ways = selecting(network.head[arrivals], network.n) @ selecting(network.tail, network.n).T
        row, leaving = ways.sorted_indices().nonzero()
        return cls(arrivals[row], leaving)[other_way[arrivals[row]] != leaving]

    def __len__(self) -> int:
        return len(self.arriving)

    def __getitem__(self, kept: Ints | Mask) -> Self:
        return type(self)(*(getattr(self, column.name)[kept] for column in fields(self)))

    def including(self, others: "Turns") -> "Turns":
        """In order of their links."""
        keys = np.union1d(self._keys, others._keys)
        return Turns(keys >> 32, keys & 0xFFFFFFFF)

    def among(self, others: "Turns") -> Ints:
        """The number of each in a list that was made to include them."""
        return np.searchsorted(others._keys, self._keys)

    def renumbered(self, links: Ints) -> Self:
        """With link i called `links[i]`. Turns that touch a link called −1 are left out."""
        moved = replace(self, arriving=links[self.arriving], leaving=links[self.leaving])
        return moved[(moved.arriving >= 0) & (moved.leaving >= 0)]

    def within(self, links: Ints, size: int) -> Self:
        """Those between these of `size` links, numbered as they are listed."""
        number = np.full(size, -1)
        number[links] = np.arange(len(links))
        return self.renumbered(number)

    @property
    def _keys(self) -> Ints:
        return self.arriving.astype(np.int64) << 32 | self.leaving

    @property
    def only_way(self) -> Mask:
        """Where a road goes on with no junction: all of one link's flow is all of the next's."""
        ways_on, ways_in = (np.bincount(side)[side] for side in (self.arriving, self.leaving))
        return (ways_on == 1) & (ways_in == 1)


@dataclass(frozen=True)
class TurnCounts(Turns):
    value: Floats  # over time, the mean
    variance: Floats


@dataclass(frozen=True)
class TurnFlows(Turns):
    flow: Floats
    measured: Mask
    lower: Floats
    upper: Floats


def relabelled(change: Relabelling, old: TurnCounts) -> TurnCounts | None:
    """Net flows have no turns."""
    return None if change.merges else old.within(change.first, change.summing.shape[1])
