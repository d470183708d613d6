"""GraphML, as NetworkX, OSMnx, igraph and Gephi write it."""

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.roles import INJECTION, X
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.formats.text.xml import Element, elements

Record = tuple[int, dict[str, str]]


def read_graphml(file: InputFile) -> LinkTable:
    names, defaults = dict[str, str](), {kind: dict[str, str]() for kind in ("node", "edge")}
    records, about = {kind: list[Record]() for kind in defaults}, dict[str, str]()
    for element in elements(file, "key", "node", "edge", "hyperedge", "data"):
        given = element.attributes
        if element.tag == "hyperedge" or element.within("graph"):
            raise file.error(
                element.line, "nested graphs and hyperedges are not read. Save a flat graph."
            )
        if element.tag == "key":
            name = names[given.get("id", "")] = given.get("attr.name", given.get("id", ""))
            for kind in {given.get("for", "all")} & set(defaults):
                for default in element.within("default"):
                    defaults[kind][name] = default.text.strip()
        elif element.tag == "data":
            about[names.get(given.get("key", ""), "")] = element.text.strip()
        else:
            limits.enforce(str(file), len(records[element.tag]), limits.EDGES, f"{element.tag}s")
            records[element.tag].append(
                (element.line, _values(element, names, defaults[element.tag]))
            )
    if not records["edge"]:
        raise InputError(f"{file}: holds no edges. Check that it is the right graph.")
    nodes = _table(file, records["node"])
    described = X.matches(nodes.columns) or INJECTION.matches(nodes.columns)
    undirected = b'edgedefault="undirected"' in file.content.replace(b"'", b'"').replace(b"\0", b"")
    return LinkTable(
        _table(file, records["edge"]),
        nodes if described else None,
        crs=about.get("crs"),
        undirected=undirected,
    )


def _values(element: Element, names: dict[str, str], defaults: dict[str, str]) -> dict[str, str]:
    """An edge's id is its key: it need only tell parallel edges apart."""
    own = (
        {"node": "id"}
        if element.tag == "node"
        else {"source": "source", "target": "target", "key": "id"}
    )
    values = {ours: element.attributes.get(theirs, "").strip() for ours, theirs in own.items()}
    data = {
        names.get(d.attributes.get("key", ""), ""): d.text.strip() for d in element.within("data")
    }
    return values | {f"input_{k}" if k in own else k: v for k, v in (defaults | data).items() if k}


def _table(file: InputFile, records: list[Record]) -> Table:
    header = list(
        dict.fromkeys(name for _, values in records for name, value in values.items() if value)
    )
    limits.enforce(str(file), len(header) * len(records), limits.CELLS, "cells")
    return Table.from_rows(
        str(file), header, [(line, [values.get(h, "") for h in header]) for line, values in records]
    )
