"""What every network reader returns."""

from collections.abc import Callable
from dataclasses import dataclass

from edgeflow_cli.formats.text.table import Cells, Table
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.shapes import Shapes


class Unsolvable(Exception):
    """The file's links can be used, but its physical model cannot."""


@dataclass(frozen=True)
class Circuit:
    """A file's own physical model, in which flow runs from high potential to low."""

    conductance: Floats  # per row: 1/x for power, and for water 1/r, where head loss is r·|f|^1.852
    flow: Floats  # per row: the solution for water; for power, what flows at equal potentials
    nodes: Cells
    supply: Floats  # per node
    demand: Floats
    held: Mask  # nodes that make up the balance: tanks, reservoirs and reference buses
    unit: str


@dataclass(frozen=True)
class LinkTable:
    """One row per link, and whatever else the format says."""

    table: Table
    nodes: Table | None = None  # node, x, y
    terminals: frozenset[str] = frozenset()  # zones, reservoirs, generators and loads
    shapes: Shapes | None = None
    bounds: Floats | None = None  # rows × 2: the least and the greatest flow
    physics: str | None = None  # "water" or "power"
    solved: bool = False  # its flows came from a model, and not from sensors
    circuit: Callable[[int], Circuit] | None = None  # at so many seconds into the run
