"""Edge lists without a header, as SNAP and KONECT publish them."""

import re
from dataclasses import replace
from itertools import islice

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.delimited import Row, split_rows
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.numbers import MISSING, is_number
from edgeflow_cli.formats.text.table import Table

_COMMENTS = ("#", "%")


def read_edge_list(file: InputFile, text: str) -> LinkTable | None:
    """Source, target and perhaps a flow; None if the first row may be an unknown header."""
    lines = [line[0] for line in islice(re.finditer(r"(?m)^[ \t]*[^#%\s].*", text), 50)]
    if not lines:
        raise InputError(f"{file}: the file holds no rows. Check that it is the right one.")
    delimiter = next((mark for mark in "\t;|," if all(mark in line for line in lines)), " ")
    # SNAP and KONECT mix tabs and spaces, but a name may hold a space.
    if delimiter == "\t" and all(is_number(cell) for line in lines for cell in line.split()):
        delimiter = (
            " " if any(" " in cell.strip() for line in lines for cell in line.split("\t")) else "\t"
        )
    if delimiter == " " and any(re.search("[;|,]", line) for line in lines):
        return None
    rows = list(split_rows(file, text, delimiter, comments=_COMMENTS))
    if not rows or not _starts_with_data(rows):
        return None
    width = max(len(row) for _, row in rows)
    if width > 10:
        return None
    header = ["source", "target", *(f"column_{position}" for position in range(3, width + 1))]
    if width == 3:
        header[2] = "flow"
        warn(f"{file}: there is no header, so the columns are read as source, target, flow.")
    kind = re.match(r"\s*%\s*(sym|bip)\s", text)  # KONECT's first line
    if kind and kind[1] == "bip":
        warn(
            f"{file}: its two kinds of node are each numbered from 1, so they are named L1 and R1."
        )
        rows = [
            (line, [side + name for side, name in zip("LR", row, strict=False)] + row[2:])
            for line, row in rows
        ]
    table = replace(
        Table.from_rows(str(file), header, rows), delimiter=delimiter, decimal=file.decimal_mark
    )
    return LinkTable(table, undirected=bool(kind))


def _starts_with_data(rows: list[Row]) -> bool:
    (_, first), rest = rows[0], [row for _, row in rows[1:]]
    if len(first) < 2 or not all(is_number(c) or c.lower() in MISSING for c in first[2:]):
        return False
    if any(map(is_number, first)):
        return True
    return any(name in row[:2] for row in rest for name in first[:2])
