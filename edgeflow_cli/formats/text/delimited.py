"""Delimited text: finds the delimiter and the header, wherever the file has put them."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.text.escaping import unescape
from edgeflow_cli.formats.text.headers import Role
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.numbers import is_number
from edgeflow_cli.formats.text.table import Cells, Table, cells

Row = tuple[int, list[str]]  # a line number and the cells on it

DELIMITERS = ",;\t| "  # a space stands for any run of white space
_PIECE = 1 << 22  # characters
_WORTH_SHARING = 1 / 3  # distinct cells in a column; with more, it saves too little for its time
HEADER_SEARCH = 100  # filled lines in which a header is looked for


def read_delimited(file: InputFile, text: str, roles: Sequence[Role]) -> Table | None:
    """The table under the first line that has a header for every role, if there is one."""
    limits.enforce(str(file), text.count("\n") - HEADER_SEARCH, limits.EDGES, "rows")
    lines = list(islice(re.finditer(r"(?m)^.*\S.*$", text), HEADER_SEARCH))
    for index, line in enumerate(lines):
        for delimiter in DELIMITERS:
            header = _header_cells(line[0], delimiter)
            if not is_header(header, roles):
                continue
            if _is_prose(line[0], delimiter, [later[0] for later in lines[index + 1 :]], roles):
                continue
            before, body = text[: line.start()], text[line.end() + 1 :]
            if _is_data(header, roles, before, body):
                return None
            table = _read_in_pieces(file, header, body, delimiter, before.count("\n") + 2)
            return replace(table, delimiter=delimiter, decimal=file.decimal_mark)
    return None


def is_header(row: Sequence[str], roles: Sequence[Role]) -> bool:
    return all(role.matches(row) for role in roles)


def split_rows(
    file: InputFile, text: str, delimiter: str, first: int = 1, comments: tuple[str, ...] = ()
) -> Iterator[Row]:
    """The rows of `text` that hold anything, trimmed."""
    if delimiter == " ":
        text = re.sub(r"(?m)[^\S\n]+$", "", re.sub(r"[^\S\n]+", " ", text))
    if comments:
        text = re.sub(rf"(?m)^[ \t]*[{''.join(comments)}].*", "", text)
    if '"' in text:  # stray spaces after a closing quote are no error
        text = re.sub(rf'(?m)" +(?={re.escape(delimiter)}|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first
    try:
        for row in reader:
            if any(trimmed := list(map(str.strip, row))):
                yield line, trimmed
            line = first + reader.line_num
    except csv.Error:
        raise file.error(
            line, 'a quoted cell does not end properly. Close the quote; write " inside it as "".'
        ) from None


def tabulate(origin: str, header: Sequence[str], rows: Sequence[Row], unit: str = "line") -> Table:
    """Line rows up under a header. Cells beyond the header mean that the columns have slipped."""
    width = len(header)
    while width and not header[width - 1]:
        width -= 1
    limits.enforce(origin, len(rows) * width, limits.CELLS, "cells")
    rows = [(line, row) for line, row in rows if row[:width] != list(header[:width])]
    for line, row in rows:
        if any(row[len(header) :]):
            raise InputError(
                f"{origin}, {unit} {line}: {len(row)} cells under a header of {len(header)}. "
                "Put quotes round any name or number that holds the delimiter, or add a header."
            )
    grid = Table.from_rows(origin, [str(index) for index in range(len(header))], rows)
    return replace(grid, columns=_label(origin, header, list(grid.columns.values())), unit=unit)


def _is_prose(line: str, delimiter: str, later: Sequence[str], roles: Sequence[Role]) -> bool:
    """A title or comment can hold "from" and "to". A header has rows of its own width below."""
    header = _header_cells(line, delimiter)
    labelled = any(cell.endswith(":") for cell in header)
    if not later or not (delimiter == " " or labelled or line.startswith(("#", "%"))):
        return False
    rows = [_header_cells(row, delimiter) for row in later if not row.startswith(("#", "%"))]
    if any(is_header(row, [replace(role, vague="") for role in roles]) for row in rows[:2]):
        return True
    if delimiter == " " and re.search("[,;|]", later[0]):
        return True
    return len(header) not in map(len, rows)


def _is_data(row: Sequence[str], roles: Sequence[Role], before: str, body: str) -> bool:
    """`a,b` or `start,end,5` may be a link in a list that has no header."""
    names = [role.matches(row)[0] for role in roles]
    others = [cell for cell in row if cell and cell not in names]
    if not all(map(Role.is_vague, roles, names)) or not all(map(is_number, others)):
        return False
    if not body.strip() or not all(re.fullmatch(r"(19|20)\d\d", cell) for cell in others):
        return True  # only years make numeric headers
    cell = "|".join(map(re.escape, names))
    return bool(re.search(rf"(?<![^\s,;|])({cell})(?![^\s,;|])", before + body))


def _header_cells(line: str, delimiter: str) -> list[str]:
    line = line[:100_000].lstrip("#%")
    if delimiter == " " or line[:1] == " ":
        line = line.strip() if delimiter == " " else line.lstrip(" ")
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in row]


def _read_in_pieces(
    file: InputFile, header: list[str], body: str, delimiter: str, first: int
) -> Table:
    """A long file's cells often recur, so each piece keeps one copy of each before the next."""
    if len(body) <= _PIECE:
        return _read_body(file, header, body, delimiter, first)
    tables, varied, start, line = [], set[str](), 0, first
    while start < len(body):
        stop = body.find("\n", start + _PIECE) + 1 or len(body)
        if body.count('"', start, stop) % 2:  # a quoted cell may go on past the cut
            stop = len(body)
        table = _read_body(file, header, body[start:stop], delimiter, line)
        for name in table.columns.keys() - varied:
            code, distinct = pd.factorize(table.columns[name])
            table.columns[name] = distinct[code]
            if len(distinct) > _WORTH_SHARING * len(code):
                varied.add(name)
        tables.append(table)
        start, line = stop, line + body.count("\n", start, stop)
    if len({tuple(table.columns) for table in tables}) > 1:
        return _read_body(file, header, body, delimiter, first)
    columns = {h: np.concatenate([table.columns[h] for table in tables]) for h in tables[0].columns}
    return replace(tables[0], columns=columns, lines=np.concatenate([t.lines for t in tables]))


