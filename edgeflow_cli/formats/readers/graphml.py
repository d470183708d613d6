"""GraphML, as NetworkX, OSMnx, igraph and Gephi write it."""

from collections import defaultdict
from dataclasses import replace

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import limits, roles
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.headers import header_key
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table, cells
from edgeflow_cli.formats.text.xml import Element, elements

Record = tuple[int, dict[str, str]]
Keys = dict[str, dict[str, str]]  # by domain

# An edge's id is its key: it need only tell parallel edges apart.
_OWN = {"node": {"node": "id"}, "edge": {"source": "source", "target": "target", "key": "id"}}


def read_graphml(file: InputFile) -> LinkTable:
    names: Keys = defaultdict(dict)
    defaults: Keys = defaultdict(dict)
    records = {kind: list[Record]() for kind in _OWN}
    graphs = list[Element]()
    directed = list[bool]()
    for element in elements(file, "key", "node", "edge", "hyperedge", "data", opening="graph"):
        tag, given = element.tag, element.attributes
        if tag == "hyperedge" or element.within("graph") or (tag == "graph" and graphs):
            raise file.error(
                element.line,
                "hyperedges, and nested or several graphs, are not read. Save one flat graph.",
            )
        if tag == "graph":
            graphs.append(element)
        elif tag == "key":
            domain = given.get("for", "all")
            for kind in ("graph", *_OWN) if domain == "all" else (domain.removesuffix("ml"),):
                name = names[kind][given.get("id", "")] = given.get(
                    "attr.name", given.get("id", "")
                )
                for default in element.within("default"):
                    defaults[kind][name] = default.text.strip()
        elif tag == "data":
            defaults["graph"][names["graph"].get(given.get("key", ""), "")] = element.text.strip()
        else:
            limits.enforce(str(file), len(records[tag]), limits.EDGES, f"{tag}s")
            records[tag].append((element.line, _values(element, names[tag], defaults[tag])))
            usual = str(not graphs or graphs[0].attributes.get("edgedefault") != "undirected")
            directed += [given.get("directed", usual).strip().lower() in ("true", "1")] * (
                tag == "edge"
            )
    if not records["edge"]:
        raise InputError(f"{file}: holds no edges. Check that it is the right graph.")
    links = _table(file, records["edge"])
    if any(directed) and not all(directed) and not roles.DIRECTED.matches(links.columns):
        links = replace(links, columns=links.columns | {"directed": cells(map(str, directed))})
    if not all(directed) and roles.FLOW.matches(links.columns):
        warn(
            f"{links.place(directed.index(False))}: an undirected graph forgets directions; each "
            "flow runs from the source that the file lists."
        )
    return LinkTable(
        links,
        _nodes(file, records["node"]),
        crs=defaults["graph"].get("crs"),
        undirected=not any(directed),
    )


def _values(element: Element, names: dict[str, str], defaults: dict[str, str]) -> dict[str, str]:
    own = _OWN[element.tag]
    values = {ours: element.attributes.get(theirs, "").strip() for ours, theirs in own.items()}
    data = {
        names.get(key := d.attributes.get("key", ""), key): d.text.strip()
        for d in element.within("data")
    }
    return values | {
        f"input_{name}" if header_key(name) in own else name: value
        for name, value in (defaults | data).items()
        if name
    }


def _nodes(file: InputFile, records: list[Record]) -> Table | None:
    """As in a graph in memory, once any node has an injection, those without one are junctions."""
    table = _table(file, records)
    if stated := roles.INJECTION.matches(table.columns):
        table.columns[stated[0]] = cells(values.get(stated[0], "0") for _, values in records)
    others = [
        header for header in table.columns if header != "node" and roles.NODE.matches([header])
    ]
    return table.without(others) if stated or roles.X.matches(table.columns) else None


def _table(file: InputFile, records: list[Record]) -> Table:
    header = list(
        dict.fromkeys(name for _, values in records for name, value in values.items() if value)
    )
    limits.enforce(str(file), len(header) * len(records), limits.CELLS, "cells")
    return Table.from_rows(
        str(file), header, [(line, [values.get(h, "") for h in header]) for line, values in records]
    )
