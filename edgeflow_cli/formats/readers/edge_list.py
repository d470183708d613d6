"""Edge lists without a header, as SNAP and KONECT publish them."""

import re
from dataclasses import replace
from itertools import islice

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats.text.delimited import Row, split_rows
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.numbers import MISSING, is_number
from edgeflow_cli.formats.text.table import Table

_COMMENTS = ("#", "%")


def read_edge_list(file: InputFile, text: str) -> Table | None:
    """Source, target and perhaps a flow; None if the first row may be an unknown header."""
    lines = [line[0] for line in islice(re.finditer(r"(?m)^[ \t]*[^#%\s].*", text), 50)]
    if not lines:
        raise InputError(f"{file}: the file holds no rows. Check that it is the right one.")
    delimiter = next((mark for mark in "\t;|," if all(mark in line for line in lines)), " ")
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
    table = Table.from_rows(str(file), header, rows)
    return replace(table, delimiter=delimiter, decimal=file.decimal_mark)


def _starts_with_data(rows: list[Row]) -> bool:
    (_, first), rest = rows[0], [row for _, row in rows[1:]]
    if len(first) < 2 or not all(is_number(c) or c.lower() in MISSING for c in first[2:]):
        return False
    if any(map(is_number, first)):
        return True
    return any(name in row[:2] for row in rest for name in first[:2])