def _read_body(file: InputFile, header: list[str], body: str, delimiter: str, first: int) -> Table:
    if columns := _split_clean(body, delimiter, header):
        lines = np.arange(first, first + len(columns[0]))
        return Table(str(file), _label(str(file), header, columns), lines)
    comments = ("#", "%") if delimiter == " " else ()
    rows = [
        (line, row)
        for line, row in split_rows(file, body, delimiter, first, comments)
        if len(row) > 1 or not row[0].startswith("#")
    ]
    for line, row in rows if delimiter == " " else ():
        if 2 < len(row) < len(header):
            raise file.error(
                line, "spaces cannot show which cell is blank. Write NA there, or use commas."
            )
    table = tabulate(str(file), header, rows)
    if "'" not in body:
        return table
    return replace(table, columns={h: cells(map(unescape, c)) for h, c in table.columns.items()})


def _split_clean(body: str, delimiter: str, header: list[str]) -> list[Cells] | None:
    """The quick way, for a full grid with nothing to trim, unquote or skip."""
    body = body.rstrip("\n")
    marks = {"\t", '"', "'", "#", f" {delimiter}", f"{delimiter} ", " \n", "\n "} - {delimiter}
    if body[:1] == " " or body[-1:] == " ":
        return None
    if delimiter == " " or not body.isascii() or any(mark in body for mark in marks):
        return None
    width = len(header)
    flat = body.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)
    count = body.count("\n") + 1
    if len(flat) != count * (width + 1) - 1 or flat[width :: width + 1] != ["\n"] * (count - 1):
        return None
    firsts = flat[:: width + 1]
    if "" in firsts or header[0] in firsts:
        return None
    return [cells(flat[index :: width + 1]) for index in range(width)]


def _label(origin: str, header: Sequence[str], columns: Sequence[Cells]) -> dict[str, Cells]:
    labelled: dict[str, Cells] = {}
    for position, (name, column) in enumerate(zip(header, columns, strict=True), start=1):
        if not name and not column.any():
            continue
        name = unescape(name) or f"column_{position}"
        if name in labelled:
            raise InputError(f"{origin}: two columns are called '{name}'. Rename one.")
        labelled[name] = column
    return labelled
