"""Turns: the ways from one link to the next."""

from dataclasses import dataclass

import numpy as np

from edgeflow_cli.model.arrays import Ints, Mask
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.readings import selecting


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

    def __getitem__(self, kept: Ints | Mask) -> "Turns":
        return Turns(self.arriving[kept], self.leaving[kept])

    @property
    def only_way(self) -> Mask:
        """Where a road goes on with no junction: all of one link's flow is all of the next's."""
        ways_on, ways_in = (np.bincount(side)[side] for side in (self.arriving, self.leaving))
        return (ways_on == 1) & (ways_in == 1)
