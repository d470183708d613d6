"""EPANET .inp files: pipes, pumps and valves, with their status and shapes. They hold no flows."""

import re
from collections import defaultdict
from functools import partial

import numpy as np

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.readers.hydraulics import hydraulics
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.delimited import Row
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Cells, Table
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.shapes import Shapes

Sections = dict[str, list[Row]]

_HEADER = ["link_id", "source", "target", "link_type", "length", "diameter", "roughness"]
_TOKEN = re.compile(r'"([^"]*)"|(\S+)')
_REMARKS = rb"(?i);[^\r\n]*|(?<=\[TITLE\])[^\[]*|(?<=\[LABELS\])[^\[]*"
_SECTION = re.compile(r"\s*\[(\w+)\]")
_SWMM = "conduits", "outfalls", "subcatchments", "xsections", "weirs", "orifices", "storage"


def read_epanet(file: InputFile) -> LinkTable:
    text = file.decoded(remarks=_REMARKS)
    sections = _sections(text)
    if sewer := [name for name in _SWMM if sections[name]]:
        raise file.error(
            sections[sewer[0]][0][0],
            f"[{sewer[0].upper()}] makes this a SWMM model, not an EPANET one. Copy the name and "
            "the two nodes of each conduit, pump, weir and orifice into a CSV with the header "
            "link_id,source,target.",
        )
    table = Table.from_rows(str(file), _HEADER, _links(file, sections))
    held = frozenset(fields[0] for _, fields in sections["reservoirs"] + sections["tanks"])
    places = list({fields[0]: (line, fields) for line, fields in sections["coordinates"]}.values())
    nodes = Table.from_rows(str(file), ["node", "x", "y"], places) if places else None
    shapes = _shapes(table, nodes, sections["vertices"]) if nodes else None
    bounds = _bounds(sections, table.columns["link_id"])
    return LinkTable(
        table,
        nodes,
        held,
        shapes,
        bounds,
        "water",
        timed=True,
        circuit=partial(hydraulics, text, table, held),
    )


def _sections(text: str) -> Sections:
    sections: Sections = defaultdict(list)
    name = ""
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := _SECTION.match(line):
            name = heading[1].lower()
            if name == "end":
                break
        elif tokens := _TOKEN.findall(line.partition(";")[0]):
            sections[name].append((number, [quoted or bare for quoted, bare in tokens]))
    return sections


def _links(file: InputFile, sections: Sections) -> list[Row]:
    rows: dict[str, Row] = {}
    defined = {row[0] for kind in ("junctions", "reservoirs", "tanks") for _, row in sections[kind]}
    for kind in "pipe", "pump", "valve":
        for line, fields in sections[f"{kind}s"]:
            if len(fields) < 3:
                raise file.error(line, f"a {kind} needs an id and two nodes. Complete the row.")
            if fields[0] in rows:
                raise file.error(
                    line, f"the id '{fields[0]}' is also on line {rows[fields[0]][0]}. Rename one."
                )
            if sections["junctions"] and (strangers := set(fields[1:3]) - defined):
                raise file.error(
                    line,
                    f"undefined node '{min(strangers)}': it is no junction, reservoir or tank. "
                    "Correct the name, or add the node.",
                )
            sizes = {"pipe": fields[3:6], "pump": [], "valve": ["", *fields[3:4]]}[kind]
            rows[fields[0]] = line, [*fields[:3], kind, *sizes]
    if not rows:
        raise InputError(
            f"{file}: found no [PIPES], [PUMPS] or [VALVES]. Check that it is an EPANET file."
        )
    return sorted(rows.values())


def _shapes(links: Table, nodes: Table, vertices: list[Row]) -> Shapes | None:
    if not vertices:
        return None

    def points(table: Table) -> Floats:
        return np.column_stack([table.numbers("x"), table.numbers("y")])

    bends = Table.from_rows(links.origin, ["link", "x", "y"], vertices)
    between = defaultdict(list)
    position = dict(zip(nodes.columns["node"], points(nodes), strict=True))
    for name, point in zip(bends.columns["link"], points(bends), strict=True):
        between[name].append(point)
    nowhere, columns = np.full(2, np.nan), (links.columns[name] for name in _HEADER[:3])
    lines = [
        np.array([position.get(source, nowhere), *between[name], position.get(target, nowhere)])
        for name, source, target in zip(*columns, strict=True)
    ]
    return Shapes.of([line if np.isfinite(line).all() else [] for line in lines])


def _bounds(sections: Sections, ids: Cells) -> Floats:
    """Pumps, check valves and pressure valves are one-way. What nothing opens stays closed."""
    pipes, pumps, valves, statuses, controls, rules = (
        [fields for _, fields in sections[name]]
        for name in ("pipes", "pumps", "valves", "status", "controls", "rules")
    )
    status = {pipe[0]: pipe[-1].upper() for pipe in pipes if len(pipe) > 6}
    one_way = {name for name, state in status.items() if state == "CV"} | {
        pump[0] for pump in pumps
    }
    for *names, state in statuses:
        if len(names) == 2 and all(re.fullmatch("[0-9]{1,9}", name) for name in names):  # a range
            low, high = map(int, names)
            names = [n for n in ids if re.fullmatch("[0-9]{1,9}", n) and low <= int(n) <= high]
        status |= dict.fromkeys(names, state.upper())
    controlled = {row[1] for row in controls if len(row) > 1}
    controlled |= {
        row[2]
        for row in rules
        if len(row) > 2 and row[1].upper() in ("LINK", "PIPE", "PUMP", "VALVE")
    }
    controlled |= {pump[0] for pump in pumps if "PATTERN" in map(str.upper, pump[3:])}
    for name, *fields in valves:  # one that is held open is a plain pipe
        regulates = status.get(name) != "OPEN" and name not in controlled
        if regulates and "".join(fields[3:4]).upper() in ("PRV", "PSV"):
            one_way.add(name)
    stopped = {pump[0] for pump in pumps if re.fullmatch(r"0\.?0*", status.get(pump[0], ""))}
    closed = ({name for name, state in status.items() if state == "CLOSED"} | stopped) - controlled
    return np.array(
        [[0, 0] if name in closed else [0 if name in one_way else -np.inf, np.inf] for name in ids]
    )
