"""A water or power network's own model, which is solved at each time."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.relabelling import Relabelling, follows

_BY_NODE = follows(Relabelling.by_node)


@dataclass(frozen=True)
class Conditions:
    """What is known of how the plant was run. Each grid has a column for each time, or NaN."""

    seconds: Floats  # after the first time
    start: float | None  # the model's time then; None to go by the clock
    clock: float | None  # the time of day then
    levels: Floats  # of nodes
    states: Floats  # of links: 0 is off or shut
    meters: Floats  # links' readings, from which a pump's state follows


@dataclass(frozen=True)
class Solution:
    """Flow runs from high potential to low. Each grid has a column for each time."""

    flow: Floats = field(metadata=follows(Relabelling.as_flow))
    # 1/x for power, and for water 1/r, where the loss of pressure is r·|f|^1.852; 0 if shut.
    conductance: Floats = field(metadata=follows(Relabelling.as_total))
    supply: Floats = field(metadata=_BY_NODE)
    demand: Floats = field(metadata=_BY_NODE)
    # The nodes that make up the balance: tanks, reservoirs and reference buses.
    held: Mask = field(metadata=_BY_NODE)
    unit: str = field(metadata=follows(Relabelling.unchanged))
    remarks: tuple[str, ...] = field(default=(), metadata=follows(Relabelling.unchanged))
    # The most that each node's plants can supply, whether or not they are running.
    capacity: Floats | None = field(default=None, metadata=_BY_NODE)
    pressure: Floats | None = field(default=None, metadata=_BY_NODE)
    per_level: float = field(default=1.0, metadata=follows(Relabelling.unchanged))  # of pressure
    # 1 where a valve holds the pressure at its head, and −1 where at its tail.
    regulating: Floats | None = field(default=None, metadata=follows(Relabelling.as_flow))

    def during(self, times: slice) -> "Solution":
        grids = {name: grid for name, grid in vars(self).items() if getattr(grid, "ndim", 0) == 2}
        return replace(self, **{name: grid[:, times] for name, grid in grids.items()})


Plant = Callable[[Conditions], Solution]
