"""EPANET .inp files: pipes, pumps and valves, with coordinates. They hold no flows."""

import re
from collections import defaultdict

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.delimited import Row
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table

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
    if closed := [line for line, fields in sections["pipes"] if fields[-1].lower() == "closed"]:
        warn(
            f"{file}, line {closed[0]}: this pipe starts closed ({len(closed):,} in all), but "
            "controls may open it, so it is kept. If it stays closed, give it a count of 0."
        )
    terminals = frozenset(fields[0] for _, fields in sections["reservoirs"] + sections["tanks"])
    places = sections["coordinates"]
    nodes = Table.from_rows(str(file), ["node", "x", "y"], places) if places else None
    return LinkTable(Table.from_rows(str(file), _HEADER, sorted(rows)), nodes, terminals)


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
