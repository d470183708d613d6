"""EPANET .inp files: pipes, pumps and valves, with coordinates. They hold no flows."""

import re
from collections import defaultdict

import numpy as np

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.delimited import Row
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Cells, Table
from edgeflow_cli.model.arrays import Floats

_HEADER = ["link_id", "source", "target", "link_type", "length", "diameter", "roughness"]
_TOKEN = re.compile(r'"([^"]*)"|(\S+)')
_REMARKS = rb"(?i);[^\r\n]*|(?<=\[TITLE\])[^\[]*|(?<=\[LABELS\])[^\[]*"
_SECTION = re.compile(r"\s*\[(\w+)\]")


def read_epanet(file: InputFile) -> LinkTable:
    sections = _sections(file)
    rows: list[Row] = []
    for kind in "pipe", "pump", "valve":
        for line, fields in sections[f"{kind}s"]:
            if len(fields) < 3:
                raise file.error(line, f"a {kind} needs an id and two nodes. Complete the row.")
            sizes = {"pipe": fields[3:6], "pump": [], "valve": ["", *fields[3:4]]}[kind]
            rows.append((line, [*fields[:3], kind, *sizes]))
    if not rows:
        raise InputError(
            f"{file}: found no [PIPES], [PUMPS] or [VALVES]. Check that it is an EPANET file."
        )
    terminals = frozenset(fields[0] for _, fields in sections["reservoirs"] + sections["tanks"])
    places = sections["coordinates"]
    nodes = Table.from_rows(str(file), ["node", "x", "y"], places) if places else None
    table = Table.from_rows(str(file), _HEADER, sorted(rows))
    return LinkTable(table, nodes, terminals, bounds=_bounds(sections, table.columns["link_id"]))


def _bounds(sections: dict[str, list[Row]], ids: Cells) -> Floats:
    """Pumps, check valves and pressure valves are one-way. What nothing opens stays closed."""
    rows = {name: [fields for _, fields in found] for name, found in sections.items()}
    pipes, pumps, valves = (rows[kind] for kind in ("pipes", "pumps", "valves"))
    status = {pipe[0]: pipe[-1].upper() for pipe in pipes if len(pipe) > 6}
    one_way = {name for name, state in status.items() if state == "CV"} | {
        pump[0] for pump in pumps
    }
    status |= {row[0]: row[-1].upper() for row in rows.get("status", [])}
    controlled = {word for row in rows.get("controls", []) + rows.get("rules", []) for word in row}
    controlled |= {pump[0] for pump in pumps if "PATTERN" in map(str.upper, pump[3:])}
    for name, *fields in valves:  # one that is held open is a plain pipe
        regulates = status.get(name) != "OPEN" and name not in controlled
        if regulates and "".join(fields[3:4]).upper() in ("PRV", "PSV"):
            one_way.add(name)
    closed = {name for name, state in status.items() if state == "CLOSED"} - controlled
    return np.array(
        [[0, 0] if name in closed else [0 if name in one_way else -np.inf, np.inf] for name in ids]
    )


def _sections(file: InputFile) -> dict[str, list[Row]]:
    sections: dict[str, list[Row]] = defaultdict(list)
    name = ""
    for number, line in enumerate(file.decoded(remarks=_REMARKS).split("\n"), start=1):
        if heading := _SECTION.match(line):
            name = heading[1].lower()
            if name == "end":
                break
        elif tokens := _TOKEN.findall(line.partition(";")[0]):
            sections[name].append((number, [quoted or bare for quoted, bare in tokens]))
    return sections
