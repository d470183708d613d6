"""pandas frames, arrays and NetworkX graphs, as the tables that files give."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats.text.table import Table, cells


def is_graph(data: Any) -> bool:
    return all(hasattr(data, name) for name in ("edges", "nodes", "is_directed"))


def as_frame(data: Any, origin: str) -> pd.DataFrame:
    """A frame as it is; a graph's edges; or rows of (source, target) or (source, target, flow)."""
    if isinstance(data, pd.DataFrame):
        return data
    if is_graph(data):
        rows = [{**extra, "source": u, "target": v} for u, v, extra in data.edges(data=True)]
        frame = pd.DataFrame(rows)
        if not data.is_directed() and "flow" in frame:
            warn(
                "an undirected graph forgets directions; each flow runs as `graph.edges` lists it."
            )
        return frame
    if isinstance(data, list | tuple) and data and all(isinstance(row, Mapping) for row in data):
        return pd.DataFrame(data)
    if origin in ("nodes", "quotes"):
        raise InputError(f"{origin}: expected a path or a DataFrame; got a {type(data).__name__}.")
    try:
        listed = [tuple(row) for row in data if not isinstance(row, str)]
    except TypeError:
        listed = []
    if not listed or {len(row) for row in listed} not in ({2}, {3}):
        raise InputError(
            f"{origin}: expected a path, a DataFrame, a NetworkX graph, or rows of "
            f"(source, target) or (source, target, flow); got this {type(data).__name__}."
        )
    return pd.DataFrame(listed, columns=["source", "target", "flow"][: len(listed[0])])


def graph_nodes(graph: Any) -> pd.DataFrame | None:
    """The nodes that have `x` and `y`, `pos` or `injection`."""
    balanced = any("injection" in data for _, data in graph.nodes(data=True))
    rows = []
    for node, data in graph.nodes(data=True):
        x, y, *_ = data.get("pos", (data.get("x"), data.get("y")))
        if x is not None or balanced:
            injection = {"injection": data.get("injection", 0)} if balanced else {}
            rows.append({"node": node, "x": x, "y": y, **injection})
    return pd.DataFrame(rows) if rows else None


def as_table(frame: pd.DataFrame, origin: str) -> Table:
    """Errors name rows by position, from zero."""
    if frame.rename(columns=str).columns.has_duplicates:
        raise InputError(f"{origin}: two columns have the same name. Rename one.")
    columns = {str(name): _values(frame[name]) for name in frame.columns}
    return Table(origin, columns, np.arange(len(frame)), delimiter=",", unit="row", typed=True)


def _values(column: pd.Series) -> np.ndarray:
    """A copy, because the model makes its arrays read-only."""
    plain = isinstance(column.dtype, np.dtype)
    return column.to_numpy(copy=True) if plain else cells(column.astype(object))
