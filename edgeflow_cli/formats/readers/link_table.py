"""What every network reader returns."""

from dataclasses import dataclass

from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.shapes import Shapes


@dataclass(frozen=True)
class LinkTable:
    """One row per link, and whatever else the format says."""

    table: Table
    nodes: Table | None = None  # node, x, y
    terminals: frozenset[str] = frozenset()  # zones, reservoirs, generators and loads
    shapes: Shapes | None = None
    bounds: Floats | None = None  # rows × 2: the least and the greatest flow
