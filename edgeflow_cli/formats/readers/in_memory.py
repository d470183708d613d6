"""pandas frames, arrays and NetworkX graphs, as the tables that files give."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.table import Table, cells


def is_graph(data: Any) -> bool:
    return all(hasattr(data, name) for name in ("edges", "nodes", "is_directed"))


def read_in_memory(data: Any, origin: str) -> LinkTable:
    """A frame; a graph or a view of its edges; records; or rows of (source, target[, flow])."""
    if type(data).__name__.endswith("EdgeView") and is_graph(getattr(data, "_graph", None)):
        data = data._graph  # a multigraph's view yields keys, which are no flows
    if is_graph(data):
        return _from_graph(data, origin)
    crs = getattr(data, "crs", None) if type(data).__name__ == "GeoDataFrame" else None
    frame = _as_frame(data, origin)
    if type(data).__name__ == "GeoDataFrame" and (
        name := getattr(data, "active_geometry_name", None)
    ):
        frame = pd.DataFrame(frame).rename(
            columns={name: "geometry"} if "geometry" not in frame else {}
        )
    return LinkTable(as_table(frame, origin), crs=crs.to_string() if crs else None)


def _as_frame(data: Any, origin: str) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        if isinstance(data.index, pd.DatetimeIndex) and not roles.TIME.matches(map(str, data)):
            data = data.rename_axis("time")
        # OSMnx keeps u, v and key, or osmid, in the index.
        meant = roles.SOURCE, roles.TARGET, roles.KEY, roles.NODE, roles.LINK_ID, roles.TIME
        levels = [
            name for name in data.index.names if name is not None and name not in data.columns
        ]
        levels = [
            n
            for n in levels
            if any(r.matches([str(n)]) and not r.matches(map(str, data)) for r in meant)
        ]
        return data.reset_index(levels) if levels else data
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


def _from_graph(graph: Any, origin: str) -> LinkTable:
    keyed = {"keys": True} if graph.is_multigraph() else {}
    rows = [
        {**data, "source": u, "target": v} | dict(zip(["key"], key, strict=False))
        for u, v, *key, data in graph.edges(data=True, **keyed)
    ]
    table = as_table(pd.DataFrame(rows), origin)
    if not graph.is_directed() and roles.FLOW.matches(table.columns):
        warn("an undirected graph forgets directions; each flow runs as `graph.edges` lists it.")
    crs = graph.graph.get("crs")
    return LinkTable(
        table,
        _graph_nodes(graph),
        crs=None if crs is None else str(crs),
        undirected=not graph.is_directed(),
    )


def _graph_nodes(graph: Any) -> Table | None:
    """The nodes that have `x` and `y`, `pos` or `injection`."""
    balanced = any("injection" in data for _, data in graph.nodes(data=True))
    rows = []
    for node, data in graph.nodes(data=True):
        x, y = _position(node, data)
        if x is not None or balanced:
            injection = {"injection": data.get("injection", 0)} if balanced else {}
            rows.append({"node": node, "x": x, "y": y, **injection})
    return as_table(pd.DataFrame(rows), "nodes") if rows else None


def _position(node: Any, data: Mapping[str, Any]) -> tuple[Any, Any]:
    if (given := data.get("pos")) is None:
        return data.get("x"), data.get("y")
    try:  # Graphviz writes "27,18", with a ! if the node is pinned
        x, y, *_ = given.strip('"!').split(",") if isinstance(given, str) else given
    except (TypeError, ValueError):
        raise InputError(f"nodes: the `pos` of {node!r} is {given!r}. Give (x, y).") from None
    return x, y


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
