"""Results with a row per edge: their table, map and GeoJSON."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from edgeflow_cli.formats.joins.links import Survey
from edgeflow_cli.formats.readers.geojson import lines_bytes
from edgeflow_cli.formats.text.table import header_key
from edgeflow_cli.jobs.result import Result
from edgeflow_cli.model.network import Ints

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def edge_table(survey: Survey, results: Mapping[str, Any]) -> pd.DataFrame:
    """Source, target, the results, then the input's other columns, renamed if a name is taken."""
    source, target = survey.network.ends()
    columns = {"source": source, "target": target, **results}
    taken = set(columns)
    for header, column in survey.attributes.columns.items():
        while header_key(header) in taken or header in columns:
            header = f"input_{header}"
        columns[header] = column
    # Naming the type stops pandas from scanning and converting the text.
    return pd.DataFrame({k: pd.Series(v, dtype=v.dtype, copy=False) for k, v in columns.items()})


def edge_result(
    survey: Survey,
    table: pd.DataFrame,
    summary: dict[str, Any],
    draw: Callable[[], "Figure"],
    rows: Ints | slice = slice(None),
) -> Result:
    network, positions = survey.network, survey.positions
    summary = {"nodes": network.n, "edges": network.m} | summary
    if positions is None:
        return Result(table, summary, draw)
    starts, ends = network.tail[rows], network.head[rows]
    return Result(
        table, summary, draw, lambda: lines_bytes(table, positions[starts], positions[ends])
    )
