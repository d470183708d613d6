"""MATPOWER cases, in versions 1 and 2 of its format."""

import re
from dataclasses import replace

import numpy as np

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats.readers.grid import MATRICES, as_links
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.readers.matlab import MatlabFile
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.numbers import parse
from edgeflow_cli.formats.text.table import Table, cell_text, cells

_LEAST_COLUMNS = {"branch": 11, "bus": 3, "gen": 1, "dcline": 5}
_PF = {"1": 11, "2": 13}  # by version; QF, PT and QT follow it in a solved case
_MATRIX = r"(?:\w+\.)?(?:branch|bus|gen|dcline)[ \t]*"
_LATER_CODE = (
    rf"(?m)(?:^|;)[ \t]*(?:{_MATRIX}(?:\([^=\n]*=|=[ \t]*[^\s\[])|mpc *= *\w+\([^\n)]*mpc)"
)


def read_matpower(file: InputFile) -> LinkTable:
    """Branches in service. A solved case's flow is PF, the MW that enter at the from bus."""
    case = MatlabFile(file)
    branches, buses, generators, lines = (_table(case, name) for name in MATRICES)
    if not len(branches):
        raise InputError(f"{file}: found no mpc.branch matrix. Check that it is a MATPOWER case.")
    if later := re.search(_LATER_CODE, case.code):
        warn(
            f"{file}, line {case.line_of(later)}: this code changes the case, but it is never "
            "run, so its matrices are used as written. To apply it, save the case with savecase."
        )
    added = {"link_id": cells(map(str, range(1, len(branches) + 1)))}
    if solved := _solved_column(case, branches):
        added["flow"] = branches.columns[solved]
    branches = replace(branches, columns=branches.columns | added)
    return as_links(branches, buses, generators, lines, parse(case.scalar("baseMVA") or "100"))


def _table(case: MatlabFile, name: str) -> Table:
    rows, header = case.matrix(name, _LEAST_COLUMNS[name]), MATRICES[name].split()
    header += [
        f"column {i + 1}" for i in range(len(header), min(len(rows[0][1]), 30) if rows else 0)
    ]
    table = Table.from_rows(str(case.file), header, rows)
    # Buses are numbers, so 7.0 is bus 7.
    named = {
        end: cells(map(cell_text, table.numbers(end)))
        for end in {"bus", "source", "target"} & set(header)
    }
    return replace(table, columns=table.columns | named)


def _solved_column(case: MatlabFile, branches: Table) -> str | None:
    """A column or two past the data are the owner's own; all zeros mean that nothing was run."""

    def loss(index: int) -> float:
        sent, received = (branches.numbers(f"column {index + step}") for step in (1, 3))
        return float(np.abs(sent + received).sum() / (np.abs(sent).sum() or np.nan))

    version = case.scalar("version")
    places = [_PF[version]] if version in _PF else list(_PF.values())
    losses = {index: loss(index) for index in places if f"column {index + 4}" in branches.columns}
    fitting = sorted((share, index) for index, share in losses.items() if share >= 0)
    if not fitting or (version not in _PF and fitting[0][0] > 0.5):
        return None
    return f"column {fitting[0][1] + 1}"
