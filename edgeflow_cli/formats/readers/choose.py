"""Chooses the reader for a file."""

import re
from collections.abc import Callable, Sequence

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.readers.edge_list import read_edge_list
from edgeflow_cli.formats.readers.epanet import read_epanet
from edgeflow_cli.formats.readers.geojson import read_points
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.readers.matpower import read_matpower
from edgeflow_cli.formats.readers.matrix_market import read_matrix_market
from edgeflow_cli.formats.readers.quotes import QUOTE_ROLES, Quotes, parse_quotes
from edgeflow_cli.formats.readers.tntp import read_tntp, read_tntp_nodes
from edgeflow_cli.formats.roles import LINK_ID, NODE, Columns
from edgeflow_cli.formats.text.delimited import read_delimited
from edgeflow_cli.formats.text.excel import is_workbook, read_workbook
from edgeflow_cli.formats.text.headers import Role
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table

LINK_READERS: dict[str, Callable[[InputFile], LinkTable]] = {
    ".tntp": read_tntp,
    ".inp": read_epanet,
    ".m": read_matpower,
    ".mtx": read_matrix_market,
}
NODE_READERS: dict[str, Callable[[InputFile], Table]] = {
    ".tntp": read_tntp_nodes,
    ".geojson": read_points,
    ".json": read_points,
}
_OPENINGS = {  # for files whose extension says nothing
    b"%%matrixmarket": ".mtx",
    b"<number of ": ".tntp",
    b"[title]": ".inp",
    b"function mpc": ".m",
    b"{": ".json",
}


def read_links(
    file: InputFile, columns: Columns, sheet: str = "links", by_id: bool = False
) -> LinkTable:
    """`by_id` also accepts a table that names links by id instead of by their ends."""
    kind = _kind(file)
    if kind in LINK_READERS:
        return LINK_READERS[kind](file)
    if kind in NODE_READERS:
        raise InputError(f"{file}: GeoJSON gives node positions, not links. Pass it as --nodes.")
    table = _find_table(file, columns.ends, sheet)
    if table is None and by_id:
        table = _find_table(file, [LINK_ID], sheet)
    if table is None and not is_workbook(file):
        table = read_edge_list(file, file.text)
    if table is None:
        raise _no_header(file, columns.ends)
    return LinkTable(table)


def read_nodes(file: InputFile) -> Table:
    reader = NODE_READERS.get(_kind(file))
    return reader(file) if reader else read_table(file, [NODE], "nodes")


def read_quotes(file: InputFile) -> Quotes:
    return parse_quotes(read_table(file, QUOTE_ROLES, "quotes"))


def read_table(file: InputFile, roles: Sequence[Role], sheet: str = "") -> Table:
    """A table whose header has a column for every role."""
    table = _find_table(file, roles, sheet)
    if table is None:
        raise _no_header(file, roles)
    return table


def _kind(file: InputFile) -> str:
    opening = file.content[:200].lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    if file.suffix in (*LINK_READERS, *NODE_READERS, ".csv"):
        return file.suffix
    return next((kind for start, kind in _OPENINGS.items() if opening.startswith(start)), "")


def _find_table(file: InputFile, roles: Sequence[Role], sheet: str) -> Table | None:
    if is_workbook(file):
        return read_workbook(file, roles, sheet)
    return read_delimited(file, file.text, roles)


def _no_header(file: InputFile, roles: Sequence[Role]) -> InputError:
    wanted = "found no header with the columns " + ", ".join(r.chosen or r.meaning for r in roles)
    flags = " and ".join(role.flag for role in roles if role.flag)
    remedy = f"Use those names, or pass {flags}." if flags else "Use those names."
    if is_workbook(file):
        return InputError(f"{file}: {wanted} on any sheet. {remedy}")
    first = re.search(r"\S.{0,120}", file.text)
    if first is None:
        return InputError(f"{file}: the file is empty. Check that it is the right one.")
    line = file.text.count("\n", 0, first.start()) + 1
    return file.error(line, f"{wanted}; the file starts {first[0]!r}. {remedy}")
