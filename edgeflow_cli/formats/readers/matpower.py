"""MATPOWER cases. The file is read as data and never run."""

import re

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.delimited import Row
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.numbers import parse
from edgeflow_cli.formats.text.table import Table

# Columns of the branch and bus matrices, from zero, as in MATPOWER's idx_brch and idx_bus.
_BRANCH = {"source": 0, "target": 1, "resistance": 2, "reactance": 3, "rate_a": 5}
_STATUS, _PF, _PD = 10, 13, 2


def read_matpower(file: InputFile) -> LinkTable:
    """Branches in service. A solved case's flow is PF, the MW that enter at the from bus."""
    text = re.sub(r"%.*", "", file.decoded(remarks=rb"%[^\r\n]*|'[^'\r\n]*'"))
    branches = _matrix(file, text, "branch", _STATUS + 1)
    if not branches:
        raise InputError(f"{file}: found no mpc.branch matrix. Check that it is a MATPOWER case.")
    live = [(line, row) for line, row in branches if parse(row[_STATUS]) != 0]
    if len(live) < len(branches):
        warn(f"{file}: {len(branches) - len(live):,} branches are out of service and left out.")
    solved = any(len(row) > _PF and parse(row[_PF]) != 0 for _, row in live)
    columns = _BRANCH | ({"flow": _PF} if solved else {})
    rows = [(line, [row[index] for index in columns.values()]) for line, row in live]
    loads = {row[0] for _, row in _matrix(file, text, "bus", _PD + 1) if parse(row[_PD])}
    generators = {row[0] for _, row in _matrix(file, text, "gen", 1)}
    table = Table.from_rows(str(file), list(columns), rows)
    return LinkTable(table, terminals=frozenset(loads | generators))


def _matrix(file: InputFile, text: str, name: str, least: int) -> list[Row]:
    found = re.search(rf"(?m)^[ \t]*(?:\w+\.)?{name}[ \t]*=\s*\[([^\]=]*)(\]?)", text)
    if found is None:
        return []
    line, rows = text.count("\n", 0, found.start(1)) + 1, list[Row]()
    if not found[2]:
        raise file.error(line, f"the {name} matrix is never closed. Copy the file again.")
    body = re.sub(r"\.\.\..*\n", "\v", found[1])  # \v: a line end inside a row
    for piece in re.findall(r"[^;\n]*[;\n]?", body):
        if fields := re.findall(r"[^\s,;]+", piece):
            if len(fields) < least or (rows and len(fields) != len(rows[0][1])):
                raise file.error(line, f"this {name} row has {len(fields)} values. Complete it.")
            rows.append((line, fields))
        line += piece.count("\n") + piece.count("\v")
    return rows
