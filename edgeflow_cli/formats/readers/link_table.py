"""What every network reader returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from edgeflow_cli.formats.text.table import Cells, Table
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.plant import Conditions, Solution
from edgeflow_cli.model.shapes import Shapes


class Unsolvable(Exception):
    """The file's links can be used, but its physical model cannot."""


@dataclass(frozen=True)
class LinkTable:
    """One row per link, and whatever else the format says."""

    table: Table
    nodes: Table | None = None  # node, x, y
    terminals: frozenset[str] = frozenset()  # zones, reservoirs, generators and loads
    shapes: Shapes | None = None
    bounds: Floats | None = None  # rows × 2: the least and the greatest flow
    physics: str | None = None  # the value of --physics that solves its `circuit`
    timed: bool = False  # that solution changes over a run
    solved: bool = False  # its flows came from a model, and not from sensors
    circuit: Callable[[Cells, Conditions], Solution] | None = None  # for nodes of these names
    parts: list[list[Floats]] | None = None  # each row's lines as drawn, before they become shapes
    heights: Floats | None = None  # rows × 2: of the first and last points of those, or NaN
    crs: str | None = None
    gis: bool = False  # it came from a GIS, and its results can go back to one
    joined: int | None = None  # the rows that it had, if its nodes come of joining their lines
    numbered: bool = False  # its link_id is only the row's number
    undirected: bool = False  # every row runs both ways
    ways: str | None = None  # says how many rows were taken as one-way and two-way, and why
    signed: bool = False  # a negative flow means a link the other way round
    volumes: bool = False  # its flows can only be one-way volumes

    def take(self, rows: Ints) -> "LinkTable":
        return replace(
            self,
            table=self.table.take(rows),
            shapes=self.shapes and self.shapes.take(rows),
            bounds=None if self.bounds is None else self.bounds[rows],
            circuit=None,
        )

    def blanking(self, header: str, rows: Mask) -> "LinkTable":
        column = np.where(rows, "", self.table.columns[header].astype(object))
        return replace(
            self, table=replace(self.table, columns=self.table.columns | {header: column})
        )
